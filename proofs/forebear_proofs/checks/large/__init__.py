"""`<scheme>.large`: fixed trees of up to millions of nodes, for bugs that small ones hide."""

from __future__ import annotations

import functools

from forebear import schemes
from forebear_fuzz.shapes import Fixed
from forebear_proofs.checks.large import faulty_markers
from forebear_proofs.checks.large.run import run
from forebear_proofs.checks.large.trials import Trial, trials_of
from forebear_proofs.claims import Claim, Settings
from forebear_proofs.evidence import promises_of


def claims_for(scheme: str, settings: Settings) -> list[Claim]:
    fixed = trials_of(settings.profile)
    trials = [trial for part in fixed for trial in part]
    trees = {trial.tree for trial in trials if isinstance(trial.tree, Fixed)}
    nodes = max(tree.size for tree in trees)
    pairs = max(length for trial in trials for length in trial.threaded)
    own = [[Trial(tree, "edges", arrays=True)] for tree in settings.trees]
    ranges = "; descendant ranges are exact" * bool(schemes.get(scheme).descendant_range)
    return [
        Claim(
            f"{scheme}.large",
            "fuzz",
            f"Large trees get distinct labels of {promises_of(scheme).width_in_words}, and the "
            f"scalar, array and threaded decoders answer right{ranges}.",
            f"{len(trees)} fixed trees and forests of up to {nodes:,} nodes, queries of up to "
            f"{pairs:,} pairs{''.join(f', and {tree.file}' for tree in settings.trees)}",
            {"trees": len(trees), "nodes": nodes, "pairs": pairs},
            lambda: [functools.partial(run, scheme, part) for part in [*fixed, *own]],
        ),
        faulty_markers.claim_for(scheme, sorted({tree.size for tree in trees})),
    ]
