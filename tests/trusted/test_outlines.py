"""What later steps may know of a label is first shown of every usable one."""

from types import SimpleNamespace

from forebear_proofs.kernel import outlines
from forebear_proofs.kernel.logic import all_of, between
from forebear_proofs.kernel.steps import Steps, words
from term_helpers import follows, same

WORD, OTHER = words("word other")
SCHEME = SimpleNamespace(well_formed=lambda layout, word: word + layout > 6)
LABELS = outlines.Labels(
    SCHEME, 1, 4, lambda shift, word: outlines.of_ends(end=word >> shift), [OTHER > 0]
)


def test_a_label_is_shown_safe_to_judge_and_bounded_and_is_then_forgotten():
    in_range, usable = between(0, WORD, 15), (WORD == 0) | (WORD + 1 > 6)
    assert same(LABELS.in_range(WORD), in_range)
    assert same(LABELS.is_usable(WORD), usable)
    steps = Steps("", [OTHER > 0, LABELS.in_range(WORD), LABELS.is_usable(WORD)])

    def proof():
        yield (yield from LABELS.outlined(steps, "u", WORD))

    judged, bounded, known = proof()
    assert same(all_of(judged.premises), (OTHER > 0) & in_range)
    assert same(judged.goal, WORD < 2**63 - 1)
    assert same(all_of(bounded.premises), (OTHER > 0) & in_range & usable)
    assert known is outlines.of_ends(end=WORD >> 1).known
    later = steps.show("", lambda: WORD >> 1 < 8)
    assert not follows(later.goal, *later.premises)


def test_one_may_be_added_to_each_end():
    assert same(outlines.of_ends(a=WORD, b=OTHER).known, (WORD != 2**63 - 1) & (OTHER != 2**63 - 1))
