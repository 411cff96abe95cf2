"""The claims that run a scheme on every small tree."""

from collections.abc import Callable
from functools import partial

from forebear import schemes
from forebear.errors import ForebearError
from forebear_proofs.checks.exhaustive import variants
from forebear_proofs.checks.exhaustive.check import check_public, check_range
from forebear_proofs.checks.exhaustive.completeness import enumeration_claim
from forebear_proofs.checks.exhaustive.trees import TreeRange, ordered_trees, range_parts
from forebear_proofs.checks.exhaustive.walk import MAX_NODES
from forebear_proofs.claims import Claim, Outcome, Settings
from forebear_proofs.scheme_modules import promises_of

__all__ = ["check_all", "claims_for", "ordered_trees"]

# The largest trees of each claim.
_NODES = {
    "unordered": {"quick": 14, "full": 20, "deep": 24},
    "ordered": {"quick": 10, "full": 14, "deep": 17},
    "capacities": {"quick": 9, "full": 12, "deep": 14},
    "alignments": {"quick": 10, "full": 14, "deep": 17},
    "coarse": {"quick": 12, "full": 17, "deep": 19},
    "public": {"quick": 7, "full": 9, "deep": 11},
}
# A part takes a second or two: little to lose to an interruption, and much more than its set-up.
_TREES_EACH = {"unordered": 1 << 22, "ordered": 1 << 22, "capacities": 1 << 13, "public": 1 << 11}


def check_all(name: str, nodes: int) -> Outcome:
    """What `<name>.exhaustive` does for the trees of exactly `nodes` nodes, on this core."""
    return check_range(name, variants.tightest, TreeRange.whole(nodes, ordered=False))


def claims_for(name: str, settings: Settings) -> list[Claim]:
    checks = variants.checks_of(name)
    most = settings.max_nodes or MAX_NODES
    if most > MAX_NODES:
        raise ForebearError(f"max nodes is {most}, but {name} stops at {MAX_NODES}")
    sizes = {kind: min(by_profile[settings.profile], most) for kind, by_profile in _NODES.items()}
    sizes["unordered"] = settings.max_nodes or sizes["unordered"]
    enumeration = enumeration_claim(name, sizes["unordered"], sizes["ordered"])

    def claim(kind: str, statement: str, check: Callable[[TreeRange], Outcome], how: str) -> Claim:
        ordered, nodes = kind in {"ordered", "public"}, sizes[kind]
        each = _TREES_EACH.get(kind, 1 << 17)
        return Claim(
            id=f"{name}.exhaustive" + ("" if kind == "unordered" else f".{kind}"),
            method="exhaustive",
            statement=statement,
            scope=f"every {'' if ordered else 'un'}ordered tree of up to {nodes} nodes; {how}",
            bounds={"nodes": nodes},
            parts=partial(range_parts, check, nodes, ordered=ordered, trees_each=each),
            uses=(enumeration.id,),
        )

    def walked(kind: str, statement: str, codecs: variants.Variants, how: str) -> Claim:
        return claim(kind, f"{statement}.", partial(check_range, name, codecs), how)

    right = "Every pair decodes right; labels are distinct and within"
    bounded = f"{right} {promises_of(name).width} bits"
    own = checks.conditions_text
    ranged = "; descendant ranges are exact" if schemes.get(name).descendant_range else ""
    every = "every L and d" if schemes.get(name).uses_depth else "every L"
    with_ranges = partial(variants.tightest, ranges=True)
    public = f"{bounded}, through Tree.from_parents, label and the scalar and array decoders."
    renumbered = "also numbered backwards, and as the forest below its root"
    extra = f"{right} the codec's width{own}{ranged}"
    return [
        enumeration,
        walked("unordered", bounded + own, variants.tightest, "the least capacity"),
        walked("ordered", bounded + own + ranged, with_ranges, "the least capacity"),
        walked("capacities", bounded + own + ranged, variants.capacities, f"{every} up to 63 bits"),
        *(walked(kind, extra, codecs, how) for kind, how, codecs in checks.extras),
        claim("public", public, partial(check_public, name), renumbered),
    ]
