"""Stores and labels that a program serves as lines of JSON."""

import json
import logging
import os
import select
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import engines
from forebear import ForebearError
from forebear_proofs.adapters.claims import claims_for, command_spec
from forebear_proofs.claims import Settings
from user_helpers import outcome, outcomes, refutation

EXAMPLES = Path(__file__).parents[2] / "examples"
TWO = Settings("quick", max_nodes=2)
PROGRAM = """
import json, os, sys, time
parents = {{}}
def above(v): return [] if parents[v] is None else [parents[v], *above(parents[v])]
def reset(): parents.clear()
def add(v, parent): parents[v] = parent
def descendants(u): return [v for v in parents if u in above(v)]
def mark(tree):
    parents.update((v, None if up < 0 else up) for v, up in enumerate(tree))
    return [{{"node": v, "above": above(v)}} for v in range(len(tree))]
def is_ancestor(n, a, b): return a["node"] in b["above"]
def describe(): return {{"name": "Mine", "methods": methods, "timeout": 60, **more}}
def say(reply): print(json.dumps(reply), flush=True)
methods, more, move = ["reset", "add", "move", "descendants"], {{}}, add
{}
for line in sys.stdin:
    method, *arguments = json.loads(line)
    reply = globals()[method](*arguments)
    say(reply if method == "move" and reply else {{"result": reply}})
"""
# It holds a pipe open, from a session of its own.
DAEMON = "pipe = open({!r}, 'w')\nif not os.fork(): os.setsid(); time.sleep(600); os._exit(0)"


@pytest.fixture
def line(tmp_path):
    def line(changes=""):
        (tmp_path / "a program.py").write_text(PROGRAM.format(changes))
        return shlex.join([sys.executable, "-S", str(tmp_path / "a program.py")])

    return line


@pytest.mark.parametrize("command", ["node adapter.js", "ruby adapter.rb"])
def test_the_shipped_adapters_pass(command, monkeypatch):
    if shutil.which(runner := command.split()[0]) is None:
        engines.absent(f"{runner} is not installed")
    monkeypatch.chdir(EXAMPLES)
    status, cases, _ = outcome(command_spec(command), "edits.exhaustive", TWO)
    assert (status, cases > 100) == ("checked", True)


def test_a_wrong_program_gets_a_script_for_a_shell(line):
    command = line("def move(v, parent): pass")
    found = refutation(command_spec(command), "edits.exhaustive", TWO)
    assert found["reason"] == "after move(0, 1), descendants(1) is [], but should be [0]"
    said = subprocess.run(["sh", "-c", found["script"]], capture_output=True, text=True).stdout
    assert said.splitlines()[-1] == '{"result": []}'
    assert 'should be {"result": [0]}' in found["script"]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("os.abort()", "crashed its process (Aborted)"),
        ("sys.exit(3)", "ended its process with exit status 3"),
        ("time.sleep(600)", "hung: it did not return within 1 s; if it is only slow, raise time"),
        ("print('moving', v)", "wrote 'moving 0', which is not JSON"),
        ("print(v)", "wrote '0', not an object with"),
        ("say({'result': None})", "wrote more replies than it had calls"),
        ("return {'error': 'no table\\n  at line 3'}", "failed: no table"),
        ("return {'refused': 'never'}", 'is legal, but was refused (replied {"refused": "never"})'),
    ],
)
def test_a_program_that_misbehaves_gets_a_verdict_with_its_stderr(line, body, reason):
    changes = f"def move(v, parent):\n print('last words', file=sys.stderr, flush=True); {body}"
    changes += "\nmore = {'timeout': 1}" * ("hung" in reason)
    *_, found = outcomes(command_spec(line(changes)), "edits.exhaustive", TWO)
    assert f"move(0, None) {reason}" in found.counterexample["reason"]
    assert ("last words" in found.detail) == ("refused" not in body)


