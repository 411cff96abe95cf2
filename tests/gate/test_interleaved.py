"""`shared.interleaved` sees what no single call shows. `make mutants` plants more such bugs."""

import os

import forebear
from forebear import Labeling
from forebear_proofs.checks import interleaved

SIZES = (2, 9)


def test_the_library_passes():
    outcome = interleaved._run(SIZES, 0)
    assert (outcome.status, outcome.cases > 100) == ("tested", True)


def test_a_result_that_a_later_call_overwrites_is_refuted(monkeypatch):
    label, buffers = forebear.label, {}

    def sharing(tree, **options):
        found = label(tree, **options)
        buffer = buffers.setdefault((len(tree), found.labels.dtype), found.labels)
        buffer[:] = found.labels
        return Labeling(buffer, found.codec)

    monkeypatch.setattr(forebear, "label", sharing)
    assert interleaved._run(SIZES, 0).status == "refuted"


def test_a_fault_of_the_plain_back_end_alone_is_refuted(monkeypatch):
    update = forebear.update

    def compiled_only(*arguments):
        assert os.environ["FOREBEAR_COMPILE"] == "always"
        return update(*arguments)

    monkeypatch.setattr(forebear, "update", compiled_only)
    assert "as plain Python" in interleaved._run(SIZES, 0).counterexample["reason"]
