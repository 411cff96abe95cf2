"""Guess the code page of text that is not Unicode.

charset-normalizer rules readings out, and knows which letters each language uses most. On a few
names it ranks the rest at random, so they are ranked here by surprise: about how many bits a
reading would take to spell, for someone who expects that script.
"""

from __future__ import annotations

import codecs
import functools
import itertools
import re
import unicodedata
from typing import NamedTuple

import charset_normalizer
from charset_normalizer.constant import COMMON_CJK_CHARACTERS, FREQUENCIES

from forebear.storage.context import Context

# As browsers read Windows-1252: its five unassigned bytes stand for themselves.
WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))


class _Page(NamedTuple):
    title: str
    codec: str
    languages: tuple[str, ...] = ()
    # Where a character takes two bytes: the codes of those in everyday use, and the bits of one.
    everyday: bytes = b""
    bits: float = 0.0
    # How much less often such files are met, in bits.
    rarity: float = 0.0


_WESTERN = _Page("Windows-1252", "cp1252")
_CYRILLIC = ("Russian", "Ukrainian", "Bulgarian", "Serbian")
_PAGES = (
    _Page("Windows-1251", "cp1251", _CYRILLIC),
    _Page("KOI8-U", "koi8_u", _CYRILLIC[:2], rarity=3),
    _Page("code page 866", "cp866", _CYRILLIC[:1], rarity=3),
    _Page("ISO 8859-5", "iso8859_5", _CYRILLIC, rarity=6),
    _Page("Windows-1253", "cp1253", ("Greek",), rarity=3),
    _Page("Windows-1255", "cp1255", ("Hebrew",), rarity=5),
    _Page("Windows-1256", "cp1256", ("Arabic", "Farsi"), rarity=5),
    _Page("Windows-874", "cp874", ("Thai",), rarity=5),
    _Page("GBK", "gb18030", ("Chinese",), rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]", 12.5),
    _Page("Big5", "cp950", ("Chinese",), rb"[\xa1\xa4-\xc5].|\xc6[@-~]", 13),
    _Page("EUC-KR", "cp949", ("Korean",), rb"[\xa1\xb0-\xc8][\xa1-\xfe]", 11),
    _Page("Shift-JIS", "cp932", ("Japanese",), rb"[\x81-\x83\x88-\x97].|\x98[@-r]", 12),
    _Page("EUC-JP", "euc_jp", ("Japanese",), rb"[\xa1\xa4\xa5\xb0-\xcf].", 12, rarity=4),
)
# A byte below 0x30 is never half of a character, so it is safe to cut there.
_WORD = re.compile(rb"[@-~]?[\x80-\xff][0-9@-\xff]{0,400}")
_MOST_WORDS, _SAMPLE_BYTES = 100_000, 4096
# The second byte of a character can be one of these, which split paths, cells and Newick comments.
_STRUCTURE = "\\|[]{}"
_PUNCTUATION = "\u00a0‘’‚“”„«»–—…•·°§©®™€£№×±½¼¾²³µ¿¡ºª´"
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜ".encode("cp1252")
_ASCII_BITS, _ODD_BITS, _RARE_BITS = 5.0, 13.0, 20.0
# A reading that is ahead by less than this has not been told from the next.
_MARGIN = 6.0


def guess(data: bytes, context: Context) -> tuple[str, str]:
    """The code page's name, and the text. Windows-1252 stands unless another is clearly better."""
    western = codecs.charmap_decode(data, "strict", WINDOWS_1252)[0]
    sample = _sample(data)
    if _is_few_accents(sample):
        return _WESTERN.title, western
    baseline = _surprise(codecs.charmap_decode(sample, "strict", WINDOWS_1252)[0], _WESTERN)
    readings = _readings(data, sample, baseline)
    page, text, rivals = _WESTERN, western, readings
    # Western text has its accents one at a time; in other scripts they run together.
    together = set(b"".join(re.findall(rb"[\x80-\xff]{2,}", sample)))
    if readings and len(together) >= 3:
        bits, best = readings[0]
        if baseline - bits > max(_MARGIN, baseline / 12):
            page, text = best, data.decode(best.codec)
            rivals = [reading for reading in readings[1:] if reading[0] < bits + _MARGIN]
    for _, rival in rivals:
        if _structure(data.decode(rival.codec)) != _structure(text):
            raise context.error(
                f"the text is not UTF-8, and could be {page.title} or {rival.title}, which split "
                f"it differently; give --encoding {page.codec}, --encoding {rival.codec} or another"
            )
    if page is _WESTERN and _is_garbled(sample) and re.search(rb"[\x80-\xff][\\|]", data):
        raise context.error(
            "the text is not UTF-8, and fits no code page well enough to tell its separators "
            "from halves of characters; give --encoding"
        )
    return page.title, text


