"""The labels of `containment` pass the certificate."""

from __future__ import annotations

from forebear.schemes.containment import SCHEME
from forebear.schemes.rules import Interval
from forebear_proofs.kernel.facts import lemma
from forebear_proofs.schemes.compact.placing import comes_before
from forebear_proofs.schemes.containment import codec, placing
from forebear_proofs.theory import certified, ranges
from forebear_proofs.theory.labels import label
from forebear_proofs.theory.tree import first_node, second_node

_KERNELS = certified.kernels_read(
    SCHEME, lambda v: Interval(label(v), codec.high(v)), placing.packable
)

labels_pass = lemma(
    _KERNELS.at(first_node, second_node),
    placing.every_node_is_packable,
    codec.intervals_follow_the_positions,
    *placing.POSITIONS[2:],
    ranges.child_lies_in_its_parent,
    placing.in_line,
)(certified.passing(comes_before))
