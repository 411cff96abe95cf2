"""The marker of `containment` runs the passes of `compact`, so their invariants serve it too."""

from __future__ import annotations

from forebear.schemes.containment import SCHEME, kernel, marker
from forebear_proofs.schemes.compact.loops import Rounding, marker_of
from forebear_proofs.schemes.containment import placing, rounding, theorem

_ROUNDING = Rounding(
    marker.PASSES,
    [kernel.grain_for, kernel.longest_span, kernel.end_for, kernel.code_for],
    placing.marker_accepts,
    measuring=[
        *(rounding.mantissa_is_in_range, rounding.grain_is, rounding.span_is),
        rounding.measuring_fits_machine_words,
        rounding.floats_fit_machine_words,
        rounding.rounding_fits_machine_words,
    ],
    measurable=placing.accepted_tree_is_measurable,
    placing=[rounding.end_slot_is, rounding.span_code_is, *placing.BOUNDS, placing.placing_fits],
    label_is_stored=theorem.label_is_stored,
    label_gives_its_slot=theorem.label_gives_its_slot,
)

MARKER = marker_of(SCHEME, _ROUNDING)
