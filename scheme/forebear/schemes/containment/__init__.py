"""Plain interval containment on every tree, in at most L + 2⌈lg L⌉ + 3 bits."""

from forebear.schemes import ranges
from forebear.schemes.base import Scheme
from forebear.schemes.compact.marker import RECORD
from forebear.schemes.containment import kernel, marker, rules, sizing
from forebear.schemes.containment.layout import layout

SCHEME = Scheme(
    name="containment",
    parameter_names=("bits", "w", "m"),
    layout=layout,
    for_capacity=lambda levels, depth: sizing.for_capacity(levels),
    mark=marker.PASSES.mark,
    record=RECORD,
    rules=rules.RULES,
    siblings="reversed",
    hint=marker.hint,
    leaves_need_no_record=True,
    is_ancestor=kernel.is_ancestor,
    point=ranges.point,
    region=ranges.region_of(kernel.descendant_range),
    well_formed=kernel.well_formed,
    descendant_range=kernel.descendant_range,
    fit=sizing.fit,
)