def _sample(data: bytes) -> bytes:
    """Distinct words that are not ASCII: one that recurs is no further evidence."""
    words: dict[bytes, None] = {}
    size = 0
    for word in itertools.islice(_WORD.finditer(data), _MOST_WORDS):
        if word[0] not in words:
            words[word[0]] = None
            if (size := size + len(word[0])) > _SAMPLE_BYTES:
                break
    return b" ".join(words)


def _is_few_accents(sample: bytes) -> bool:
    """Such as äöü, which is Cyrillic too. One long word with a capital is more likely that."""
    high = bytes(byte for byte in sample if byte > 0x7F)
    is_name = re.search(rb"(?<![\xc0-\xff])[\xc0-\xde][\xe0-\xff]{4}", sample)
    return len(high) < 24 and not is_name and not high.translate(None, _ACCENTED)


def _readings(data: bytes, sample: bytes, baseline: float) -> list[tuple[float, _Page]]:
    """Those that surprise less than `baseline`, best first."""
    readings = []
    for page in _PAGES:
        text = sample.decode(page.codec, "replace")
        bits = page.rarity + _surprise(text, page)
        if bits < baseline and _decodes(data, page):
            match = charset_normalizer.from_bytes(
                text.encode(), cp_isolation=["utf_8"], threshold=1.0, enable_fallback=False
            ).best()
            if match is not None:
                readings.append((bits + _MARGIN * match.chaos, page))
    return sorted(readings)


def _decodes(data: bytes, page: _Page) -> bool:
    try:
        data.decode(page.codec)
    except UnicodeDecodeError:
        return False
    return True


def _structure(text: str) -> list[int]:
    return [text.count(mark) for mark in _STRUCTURE]


def _is_garbled(sample: bytes) -> bool:
    """Whether, as Windows-1252, it is a jumble of letters and signs."""
    runs = (run.decode("cp1252", "replace") for run in re.findall(rb"[\x80-\xff]{3,}", sample))
    signs = {each for run in runs for each in run if not each.isalpha()} - set(_PUNCTUATION)
    return len(signs) > 2


def _surprise(text: str, page: _Page) -> float:
    if page is _WESTERN:
        return sum(itertools.starmap(_western_bits, itertools.pairwise(f" {text}")))
    return min(
        sum(_bits(*pair, page, language) for pair in itertools.pairwise(f" {text}"))
        for language in page.languages
    )


def _western_bits(before: str, character: str) -> float:
    if character.isascii():
        return _ASCII_BITS
    if character in _PUNCTUATION:
        return 7.0 if before.isascii() or before == character else 9.0
    if not character.isalpha():
        return _ODD_BITS - 2
    return 6.5 + 4 * (before.islower() and character.isupper()) + (not before.isascii())


def _bits(before: str, character: str, page: _Page, language: str) -> float:
    # Two scripts seldom meet within a word.
    meeting = before.isalpha() and character.isalpha() and before.isascii() != character.isascii()
    if character.isascii():
        return _ASCII_BITS + 5 * meeting
    rank = _ranks(language).get(character.lower())
    if page.everyday:
        if not re.fullmatch(page.everyday, character.encode(page.codec, "ignore"), re.DOTALL):
            return _RARE_BITS + 5 * meeting
        common = rank is not None or character in COMMON_CJK_CHARACTERS or "ぁ" <= character <= "ー"
        return (8.5 if common else page.bits) + 5 * meeting
    if unicodedata.category(character)[0] not in "LM" or character in _PUNCTUATION:
        return 9.0 if character in _PUNCTUATION else _ODD_BITS
    case = character.isupper() * (8 if before.islower() else 0.5)
    return (8.5 if rank is None else 3.3 + rank / 8) + case + 5 * meeting


@functools.cache
def _ranks(language: str) -> dict[str, int]:
    return {letter: rank for rank, letter in enumerate(FREQUENCIES[language])}
