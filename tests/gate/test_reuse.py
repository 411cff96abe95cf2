"""A pass is reused until anything that it read changes, and never after."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import cloudpickle
import pytest

from forebear import schemes
from forebear.cli import main
from forebear_proofs.claims import Outcome, Settings
from forebear_proofs.gate import dependencies, pass_cache, pools, user_source
from forebear_proofs.gate.pass_cache import PassCache
from forebear_proofs.gate.plan import plan
from forebear_proofs.gate.request import Request
from gate_helpers import SPEC, claim, offer, verify, verify_toy
from marks import all_but_the_first_slow

PASS = Outcome("checked", 1)


def kept_run(tmp_path, *arguments):
    return verify_toy(tmp_path, "--state", tmp_path / "state", *arguments)


@pytest.fixture
def modules(tmp_path, monkeypatch):
    (tmp_path / "modules").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "modules")
    return tmp_path / "modules"


def test_each_kind_of_input_ends_reuse_for_the_parts_that_follow_its_reading(
    monkeypatch, tmp_path, modules
):
    data, late, optional = tmp_path / "data", modules / "late.py", tmp_path / "optional"
    data.write_text("1")
    late.write_text("LIMIT = 1")
    (tmp_path / "folder").mkdir()
    monkeypatch.setenv("TOY_LIMIT", "1")

    def optional_file():
        try:
            return int(optional.read_text())
        except FileNotFoundError:
            return 1

    def same_size_same_time():
        before = late.stat()
        subprocess.run([sys.executable, "-m", "py_compile", late], check=True)
        late.write_text("LIMIT = 2")
        os.utime(late, ns=(before.st_atime_ns, before.st_mtime_ns))

    ways = {
        "nothing": (lambda: 1, None),
        "data": (lambda: int(data.read_text()), partial(data.write_text, "2")),
        "absent": (optional_file, partial(optional.write_text, "2")),
        "listing": (
            lambda: 1 + len(os.listdir(tmp_path / "folder")),
            (tmp_path / "folder" / "new").touch,
        ),
        "variable": (
            lambda: int(os.getenv("TOY_LIMIT")),
            partial(monkeypatch.setenv, "TOY_LIMIT", "2"),
        ),
        "constant": (lambda: __import__("late").LIMIT, same_size_same_time),
        # By now the module is loaded, and no file is opened.
        "loaded": (lambda: sys.modules["late"].LIMIT, None),
    }

    def part(read):
        return Outcome("checked" if read() == 1 else "refuted", 1)

    offer(monkeypatch, *(claim(name, partial(part, read)) for name, (read, _) in ways.items()))
    assert kept_run(tmp_path)[0] == 0
    assert kept_run(tmp_path)[1]["reused"] == len(ways)
    # Backwards, so that each is the first change that its own pass could see.
    for place, (name, (_, edit)) in reversed(list(enumerate(ways.items()))):
        if edit:
            edit()
            _, report, claims = kept_run(tmp_path)
            assert claims[f"toy.{name}"]["status"] == claims["toy.loaded"]["status"] == "refuted"
            assert report["reused"] == place


def test_a_file_edited_during_a_run_leaves_no_pass(monkeypatch, tmp_path):
    data = tmp_path / "data"

    def part():
        data.write_text(data.read_text() + "!")
        return Outcome("checked", 1)

    offer(monkeypatch, claim("a", part))
    data.write_text("")
    kept_run(tmp_path)
    for text in "", "!":
        data.write_text(text)
        assert not PassCache(tmp_path / "state", plan(Request(schemes=(SPEC,)))).reusable("toy.a")


def test_reports_say_what_was_reused(monkeypatch, tmp_path, capsys):
    one, two = (partial(Outcome, "checked", cases) for cases in (1, 2))
    offer(monkeypatch, claim("a", one), claim("b", one))
    assert kept_run(tmp_path)[1]["reused"] == 0
    assert "reused" not in capsys.readouterr().out
    offer(monkeypatch, claim("a", one), claim("b", one, two))
    _, report, claims = kept_run(tmp_path, "--junit", tmp_path / "j.xml")
    assert [(each["reused"], each["parts"]) for each in (report, *claims.values())] == [
        (2, 3),
        (1, 1),
        (1, 2),
    ]
    assert (claims["toy.a"]["cpu_seconds"], claims["toy.b"]["cases"]) == (0, 3)
    a, b, *_, reuse, _ = capsys.readouterr().out.splitlines()
    assert a.endswith(", reused")
    assert b.endswith(", 1 of 2 parts reused")
    assert "2 of 3 parts reused" in reuse
    case = ElementTree.parse(tmp_path / "j.xml").find("*/testcase[@name='toy.b']")
    assert case.find("properties/property[@name='reused']").get("value") == "1"


def test_fresh_reuses_nothing_and_forgets_a_pass_that_it_overturns(monkeypatch, tmp_path):
    hidden = tmp_path / "hidden"
    offer(monkeypatch, claim("a", lambda: Outcome("refuted" if hidden.exists() else "checked", 1)))
    assert kept_run(tmp_path)[0] == 0
    hidden.touch()
    assert [kept_run(tmp_path, *options)[0] for options in ([], ["--fresh"], [])] == [0, 1, 1]


def test_only_built_in_schemes_are_reused_unasked(monkeypatch, tmp_path):
    offer(monkeypatch, claim("a"))
    for scheme, reused in (SPEC, 0), ("fk", 1):
        runs = [verify(tmp_path / "r.json", "--scheme", scheme, "--no-lock") for _ in range(2)]
        assert [report["reused"] for _, report, _ in runs] == [0, reused]


def test_an_interrupted_run_resumes(monkeypatch, tmp_path):
    log, gate = tmp_path / "log", os.getpid()

    def part(number):
        with log.open("a") as file:
            file.write(str(number))
        if log.stat().st_size == 3:
            os.kill(gate, signal.SIGINT)
            time.sleep(60)
        return Outcome("checked", 10**number)

    offer(monkeypatch, claim("a", *(partial(part, number) for number in range(4))))
    # A test run in the background inherits a SIGINT that is ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        state = str(tmp_path / "state")
        assert main(["verify", "--scheme", SPEC, "--jobs", "1", "--state", state]) == 130
    finally:
        signal.signal(signal.SIGINT, handler)
    status, _, claims = kept_run(tmp_path)
    assert (status, claims["toy.a"]["cases"], log.read_text()) == (0, 1111, "01223")


class TestTheStore:
    @pytest.fixture
    def opened(self, monkeypatch, tmp_path):
        offer(monkeypatch, claim("a", *(partial(Outcome, "checked", n) for n in range(40))))
        return lambda: PassCache(tmp_path, plan(Request(schemes=(SPEC,))))

    def fill(self, kept, places=range(40), name="forebear/tree.py"):
        read = {name: dependencies.digest(name, {})}
        for place in places:
            kept.record("toy.a", place, PASS, read)

    def places(self, opened):
        return set(opened().reusable("toy.a"))

    @pytest.mark.parametrize("change", ["tool", "variable", "user's source", "forebear's source"])
    def test_what_no_worker_sees_ends_reuse_too(self, opened, monkeypatch, modules, change):
        self.fill(opened(), name="*")
        assert len(self.places(opened)) == 40
        if change == "tool":
            (modules / "z3_solver-9.0.dist-info").mkdir()
        elif change == "variable":
            monkeypatch.setenv("NUMBA_DISABLE_JIT", "0")
        elif change == "user's source":
            monkeypatch.setattr(user_source, "digest", lambda spec: "edited")
        else:
            read = Path.read_bytes
            monkeypatch.setattr(Path, "read_bytes", lambda f: read(f) * (f.name != "newick.py"))
        assert not self.places(opened)

    def test_damage_costs_only_what_it_touches(self, opened, tmp_path):
        self.fill(opened())
        [path] = tmp_path.glob("*.jsonl")
        whole = path.read_bytes()
        path.write_bytes(whole.replace(b'"cases": 1', b'"cases": 9', 1)[:-5])
        assert self.places(opened) == set(range(1, 39))
        for damaged in b"", b"\xff\x00" * 99, b"{}" + whole[whole.index(b"\n") :]:
            path.write_bytes(damaged)
            assert not self.places(opened)
            self.fill(opened())
            assert len(self.places(opened)) == 40

    def test_runs_may_share_it(self, opened):
        with ThreadPoolExecutor(4) as pool:
            shares = [range(start, 40, 4) for start in range(4)]
            list(pool.map(self.fill, [opened() for _ in shares], shares))
        assert len(self.places(opened)) == 40

    def test_it_stays_within_its_room_and_keeps_what_is_used(self, opened, tmp_path, monkeypatch):
        monkeypatch.setattr(pass_cache, "_MOST_BYTES", 3000)
        (tmp_path / "mine.jsonl").write_text("x" * 5000)
        self.fill(kept := opened(), [0])
        [used] = tmp_path.glob("passes-*")
        for number in range(50):
            kept.record("toy.a", 1, PASS, {"forebear/tree.py": f"an edit {number}"})
        for path in tmp_path.glob("passes-*"):
            os.utime(path, (1, 1 if path == used else 2))
        assert self.places(opened) == {0}
        opened().close()
        assert 2500 < sum(path.stat().st_size for path in tmp_path.glob("passes-*")) <= 3000
        assert self.places(opened) == {0}
        assert (tmp_path / "mine.jsonl").exists()


def test_a_part_that_starts_a_process_depends_on_all_the_source():
    def starting():
        subprocess.run([sys.executable, "-S", "-c", ""])
        return Outcome("checked")

    worker, plain = pools.Worker(), partial(Outcome, "checked")
    try:
        results = [worker.run("toy", cloudpickle.dumps(part)) for part in (plain, starting)]
    finally:
        worker.close()
    assert ["*" in reads for _, reads in results] == [False, True]


@pytest.mark.parametrize("scheme", all_but_the_first_slow(schemes.NAMES))
def test_a_schemes_parts_load_no_reader_and_no_other_scheme(scheme):
    """Or an edit there would run them again. Nothing is compiled or solved here."""
    planned = plan(Request(Settings("quick"), (scheme,)))
    firsts = [parts[0] for name, parts in planned.parts.items() if parts and scheme in name]
    script = f"""
import pickle, sys, forebear
from forebear_proofs.scheme_modules import module_of
pickle.load(sys.stdin.buffer)
module_of({scheme!r}, "development"), module_of({scheme!r}, "exhaustive")
forebear.label(forebear.Tree.from_parents([-1, 0]), {scheme!r})
print(*sys.modules)
"""
    pickled = cloudpickle.dumps(firsts)
    done = subprocess.run([sys.executable, "-c", script], input=pickled, capture_output=True)
    loaded = [name.split(".") for name in done.stdout.decode().split() if "forebear" in name]
    assert ["forebear", "schemes", scheme, "kernel"] in loaded, done.stderr.decode()
    # `containment` is built on `compact`.
    own = {scheme, "compact"} if scheme == "containment" else {scheme}
    foreign = {"storage", "label_tables", "hierarchy", "cli", *schemes.NAMES} - own
    assert [".".join(name) for name in loaded if foreign & set(name)] == []