def test_refusals_are_checked_once_they_are_promised(line):
    found = refutation(command_spec(line("more = {'refuses': True}")), "edits.exhaustive", TWO)
    assert found["reason"] == "move(0, 0) makes a cycle, but was not refused"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("print('Welcome')", "describe wrote 'Welcome', which is not JSON"),
        ("sys.exit('no database')", "(?s)exit status 1.*stderr.*no database"),
        ("def describe(): return []", r"describe returned \[\], but the form is"),
        ("more = {'name': 'a.b'}", "its name is 'a.b'"),
        ("more = {'ordered': 'yes'}", "ordered is 'yes', not true or false"),
        ("more = {'max_nodes': 0}", "max_nodes is 0"),
        ("methods.pop()", "lacks descendants"),
    ],
)
def test_a_program_that_cannot_serve_is_bad_input(line, changes, message):
    with pytest.raises(ForebearError, match=message):
        command_spec(line(changes))


@pytest.mark.parametrize(
    ("command", "message"),
    [("", "is empty"), ("node 'a", "no closing quotation"), ("./absent x", "No such file")],
)
def test_a_command_that_cannot_start_is_bad_input(command, message):
    with pytest.raises(ForebearError, match=message):
        command_spec(command)


def test_what_the_gate_does_not_know_draws_a_notice(line, caplog):
    spec = command_spec(line("methods += ['delete', 'addBeside']; more = {'singleRoot': True}"))
    with caplog.at_level(logging.INFO, "forebear"):
        claims_for(spec, TWO)
    assert caplog.messages == [
        "Mine: the gate does not call addBeside (is it add_beside?), delete (is it remove?), "
        "singleRoot (is it single_root?)"
    ]


def test_labels_are_any_json_and_the_decoder_sees_no_tree(line):
    labels, four = "methods = ['mark', 'is_ancestor']\n", Settings("quick", max_nodes=4)
    assert outcome(command_spec(line(labels)), "exhaustive", four) == ("checked", 8, None)
    changes = labels + "def is_ancestor(n, a, b): return b['above'][:1] == [a['node']]"
    found = refutation(command_spec(line(changes)), "exhaustive", four)
    assert (found["parents"], found["pair"]) == ([-1, 0, 1], [0, 2])
    assert json.loads(found["labels"][2]) == {"node": 2, "above": [1, 0]}
    changes = labels + "def is_ancestor(n, a, b): return a['node'] in above(b['node'])"
    assert "remembers the tree" in refutation(command_spec(line(changes)), settings=four)["reason"]
    crash = "(a['node'], b['node']) == (2, 1) and os.abort()"
    changes = f"{labels}def is_ancestor(n, a, b): return a['node'] in b['above'] or {crash}"
    assert refutation(command_spec(line(changes)), settings=four)["pair"] == [2, 1]


def test_nothing_is_left_running_and_all_of_its_time_is_counted(line, tmp_path):
    os.mkfifo(fifo := tmp_path / "alive")
    pipe = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    burn = "if not os.fork():\n while time.process_time() < 0.3: pass\n say({'result': describe()})"
    changes = f"{DAEMON.format(str(fifo))}\n{burn}\ntime.sleep(600)"
    before = os.times()
    command_spec(line(changes))
    after = os.times()
    assert sum(after[2:4]) - sum(before[2:4]) >= 0.29
    assert os.read(pipe, 1) == b""  # It would raise if any process still held the other end.


def test_a_hung_program_does_not_outlive_a_killed_caller(line, tmp_path):
    os.mkfifo(fifo := tmp_path / "alive")
    command = line(f"{DAEMON.format(str(fifo))}\nprint(file=pipe, flush=True); time.sleep(600)")
    script = f"from forebear_proofs.adapters.claims import command_spec; command_spec({command!r})"
    with subprocess.Popen([sys.executable, "-c", script]) as caller, open(fifo) as pipe:
        pipe.readline()
        caller.kill()
        assert select.select([pipe], [], [], 60)[0]
