"""Classes defined here, and inside tests, travel to other processes as a pytest user's would."""

import ctypes
import logging
import os
import random
import runpy
import select
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import literal
from forebear import ForebearError
from forebear_proofs.adapters.claims import claims_for
from forebear_proofs.claims import Settings
from user_helpers import SMALL, outcome, refutation

PREFIX = Path(__file__).parents[2] / "examples" / "prefix.py"
LAST = {}


class Sets:
    """A label is the set of a node and its ancestors."""

    def mark(self, parents):
        labels = [0] * len(parents)
        for node in range(len(parents)):
            above = node
            while above >= 0:
                labels[node] |= 1 << above
                above = parents[above]
        return labels

    def is_ancestor(self, n, a, b):
        return a != b and a & b == a

    def bits(self, n):
        return n


def test_a_right_scheme_passes_on_every_tree():
    settings = Settings("quick", max_nodes=8)
    ids = [claim.id for claim in claims_for(Sets, settings)]
    assert ids == ["Sets.exhaustive", "Sets.exhaustive.ordered", "Sets.fuzz", "Sets.large"]
    assert outcome(Sets, "exhaustive", settings) == ("checked", 200, None)
    assert outcome(Sets, "exhaustive.ordered", settings) == ("checked", 626, None)


def test_numpy_values_and_huge_labels_are_fine():
    class WithNumpy(Sets):
        def mark(self, parents):
            return np.array(super().mark(parents))

        def is_ancestor(self, n, a, b):
            return np.bool_(super().is_ancestor(n, a, b))

    class Huge(Sets):
        def mark(self, parents):
            return [label << 20_000 for label in super().mark(parents)]

        def bits(self, n):
            return n + 20_000 - (n == 6)

    assert outcome(WithNumpy)[0] == "checked"
    found = refutation(Huge)
    assert "takes 20006 bits, but the bound is 20005" in str(found)
    assert found["labels"][0] == "<an integer of 20,001 bits>"


def spin():
    while True:
        pass


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda labels: [*labels[:-1], labels[0]], "nodes 0 and 3 have the same label"),
        (lambda labels: [*labels[:-1], -1], "node 3 is negative"),
        (lambda labels: [*labels[:-1], 16], "node 3 takes 5 bits, but the bound is 4"),
        (lambda labels: [*labels[:-1], 2.0], "mark returned 2.0 for node 3, not an integer"),
        (lambda labels: labels[:-1], "mark returned 3 labels, but n is 4"),
        (lambda labels: None, "mark returned None, not a sequence"),
        (lambda labels: dict(enumerate(labels)), "not a sequence"),
        (lambda labels: labels[9], "mark raised IndexError at test_user_claims.py:"),
        (lambda labels: sys.exit(0), "mark raised SystemExit"),
        (lambda labels: input(), "mark raised EOFError"),
        (lambda labels: os._exit(0), "mark ended its process with exit status 0"),
        (lambda labels: ctypes.string_at(0), "mark crashed its process (Segmentation fault)"),
        (lambda labels: spin(), "mark hung"),
    ],
)
def test_a_bad_marker_is_reported_with_a_smallest_tree(spoil, reason):
    class Bad(Sets):
        timeout = 1 if "hung" in reason else 60

        def mark(self, parents):
            labels = super().mark(parents)
            return spoil(labels) if parents.count(0) >= 3 else labels

    found = refutation(Bad)
    assert reason in found["reason"]
    assert "likely cause" not in found["reason"]
    assert found["parents"] == [-1, 0, 0, 0]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda: True, "is_ancestor wrongly says that node 2 is an ancestor of node 1"),
        (lambda: None, "is_ancestor returned None, not a bool"),
        (lambda: 1 // 0, "is_ancestor raised ZeroDivisionError"),
        (os.abort, "is_ancestor crashed its process (Aborted)"),
        (lambda: time.sleep(1000), "is_ancestor hung"),
    ],
)
def test_a_bad_decoder_is_reported_with_its_pair(spoil, reason):
    class Bad(Sets):
        timeout = 1 if "hung" in reason else 60

        def is_ancestor(self, n, a, b):
            return spoil() if (a, b) == (0b101, 0b011) else super().is_ancestor(n, a, b)

    found = refutation(Bad)
    assert reason in found.pop("reason")
    assert found == {"parents": [-1, 0, 0], "pair": [2, 1], "expected": False, "labels": [1, 3, 5]}


