"""A loop runs as plain Python or as machine code: when, with what checks, and to one result."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import forebear
from forebear import Codec, ForebearError, Tree, schemes
from forebear.backends import jit, plain, threads
from forebear.backends.jit import FEW_TURNS, MANY_TURNS, compiled
from forebear.backends.words import bit_length
from forebear.certificate import certify
from forebear.codec import kernels_of
from forebear.errors import BugError, CertificateError
from forebear.labeling import label_with_room
from forebear.schemes.marking import run_marker
from forebear.tree import topology
from forebear.updating.labels import checked_version
from forebear.updating.matching import old_numbers

LIBRARY = Path(forebear.__file__).parent


@pytest.fixture(params=["never", "always"])
def each_way(request, monkeypatch):
    monkeypatch.setenv("FOREBEAR_COMPILE", request.param)


def both_ways(monkeypatch, work):
    results = []
    for way in "never", "always":
        monkeypatch.setenv("FOREBEAR_COMPILE", way)
        results.append(work())
    return results


def forests():
    random = np.random.default_rng(0)
    for count in 1, 2, 7, 300, 600:
        nodes, chance = np.arange(count), random.random(count)
        for above in nodes - 1, nodes * 0, nodes * chance**4, (nodes + 1) * chance - 1:
            parents = np.append(-1, np.floor(above[1:])).astype(int)
            renamed = np.append(random.permutation(count), -1)
            yield renamed[parents][np.argsort(renamed[:-1])]


@pytest.mark.parametrize("name", schemes.NAMES)
def test_both_ways_give_the_same_labels_and_answers(monkeypatch, name):
    def work():
        found = []
        for parents in forests():
            # The larger capacity needs words past 32 bits, where NumPy's scalars would wrap.
            for capacity in None, 2**26:
                result = forebear.label(Tree.from_parents(parents), name, capacity=capacity)
                answers = result.codec.is_ancestor(result.labels[:9, None], result.labels)
                found.append((result.codec, result.labels.tobytes(), answers.tobytes()))
        return found

    plainly, by_machine = both_ways(monkeypatch, work)
    assert plainly == by_machine


@pytest.mark.parametrize("name", schemes.NAMES)
def test_both_ways_find_the_same_faults(monkeypatch, name):
    random = np.random.default_rng(0)
    tree = Tree.from_parents([-1, -1, *random.integers(np.arange(2, 600))])
    codec = forebear.label(tree, name).codec
    labels, order, witnesses = run_marker(*kernels_of(codec), topology(tree), len(tree))
    flips = [
        (node, int(random.integers(63 if node % 4 == 0 else codec.bits))) for node in range(99)
    ]

    def verdict(node, bit):
        changed = labels.astype(np.int64)
        changed[node] ^= 1 << bit
        try:
            return certify(tree.parents, codec, changed, order, witnesses)
        except CertificateError as error:
            return str(error)

    plainly, by_machine = both_ways(monkeypatch, lambda: [verdict(*each) for each in flips])
    assert plainly == by_machine
    assert len(set(plainly)) > 50


@pytest.mark.parametrize(
    "text", ["containment:63:12:6", "containment:63:7:1", "containment:14:5:0"]
)
def test_both_ways_give_the_same_updates(monkeypatch, text):
    def work():
        random, codec, parents = np.random.default_rng(0), Codec.parse(text), [-1, 0, 0]
        tree = Tree.from_parents(parents)
        found = [label_with_room(tree, codec).labels.tolist()]
        for _ in range(60):
            node, edit = int(random.integers(len(parents))), random.integers(3)
            parents.append(parents[node] if edit == 0 else node)
            if edit == 0:
                parents[node] = len(parents) - 1
            old, tree = tree, Tree.from_parents(parents)
            earlier = checked_version(old, codec, found[-1]), old_numbers(old, tree)
            found.append(label_with_room(tree, codec, earlier).labels.tolist())
        return found

    plainly, by_machine = both_ways(monkeypatch, work)
    assert plainly == by_machine


def test_entries_are_words_whatever_their_arrays(each_way):
    def square(step, narrow, records, wide):
        for at in range(len(narrow)):
            records[at]["bits"] = bit_length(narrow[at] * narrow[at] + step)
            wide[at] = narrow[at] * narrow[at] + records[at]["bits"]

    records = np.zeros(2, [("flag", np.bool_), ("bits", np.int16)])
    unaligned = np.frombuffer(bytearray(17), np.int64, offset=1)
    compiled(square)(np.int8(1), np.array([2**30, 0, 3], np.int32)[::2], records, unaligned)
    assert (records.tolist(), unaligned.tolist()) == ([(False, 61), (False, 4)], [2**60 + 61, 13])


def read(array, at):
    return array[at]


def read_through(array, at):
    return read(array, at) + 1


@pytest.mark.parametrize("at", [3, -4])
def test_a_subscript_out_of_range_raises_even_in_a_callee(each_way, at):
    assert compiled(read_through)(np.arange(3), 2) == 3
    with pytest.raises(BugError, match="read_through failed"):
        compiled(read_through)(np.arange(9)[3:6], at)


def test_only_a_marked_loop_goes_unchecked_and_not_its_callee_elsewhere(monkeypatch):
    monkeypatch.setenv("FOREBEAR_COMPILE", "always")
    monkeypatch.setattr(jit, "_proved", [])

    @jit.proved_in_range
    def marked(array, at):
        return read(array, at)

    def caller(array, at):
        return marked(array, at)

    start = np.arange(9)[:3]
    assert (compiled(marked)(start, 5), jit.unchecked_loops()) == (5, [marked])
    with pytest.raises(BugError):
        compiled(caller)(start, 5)


def test_nothing_is_compiled_around_the_bounds_checks():
    """Only the back end may name a compiler, and only `jit` the back end."""
    allowed = {"numba": "numba_backend.py", "llvmlite": "numba_backend.py"}
    allowed |= {"numba_backend": "jit.py", "_proved": "jit.py"}
    named = set()
    for path in LIBRARY.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            for field in "id", "attr", "name", "module", "value":
                if isinstance(text := getattr(node, field, None), str) and " " not in text:
                    named |= {(word, path.name) for word in text.split(".") if word in allowed}
    assert named == {*allowed.items(), ("numba", "fingerprint.py")}


def test_only_loops_under_label_and_is_ancestor_go_unchecked():
    marking = {
        path.relative_to(LIBRARY).parts[0]
        for path in LIBRARY.rglob("*.py")
        if "proved_in_range" in path.read_text("utf-8")
    }
    assert marking <= {"backends", "bulk.py", "certificate.py", "schemes", "topology.py"}


def total(array):
    found = 0
    for each in array:
        found += each
    return found


@pytest.fixture
def ran_plainly(monkeypatch, tmp_path):
    """Call a loop that is new to this process, and say whether it ran as Python."""
    monkeypatch.delenv("FOREBEAR_COMPILE", raising=False)
    monkeypatch.setenv("FOREBEAR_CACHE", str(tmp_path / "cache"))
    loops, run, calls = [jit.Loop(total)], plain.run, []
    monkeypatch.setattr(plain, "run", lambda *given: calls.append(1) or run(*given))

    def call(array, turns=None, *, new_process=False):
        calls.clear()
        if new_process:
            loops.append(jit.Loop(total))
        assert loops[-1].run([array], turns) == array.sum()
        return bool(calls)

    return call


def test_the_size_of_the_work_decides(ran_plainly):
    assert ran_plainly(np.arange(MANY_TURNS - 1))
    assert ran_plainly(np.ones(2 * MANY_TURNS, np.uint8))
    assert ran_plainly(np.arange(MANY_TURNS), turns=1)
    assert not ran_plainly(np.arange(MANY_TURNS))
    assert not ran_plainly(np.arange(3))


def test_middling_work_is_compiled_once_it_has_added_up_over_processes(ran_plainly):
    middling, small = np.arange(MANY_TURNS // 4), np.arange(FEW_TURNS - 1)
    ways = [ran_plainly(middling, new_process=True) for _ in range(5)]
    assert ways == [True, True, True, False, False]
    assert ran_plainly(small, new_process=True)
    assert not ran_plainly(np.arange(FEW_TURNS), new_process=True)


def test_with_nowhere_to_keep_code_only_much_work_is_compiled(ran_plainly, tmp_path):
    (tmp_path / "cache").touch()
    assert all(ran_plainly(np.arange(MANY_TURNS // 2), new_process=True) for _ in range(3))
    assert not ran_plainly(np.arange(MANY_TURNS), new_process=True)


def test_very_many_small_calls_are_compiled_in_the_end(ran_plainly, monkeypatch):
    clock = iter(range(10**6))
    monkeypatch.setattr(jit.time, "thread_time", lambda: next(clock) / 100)
    ways = [ran_plainly(np.arange(3)) for _ in range(200)]
    assert ways == sorted(ways, reverse=True)
    assert 5 < ways.count(True) < 110


def test_the_switch_overrules_the_size(ran_plainly, monkeypatch):
    monkeypatch.setenv("FOREBEAR_COMPILE", "always")
    assert not ran_plainly(np.arange(3))
    monkeypatch.setenv("FOREBEAR_COMPILE", "never")
    assert ran_plainly(np.arange(MANY_TURNS))
    monkeypatch.setenv("FOREBEAR_COMPILE", "yes")
    with pytest.raises(ForebearError, match="FOREBEAR_COMPILE is 'yes', but must be always or"):
        ran_plainly(np.arange(3))


FIRST_ANSWERS = """
import json, sys, forebear
from forebear.cli import main
for command, status in json.loads(sys.argv[1]):
    assert main(command.split()) == status, command
    assert "numba" not in sys.modules, command
