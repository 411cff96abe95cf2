"""Shards, and a real Dask cluster on loopback."""

import json
import signal
import subprocess
import sys
import threading
from functools import partial

import pytest

from forebear.cli import main
from forebear_proofs.claims import Outcome
from forebear_proofs.gate import dependencies, pools, user_source
from gate_helpers import SPEC, claim, offer, refuting, verify

QUICK = ["--profile", "quick", "--scheme", "interval", "--only", "interval.exhaustive"]


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("shard") / f"{number}.json" for number in (1, 2, 3)]
    for number, path in enumerate(paths, 1):
        assert verify(path, *QUICK, "--jobs", 1, "--shard", f"{number}/3")[0] == 0
    return paths


def test_shards_are_even_and_merge_to_the_exact_count(shards, tmp_path):
    reports = [json.loads(path.read_text()) for path in shards]
    sizes = [report["claims"][-1]["cases"] for report in reports]
    assert max(sizes) - min(sizes) <= 14
    assert all(report["claims"][-1]["scope"].startswith("shard") for report in reports)
    status, _, claims = verify(tmp_path / "all.json", "--merge", *reversed(shards))
    assert (status, claims["interval.exhaustive"]["cases"]) == (0, 53_272)


def test_a_missing_or_repeated_shard_fails(shards, tmp_path):
    status, report, claims = verify(tmp_path / "all.json", "--merge", *shards[:2])
    assert (status, report["problems"]) == (1, ["missing shard: 3/3"])
    assert claims["interval.exhaustive"]["status"] == "error"
    status, report, _ = verify(tmp_path / "all.json", "--merge", *shards, shards[0])
    assert (status, "shard 1/3 is repeated" in report["problems"][0]) == (1, True)


@pytest.mark.parametrize("other", ["source", "seed"])
def test_a_shard_of_another_run_fails(shards, tmp_path, monkeypatch, other):
    with monkeypatch.context() as patch:
        if other == "source":
            patch.setattr(dependencies, "own_source", lambda: "edited")
        seed = ["--seed", 5] * (other == "seed")
        verify(tmp_path / "3.json", *QUICK, *seed, "--jobs", 1, "--shard", "3/3")
    status, report, _ = verify(tmp_path / "all.json", "--merge", *shards[:2], tmp_path / "3.json")
    assert (status, other in report["problems"][0]) == (1, True)


def test_shards_go_stale_when_the_source_changes(shards, tmp_path, monkeypatch):
    monkeypatch.setattr(dependencies, "own_source", lambda: "edited")
    assert verify(tmp_path / "all.json", "--merge", *shards)[0] == 1


def test_an_edited_shard_is_refused(shards, tmp_path, capsys):
    (tmp_path / "1.json").write_text(shards[0].read_text().replace('"cases": 1,', '"cases": 2,'))
    assert main(["verify", "--merge", str(tmp_path / "1.json")]) == 2
    assert "has changed" in capsys.readouterr().err


def test_the_merge_finds_the_smallest_tree_and_judges_lemmas(monkeypatch, tmp_path):
    parts = partial(Outcome, "checked", 1), refuting([-1, 0]), refuting([-1, 0, 0])
    offer(monkeypatch, claim("a", *parts), claim("b", uses=["a"]))
    paths = [tmp_path / f"{number}.json" for number in (1, 2)]
    for number, path in enumerate(paths, 1):
        verify(path, "--scheme", SPEC, "--jobs", 1, "--shard", f"{number}/2")
    status, _, claims = verify(tmp_path / "all.json", "--merge", *paths)
    assert claims["toy.a"]["counterexample"]["parents"] == [-1, 0]
    assert (status, claims["toy.b"]["status"]) == (1, "unknown")


@pytest.mark.parametrize("spec", ["mine/scheme.py:S", "mine.scheme:S"])
def test_a_users_hash_follows_their_imports(tmp_path, monkeypatch, spec):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    first = "import bits" if ".py" in spec else "from . import bits"
    for name, text in {"__init__": "", "scheme": first, "bits": "", "unused": ""}.items():
        (tmp_path / "mine" / f"{name}.py").write_text(text)
    before = user_source.digest(spec)
    (tmp_path / "mine/unused.py").write_text("x = 1")
    assert user_source.digest(spec) == before
    (tmp_path / "mine/bits.py").write_text("x = 1")
    assert user_source.digest(spec) != before
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    (tmp_path / "mine/bits.py").write_text("import editable")
    (tmp_path / "elsewhere/editable.py").write_text("")
    before = user_source.digest(spec)
    (tmp_path / "elsewhere/editable.py").write_text("x = 1")
    assert user_source.digest(spec) != before


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=0, scheduler_port=0, **local) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--no-nanny", "--nthreads", "1"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen([*command, "--name", str(name)]) for name in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_counts_are_exact_when_a_dask_worker_is_killed(cluster, tmp_path):
    client, workers = cluster
    finished = threading.Event()

    def is_midway(dask_scheduler):
        [victim] = [each for each in dask_scheduler.workers.values() if str(each.name) == "0"]

        return bool(victim.processing) and dask_scheduler.n_tasks > 25

    def kill_midway():
        while not finished.wait(0.01):
            if client.run_on_scheduler(is_midway):
                return workers[0].kill()

    killer = threading.Thread(target=kill_midway)
    killer.start()
    try:
        address = client.scheduler.address
        arguments = [*QUICK, "--max-nodes", 16, "--scheduler", address]
        status, _, claims = verify(tmp_path / "r.json", *arguments)
    finally:
        finished.set()
        killer.join()
    assert workers[0].wait(10) == -signal.SIGKILL
    assert (status, claims["interval.exhaustive"]["cases"]) == (0, 376_464)


def test_a_dask_worker_with_other_source_is_an_error():
    outcome, _ = pools.run_remotely("edited", b"")
    assert (outcome.status, "other forebear source" in outcome.detail) == ("error", True)