@pytest.mark.parametrize(("bits", "reason"), [(1.5, "not an integer"), (-1, "negative")])
def test_a_bad_bound_is_reported(bits, reason):
    found = refutation(type("Bad", (Sets,), {"bits": lambda self, n: bits}))
    assert found["reason"].startswith("bits returned")
    assert reason in found["reason"]


@pytest.mark.parametrize("place", ["instance", "class", "global", "closure"])
def test_a_decoder_that_remembers_is_caught(place):
    cell = {}

    class Remembers(Sets):
        shared = {}  # noqa: RUF012

        def memory(self):
            places = {"instance": vars(self), "class": self.shared, "global": LAST, "closure": cell}
            return places[place]

        def mark(self, parents):
            self.memory()["parents"] = parents
            return list(range(len(parents)))

        def is_ancestor(self, n, a, b):
            return literal.is_ancestor(self.memory().get("parents", [-1] * n), a, b)

    found = refutation(Remembers)
    assert found["parents"] == [-1, 0]
    assert "likely cause is that the decoder remembers the tree" in found["reason"]


def test_a_label_cannot_carry_more_than_its_bits():
    class Label(int):
        pass

    class Smuggles(Sets):
        def mark(self, parents):
            labels = [Label(node) for node in range(len(parents))]
            labels[0].parents = Label.parents = parents
            return labels

        def is_ancestor(self, n, a, b):
            return literal.is_ancestor(a.parents, a, b)

    assert "'int' object has no attribute 'parents'" in refutation(Smuggles)["reason"]


def test_printing_and_mutation_get_a_notice_and_do_no_harm(caplog, capfd):
    class Untidy(Sets):
        def mark(self, parents):
            labels = super().mark(parents)
            os.write(1, b"raw")
            if len(parents) > 1:
                print("marking", len(parents))
                parents.clear()
            return labels

    with caplog.at_level(logging.INFO, "forebear"):
        assert outcome(Untidy)[0] == "checked"
    assert caplog.messages == [
        "Untidy.mark prints 'marking 2' on parents [-1, 0] (discarded)",
        "Untidy.mark changes its argument on parents [-1, 0] (it has a copy)",
    ]
    assert capfd.readouterr().out == ""


def test_mutation_does_not_fool_the_oracle():
    class Flattens(Sets):
        def mark(self, parents):
            parents[1:] = [0] * (len(parents) - 1)
            return super().mark(parents)

    found = refutation(Flattens)
    assert found["parents"] == [-1, 0, 1]
    assert "mark changes its argument" in found["reason"]


def test_fuzz_finds_what_small_trees_hide():
    class OneWord(Sets):
        def mark(self, parents):
            return [label % 2**32 for label in super().mark(parents)]

    assert outcome(OneWord)[0] == "checked"
    assert len(refutation(OneWord, "fuzz")["parents"]) == 33
    OneWord.max_nodes = 32
    assert outcome(OneWord, "fuzz") == ("tested", 200, None)


@pytest.mark.slow
def test_fuzz_shrinks_a_hang():
    class Hangs(Sets):
        timeout = 1

        def mark(self, parents):
            return spin() if len(parents) >= 13 else super().mark(parents)

    found = refutation(Hangs, "fuzz")
    assert found["reason"].startswith("mark hung: it did not return within 1 s")
    assert len(found["parents"]) == 13


def test_a_hung_scheme_does_not_outlive_a_killed_caller(tmp_path):
    os.mkfifo(tmp_path / "alive")
    (tmp_path / "s.py").write_text("pipe = open('alive', 'w')\nwhile True: pass")
    script = "import forebear_proofs; forebear_proofs.verify('s.py:S')"
    with (
        subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as caller,
        open(tmp_path / "alive") as pipe,
    ):
        caller.kill()
        # The pipe closes when the process that opened it ends.
        assert select.select([pipe], [], [], 60)[0]