tree = forebear.read("tree.csv")
labeling = forebear.update(tree, forebear.label(tree, editable=True), forebear.read("new.csv"))
labeling.codec.is_ancestor(labeling.labels[:, None], labeling.labels)
assert "numba" not in sys.modules
"""


def test_a_few_hundred_rows_never_load_numba(tmp_path):
    rows = [(f"n{node}", f"n{(node - 1) // 3}" if node else "") for node in range(300)]
    lines = ["id,parent", *map(",".join, rows)]
    files = {
        "tree.csv": "\n".join(lines),
        "new.csv": "\n".join([*lines, "new,n7"]),
        "tree.json": json.dumps({"name": "r", "children": [{"name": n} for n, _ in rows]}),
        "tree.nwk": f"({','.join(node for node, _ in rows)});",
        "paths.txt": "\n".join(f"r/{node // 9}/{node}" for node in range(300)),
        "sets.csv": "id,parent,lft,rgt\n"
        + "\n".join(f"{n},{n - 1 or ''},{n},{601 - n - (n == 9) * 400}" for n in range(1, 301)),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    passing = [f"label tree.csv --scheme {name} -o {name}.csv" for name in schemes.NAMES]
    passing += [f"info {name}" for name in ("tree.csv", "tree.json", "tree.nwk", "paths.txt")]
    passing += ["label tree.csv --editable -o roomy.csv", "update roomy.csv new.csv"]
    passing += ["audit roomy.csv", "repair sets.csv -o mended.csv"]
    commands = [*((each, 0) for each in passing), ("audit sets.csv", 1)]
    (tmp_path / "small.nwk").write_text("((a,b)c,d)e;")
    commands.append(("explain small.nwk c a", 0))
    done = subprocess.run(
        [sys.executable, "-c", FIRST_ANSWERS, json.dumps(commands)],
        cwd=tmp_path,
        env={**os.environ, "FOREBEAR_COMPILE": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("cores", [1, 2, 3, 7])
def test_parts_tile_the_range(monkeypatch, cores):
    monkeypatch.setattr(threads, "cores", lambda: cores)
    for count in range(30):
        parts = threads.in_parts(range, count, 4)
        assert [turn for part in parts for turn in part] == list(range(count))
        assert len(parts) == max(1, min(cores, count // 4))


def test_where_no_thread_can_start_the_work_is_still_done(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "cores", lambda: 2)
    monkeypatch.setattr("threading.Thread.start", refuse)
    done = []
    with threads.in_background(lambda: done.append("job"), True):
        done.append("block")
    assert (done, threads.in_parts(range, 9, 1)) == (["block", "job"], [range(9)])


def test_a_failure_on_another_thread_is_raised(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        threads.in_parts(lambda start, stop: 1 / (stop - 8), 8, 1)
    with pytest.raises(ZeroDivisionError), threads.in_background(lambda: 1 / 0, True):
        pass
