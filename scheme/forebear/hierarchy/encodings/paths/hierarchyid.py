"""SQL Server's hierarchyid as it is exported unconverted: 0x5AC0 is /1/1/."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from forebear import arrow
from forebear.hierarchy.encodings.paths.spelling import Spelling
from forebear.storage import cells

# The least number of each range, and its bits; an x is a bit of the excess over that least. One
# more bit follows: 1 ends the step, and 0 is a dot, before which a number is stored one higher.
_RANGES = {
    5200: "111110" + 19 * "x" + "0xxxxxx0xxx0x1xxx",
    1104: "11110xxxxx0xxx0x1xxx",
    80: "1110xxx0xxx0x1xxx",
    16: "110xx0x1xxx",
    8: "101xxx",
    4: "100xx",
    0: "01xx",
    -8: "00111xxx",
    -72: "0010xx0x1xxx",
    -4168: "000110xxxxx0xxx0x1xxx",
}
_NUMBER = "|".join(f"({bits.replace('x', '.')})" for bits in _RANGES.values())
_LABEL = re.compile(f"(?:{_NUMBER}).")
_HEXADECIMAL = re.compile(r"(?:0x)?((?:[0-9A-Fa-f]{2})*)")


@dataclass(frozen=True)
class Packed(Spelling):
    separator: str = "/"
    lead: str = "/"
    is_unmistakable: bool = True
    prefix: str = "0x"

    @property
    def is_exact(self) -> bool:
        return False  # Its digits may be in either case.

    def bodies(self, paths: pa.Array) -> pa.Array:
        texts = cells.where(cells.is_null(paths), "", paths).to_pylist()
        # What cannot be unpacked stays, and is then a malformed step.
        unpacked = ((_unpacked(text), text) for text in texts)
        return arrow.from_strings([f"?{text}" if body is None else body for body, text in unpacked])

    def written(self, bodies: pa.Array) -> pa.Array:
        return arrow.from_strings([self.prefix + _packed(body) for body in bodies.to_pylist()])


def find(paths: Sequence[str], *, named: bool) -> Packed | None:
    """Without 0x, a heading must tell these from other codes; or else /1/ and /1/1/ themselves."""
    marked = 2 * sum(path.startswith("0x") for path in paths) > len(paths)
    if not (marked or (named and {"58", "68"} & set(paths)) or {"58", "5AC0"} <= set(paths)):
        return None
    unpacked = sum(_unpacked(path) is not None for path in paths)
    return Packed(prefix="0x" * marked) if 10 * unpacked >= 8 * len(paths) else None


def _unpacked(text: str) -> str | None:
    if (digits := _HEXADECIMAL.fullmatch(text)) is None:
        return None
    bits = "".join(f"{byte:08b}" for byte in bytes.fromhex(digits[1]))
    body, at = "", 0
    while "1" in bits[at:]:
        if (label := _LABEL.match(bits, at)) is None:
            return None
        body += _label(label[0], label.lastindex or 0)
        at = label.end()
    return None if body.endswith(".") or len(bits) - at > 7 else body.removesuffix("/")


@functools.lru_cache(maxsize=2**12)
def _label(bits: str, group: int) -> str:
    least, pattern = list(_RANGES.items())[group - 1]
    excess = int("".join(bit for bit, kind in zip(bits, pattern, strict=False) if kind == "x"), 2)
    return f"{least + excess}/" if bits[-1] == "1" else f"{least + excess - 1}."


def _packed(body: str) -> str:
    bits = ""
    for digits, dot in re.findall(r"(-?\d+)(\.?)", body):
        number = int(digits) + len(dot)
        least = next((least for least in _RANGES if least <= number), min(_RANGES))
        pattern = _RANGES[least]
        excess = f"{max(number - least, 0):0{pattern.count('x')}b}"
        bits += pattern.replace("x", "{}").format(*excess) + ("0" if dot else "1")
    bits += "0" * (-len(bits) % 8)
    return "".join(f"{int(bits[at : at + 8], 2):02X}" for at in range(0, len(bits), 8))
