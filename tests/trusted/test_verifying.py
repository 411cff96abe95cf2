"""`forebear verify` runs what was asked, and its exit status is the verdict.

Every pool, journal and run here is made up, so no process starts and no socket opens.
"""

import argparse
import functools
import io
import json
import logging
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

import forebear_proofs
from forebear.cli.verify import configure
from forebear.errors import ForebearError
from forebear_proofs.claims import Settings
from forebear_proofs.gate import command
from forebear_proofs.gate.request import Request, Shard

PARSER = argparse.ArgumentParser()
configure(PARSER)


@pytest.fixture(autouse=True)
def gate(monkeypatch, tmp_path, caplog):
    """Set `verdicts`; read `runs`, `locked` and `written`."""

    def report(show):
        show(entry := {"id": "a", "cases": len(gate.runs)})
        return {"ok": gate.verdicts.pop(0), "claims": [entry]}

    def plan(request):
        return SimpleNamespace(request=request, outline={"source": ["ours", "theirs"]})

    def run(planned, pool, *, shard, journal, show):
        gate.runs.append(SimpleNamespace(**vars(planned), pool=pool, shard=shard, journal=journal))
        return report(show)

    def journal(folder, *, plan, fresh, besides):
        if "unwritable" in folder.parts:
            raise ForebearError("cannot keep passes")
        return str(folder), fresh, len(besides)

    def write_lock(path, request, counts):
        gate.locked.append((str(path), request.schemes, counts))
        return 7

    gate = SimpleNamespace(verdicts=[True] * 9, runs=[], locked=[], written={})
    fakes = {
        "plan": SimpleNamespace(plan=plan, write_lock=write_lock),
        "running": SimpleNamespace(run=run),
        "shards": SimpleNamespace(merge=lambda files, show: report(show) | {"of": files[1].name}),
        "Journal": journal,
        "LocalPool": lambda jobs: jobs,
        "ClusterPool": lambda *given: given,
        "cores": lambda: 3,
        "cache_folder": lambda: Path("cache"),
        "read_trees": tuple,
        "ran": lambda entry: entry["cases"],
        "atomic": SimpleNamespace(write_text=lambda path, text: gate.written.update({path: text})),
        "junit": SimpleNamespace(render=lambda report: f"junit {report['ok']}"),
        "text": SimpleNamespace(claim_line=lambda _: "≤", conclusion=lambda each: str(each["ok"])),
    }
    for name, fake in fakes.items():
        monkeypatch.setattr(command, name, fake)
    page = SimpleNamespace(render=lambda report: f"page {report['ok']}")
    monkeypatch.setitem(vars(forebear_proofs), "page", page)
    monkeypatch.setattr(logging.getLogger("forebear"), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "forebear")
    monkeypatch.delenv("FOREBEAR_STATE")
    monkeypatch.chdir(tmp_path)
    return gate


def verify(line=""):
    return command.verify(PARSER.parse_args(shlex.split(line)))


@pytest.mark.parametrize("line", ["", "--merge a b"])
def test_the_status_the_output_and_each_report_give_the_verdict(gate, capsys, line):
    for ok, status in (True, 0), (False, 1):
        gate.verdicts = [ok]
        assert verify(f"{line} --json j --junit x --html h") == status
        assert capsys.readouterr().out == f"≤\n\n{ok}\n"
        as_json, *others = (gate.written.pop(Path(name)) for name in "jxh")
        assert (json.loads(as_json)["ok"], others) == (ok, [f"junit {ok}", f"page {ok}"])
    assert (len(gate.runs), json.loads(as_json).get("of")) == ((0, "b") if line else (2, None))
    assert as_json.endswith("\n}\n")


def test_the_verdict_is_shown_even_if_a_report_cannot_be_written(gate, capsys):
    assert (verify(), gate.written) == (0, {})
    command.atomic.write_text = lambda *_: 1 // 0
    with pytest.raises(ZeroDivisionError):
        verify("--json j")
    assert capsys.readouterr().out == "≤\n\nTrue\n" * 2


def test_each_line_is_shown_at_once_in_what_the_terminal_can_show(monkeypatch):
    terminal, text = io.TextIOWrapper(io.BytesIO(), "ascii", newline=""), io.StringIO()
    for stream in terminal, text:
        with monkeypatch.context() as patch:
            patch.setattr("sys.stdout", stream)
            verify()
    assert (terminal.buffer.getvalue(), text.getvalue()) == (b"\\u2264\n\nTrue\n", "≤\n\nTrue\n")


def test_with_no_option_everything_runs_on_every_core_under_the_lock(gate):
    verify()
    (run,) = gate.runs
    assert (run.request, run.pool, run.shard) == (Request(Settings("full"), lock=True), 3, None)