def test_a_marker_that_needs_parents_first_is_told_so():
    class InOrder(Sets):
        def mark(self, parents):
            labels = [0] * len(parents)
            for node, parent in enumerate(parents):
                labels[node] = 1 << node | (labels[parent] if parent >= 0 else 0)
            return labels

    found = refutation(InOrder, "fuzz")
    assert found == refutation(InOrder, "exhaustive.ordered")
    assert found["parents"] == [1, -1]
    assert "nodes may come in any order" in found["reason"]


def test_a_scheme_that_fails_by_chance_is_still_refuted():
    class Flaky(Sets):
        def is_ancestor(self, n, a, b):
            return super().is_ancestor(n, a, b) ^ (random.random() < 0.001)

    assert "wrongly" in refutation(Flaky, "fuzz")["reason"]


def test_a_file_a_module_and_a_script_s_class_all_load(tmp_path, monkeypatch):
    (tmp_path / "my_sibling.py").write_bytes(PREFIX.read_bytes())
    (tmp_path / "queue.py").write_text(
        "import dataclasses, my_sibling\nprint('loading')\n"
        "@dataclasses.dataclass\nclass Mine(my_sibling.PrefixCode):\n    unused: 'int' = 0\n"
    )
    assert outcome(f"{tmp_path}/queue.py:Mine")[0] == "checked"
    assert outcome(runpy.run_path(str(PREFIX))["PrefixCode"])[0] == "checked"
    monkeypatch.chdir(tmp_path)
    assert outcome("my_sibling:PrefixCode")[0] == "checked"
    assert sorted(os.listdir()) == ["my_sibling.py", "queue.py"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nclass S(:", r"SyntaxError at s\.py:2"),
        ("\n\nimport nowhere", r"ModuleNotFoundError at s\.py:3: No module named 'nowhere'"),
        ("import json\njson.loads('')", r"JSONDecodeError at s\.py:2"),
        ("import os; os._exit(3)", "exit status 3"),
        ("class T: pass", "there is no S; it defines T"),
        ("S = 3", "not a class"),
        ("class S:\n def __init__(self, n): pass", "S must be built with no arguments"),
        ("class S:\n def __init__(self): 1 / 0", r"ZeroDivisionError at s\.py:2"),
        ("class S:\n def mark(self, p): pass\n def bits(self, n): pass", r"lacks is_ancestor\("),
        ("class S:\n def is_ancestor(self, a, b): pass", r"form is is_ancestor\(self, n, a, b\)"),
        ("class S:\n def conditions(self, p, i): pass", r"lacks decode\(self, u, v\)$"),
        ("class S: pass", "lacks mark"),
        ("import forebear_proofs as p; p.verify(__file__ + ':S')", "would never end"),
        ("class S: max_depth = -1", "max_depth is -1, not an integer from 0 up"),
        ("class S:\n def reset(self): pass\n def add(self, v, p): pass", r"lacks descendants\("),
        ("class S:\n reset = add = descendants = lambda self: 0", r"form is add\(self, node, par"),
        ("class S:\n root = child = follows = decode = print", "lacks fields"),
        ("class S:\n root = child = follows = decode = print\n fields = 'lo'", "fields is 'lo'"),
        ("class S:\n mark = is_ancestor = print\n bits = 63", "bits is 63, but the form"),
        ("class S: timeout = 'long'", "timeout is 'long'"),
    ],
)
def test_a_file_that_cannot_serve_gets_its_place_and_cause(text, message, tmp_path):
    (tmp_path / "s.py").write_text(text)
    with pytest.raises(ForebearError, match=rf"s\.py:S.*{message}"):
        claims_for(f"{tmp_path}/s.py:S", SMALL)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("absent.py:S", "absent.py: No such file"),
        ("absent:S", "No module named 'absent'"),
        ("s.py:", "must be a class, path/file.py:Name or module:Name"),
        (Sets(), "must be a class"),
        (type("S", (Sets,), {"lock": threading.Lock()}), "S cannot be sent to another process"),
    ],
)
def test_a_bad_spec_is_refused(spec, message):
    with pytest.raises(ForebearError, match=message):
        claims_for(spec, SMALL)
