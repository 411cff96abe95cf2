"""A pass is reused only by the same part, with the same tools, while all that it read stands."""

import functools
import os
import threading
from types import SimpleNamespace

import pytest

from forebear.errors import ForebearError
from forebear_proofs.claims import Outcome
from forebear_proofs.gate import pass_cache
from forebear_proofs.gate.pass_cache import PassCache
from forebear_proofs.gate.plan import Plan
from forebear_proofs.report.results import Outline

PASS = Outcome("proved", seconds=2.0, cpu_seconds=1.0)
REUSED = Outcome("proved", reused=True)
PART = functools.partial(abs, 1)


@pytest.fixture
def world(tmp_path, monkeypatch):
    """Everything that the cache sees, and every file that it touches, is in a scratch folder."""

    def opened(*parts, claim="a", source="ours+theirs", **options):
        outline = Outline({"source": source}, [{"id": claim, "method": "smt"}], {})
        plan = Plan(outline, {claim: dict(enumerate(parts or [PART]))}, {}, None, {})
        return PassCache(world.folder, plan, **options)

    def passed(*parts, **reads):
        for place in range(len(parts) or 1):
            opened(*parts).record("a", place, PASS, reads or dict(world.files))

    world = SimpleNamespace(opened=opened, passed=passed, folder=tmp_path / "new/state")
    world.files, world.variables = {"x": "1", "y": "2"}, {}
    world.sys = SimpleNamespace(version="3", path=[str(tmp_path)])
    monkeypatch.setattr(pass_cache, "sys", world.sys)
    monkeypatch.setattr(pass_cache.dependencies, "digest", lambda name, _: world.files.get(name))
    monkeypatch.setattr(pass_cache.pools, "environment", lambda: world.variables)
    return world


def test_a_pass_is_reused_at_no_cost_by_the_same_part_of_the_same_claim(world):
    other = functools.partial(abs, 2)
    world.passed(PART, other)
    assert world.opened(abs, other, PART).reusable("a") == {1: REUSED, 2: REUSED}
    assert world.opened(source="edited+theirs").reusable("a") == {0: REUSED}
    for changes in {"claim": "b"}, {"source": "ours+edited"}, {"remote": True}:
        assert world.opened(**changes).reusable(changes.get("claim", "a")) == {}
    assert world.opened(fresh=True).reusable("a") == {}


def test_only_its_owner_can_plant_a_pass(world):
    before = os.umask(0)
    try:
        world.opened()
    finally:
        os.umask(before)
    assert world.folder.stat().st_mode & 0o777 == 0o700


def test_a_change_to_anything_that_it_read_ends_that(world):
    world.passed()
    world.files["y"] = "3"
    assert world.opened().reusable("a") == {}
    world.files["y"] = "2"
    assert world.opened().reusable("a")


def test_so_does_a_change_of_tools(world, tmp_path, monkeypatch):
    heeded = ["HYPOTHESIS_A", "LD_A", "DYLD_A", "LLVMA", "NPY_A", "NUMBA_A", "NUMPY_A", "PYTHONA"]
    for change in [
        (tmp_path / "z3-5.dist-info").mkdir,
        lambda: setattr(world.sys, "version", "4"),
        lambda: monkeypatch.setattr(pass_cache.platform, "machine", lambda: "other"),
        *(functools.partial(world.variables.setdefault, name, "1") for name in [*heeded, "Z3_A"]),
    ]:
        world.passed()
        change()
        assert world.opened().reusable("a") == {}
    world.passed()
    world.variables |= {"PYTHONPATH": "elsewhere", "HOME": "elsewhere"}
    assert world.opened().reusable("a")


def test_only_a_pass_whose_reads_are_known_is_kept_and_only_once(world):
    for result, reads in (Outcome("checked"), world.files), (PASS, None), (PASS, {}):
        world.opened().record("a", 0, result, reads)
    assert list(world.folder.iterdir()) == []
    for reads in {"x": "1"}, {"y": "2"}:
        world.passed(**reads)
    assert len([*world.folder.iterdir()]) == 1


def test_a_failure_withdraws_every_earlier_pass(world):
    runs = [world.opened(), world.opened()]
    for run, reads in zip(runs, [{"x": "1"}, {"y": "2"}], strict=True):
        run.record("a", 0, PASS, reads)
    failing = world.opened(fresh=True)
    min(world.folder.iterdir()).unlink()
    failing.record("a", 0, Outcome("refuted"), None)
    assert world.opened().reusable("a") == {}


def test_a_part_is_known_by_its_value_and_one_with_no_pickle_is_never_reused(world):
    shared, cycle = [1], []
    cycle.append(cycle)
    world.passed([shared, shared], threading.Lock())
    assert world.opened([[1], [1]], threading.Lock()).reusable("a") == {0: REUSED}
    assert len(next(world.folder.iterdir()).read_bytes().splitlines()) == 2
    assert pass_cache._key("a", cycle) is not None


def test_damage_costs_only_what_it_touches(world):
    world.passed(PART, abs)
    (path,) = world.folder.iterdir()
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"0.0", b"3.0", 1))
    assert world.opened(PART, abs).reusable("a") == {1: REUSED}
    path.write_bytes(whole.replace(b', "y": "2"', b""))
    assert (world.opened(PART, abs).reusable("a"), path.exists()) == ({}, False)


def test_the_same_reads_in_any_order_share_a_file(world):
    world.passed(PART, x="1", y="2")
    world.passed(abs, y="2", x="1")
    assert len([*world.folder.iterdir()]) == 1


def test_a_pass_outlives_the_end_of_its_run(world):
    world.passed()
    world.opened().close()
    assert world.opened().reusable("a")


def test_the_files_that_were_used_longest_ago_make_room(world, monkeypatch):
    world.passed()
    (used,) = world.folder.iterdir()
    os.utime(used, (1, 1))
    for age, name in enumerate(["other", "passes-a.jsonl", "passes-b.jsonl"], 2):
        (world.folder / name).write_bytes(b"x")
        os.utime(world.folder / name, (age, age))
    (run := world.opened()).reusable("a")
    monkeypatch.setattr(pass_cache, "_MOST_BYTES", used.stat().st_size + 1)
    run.close()
    assert {each.name for each in world.folder.iterdir()} == {used.name, "other", "passes-b.jsonl"}


def test_a_folder_that_cannot_be_written_is_refused(world, tmp_path, monkeypatch):
    monkeypatch.setattr(pass_cache, "os", SimpleNamespace(access=lambda *_: False, W_OK=os.W_OK))
    with pytest.raises(ForebearError, match="it is not writable"):
        world.opened()
    (tmp_path / "file").touch()
    world.folder = tmp_path / "file"
    with pytest.raises(ForebearError, match="File exists"):
        world.opened()