def test_each_option_reaches_the_run(gate, tmp_path, monkeypatch):
    monkeypatch.setattr(command.user, "command_spec", "run:{}".format)
    verify("--profile quick --seed 4 --max-nodes 5 --trees t --export a/b --no-lock --jobs 2")
    verify("--scheme fk --command c --only x --lock l --shard 1/2 --scheduler made-up")
    verify("--export a/b")
    one, other, _ = gate.runs
    settings = Settings("quick", 4, "z3", 5, tmp_path.resolve() / "a/b", ("t",))
    assert (one.request, one.pool) == (Request(settings, lock=False), 2)
    assert settings.export.is_dir()
    assert other.request == Request(Settings(), ("fk", "run:c"), ("x",), Path("l"), Shard(1, 2))
    assert (other.pool, str(other.shard)) == (("made-up", "ours"), "1/2")


def test_the_second_solver_must_be_installed(gate, monkeypatch):
    installed = {"cvc5": object()}
    util = SimpleNamespace(find_spec=installed.get)
    monkeypatch.setattr(command, "importlib", SimpleNamespace(util=util))
    verify("--solver cvc5")
    installed.clear()
    verify()
    assert [run.request.settings.solver for run in gate.runs] == ["cvc5", "z3"]
    with pytest.raises(ForebearError, match="needs cvc5"):
        verify("--solver cvc5")


def test_passes_are_reused_only_where_all_that_they_read_is_known(gate, monkeypatch):
    def journal(line=""):
        verify(line)
        return gate.runs.pop().journal

    usual = str(Path("cache/runs"))
    assert (journal(), journal("--fresh")) == ((usual, False, 0), (usual, True, 0))
    assert journal("--scheduler made-up") == (usual, False, 1)
    assert journal("--scheme fk --scheme a.py:Mine") is journal("--export e --state s") is None
    assert journal("--scheme a.py:Mine --state s") == ("s", False, 0)
    monkeypatch.setenv("FOREBEAR_STATE", "chosen")
    assert journal() == ("chosen", False, 0)
    monkeypatch.setenv("FOREBEAR_STATE", "unwritable")
    assert journal() is None
    with pytest.raises(ForebearError, match="cannot keep passes"):
        journal("--state unwritable")


def test_a_lock_is_written_without_a_run(gate, caplog):
    assert verify("--write-lock l --scheme a.py:Mine") == 0
    assert (gate.runs, gate.locked) == ([], [("l", ("a.py:Mine",), {})])
    assert caplog.messages[0].startswith("locked 7 claims")


def test_a_lock_counts_what_ran_and_only_if_it_passed(gate, capsys, caplog):
    assert verify("--write-lock l --count --jobs 1") == 0
    assert verify("--write-lock l --count --profile deep") == 0
    ran = [(run.request.settings.profile, run.request.lock) for run in gate.runs]
    assert ran == [("quick", False), ("full", False), ("deep", False)]
    counts = [{"quick": {"a": 1}, "full": {"a": 2}}, {"deep": {"a": 3}}]
    gate.verdicts = [True, False]
    assert verify("--write-lock l --count") == 1
    assert [each[2] for each in gate.locked] == counts
    assert capsys.readouterr().out.endswith("False\n")
    assert caplog.record_tuples[-1] == ("forebear", logging.ERROR, "l is not written")


CHOOSING = "--only=x --seed=0 --solver=z3 --lock=l --no-lock --shard=1/2"
RUNNING = "--jobs=1 --scheduler=made-up --state=s --fresh"


def test_an_option_that_would_be_ignored_is_refused(gate):
    for one, others in {
        "--write-lock l --count": f"{CHOOSING} --json=j --junit=x --html=h --export=e --merge=m",
        "--write-lock l": RUNNING,
        "--merge m": f"{CHOOSING} {RUNNING} --export=e --profile=full --scheme=fk --command=c "
        "--max-nodes=3 --trees=t",
        "--scheduler made-up": "--export=e --jobs=1",
        "--lock l": "--no-lock",
    }.items():
        for other in others.split():
            with pytest.raises(ForebearError) as refusal:
                verify(f"{one} {other}")
            assert str(refusal.value).split()[::5] == [one.split()[0], other.partition("=")[0]]
    with pytest.raises(ForebearError, match="needs --write-lock"):
        verify("--count")
    with pytest.raises(ForebearError, match="is for the built-in schemes"):
        verify("--write-lock l --count --scheme fk --scheme a.py:Mine")
    assert gate.runs == gate.locked == []


def test_a_file_that_cannot_be_written_is_refused_before_the_run(gate, tmp_path, monkeypatch):
    refused = functools.partial(pytest.raises, ForebearError, verify)
    (tmp_path / "there").touch()
    for option in "--json", "--junit", "--html", "--write-lock":
        refused(f"{option} .").match("it is a folder")
    refused("--json there/j").match("not a writable folder")
    system = SimpleNamespace(**vars(command.os) | {"access": lambda *_: False})
    monkeypatch.setattr(command, "os", system)
    refused("--json j").match("not a writable folder")
    assert gate.runs == []
    assert verify("--json there") == 0
