"""Little memory, no home folder, a console that is not UTF-8, and other people's files."""

import os
import signal
import stat
import subprocess
import sys

import pytest

from forebear import atomic
from forebear.backends.cache import cache_folder
from marks import slow_if
from processes import FOREBEAR, run
from table_helpers import succeed

linux = pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v binds only on Linux")


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "tree.csv").write_text("id,parent,name\n根,,Корень\né,根,葉\n", "utf-8")
    return tmp_path / "tree.csv"


def limited_to(megabytes):
    """With one BLAS thread, so that NumPy itself loads on a machine with many cores."""
    script = f'ulimit -v {megabytes << 10}; OPENBLAS_NUM_THREADS=1 exec "$@"'
    return ["sh", "-c", script, "sh"]


@linux
@pytest.mark.parametrize(
    "megabytes", slow_if(lambda size: 300 < size < 8000, [170, 270, 420, 560, 680, 8000])
)
def test_a_memory_limit_is_named(tree, tmp_path, megabytes):
    arguments, env = ("label", tree, "-o", tmp_path / "labels.csv"), {"FOREBEAR_COMPILE": "always"}
    done = run(*arguments, before=limited_to(megabytes), env=env)
    assert b"Traceback" not in done.stderr
    if megabytes < 300 or (done.returncode and megabytes < 8000):
        assert done.returncode == 2
        assert f"memory ran out: this process is limited to {megabytes} MiB" in done.stderr.decode()
        assert os.listdir(tmp_path) == ["tree.csv"]
    else:
        assert succeed("query", tmp_path / "labels.csv", "根", "é") == "true\n"


@linux
def test_an_abort_under_a_memory_limit_is_explained(tmp_path):
    script = "import os, forebear.cli as cli; cli._run = lambda argv: os.abort(); cli.main()"
    command = [*limited_to(8000), sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "memory ran out" in done.stderr) == (2, True)


@linux
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_under_a_memory_limit_a_signal_still_ends_the_work(tmp_path, number):
    os.mkfifo(tmp_path / "input")
    command = [*limited_to(8000), *FOREBEAR, "info", tmp_path / "input"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process, open(command[-1], "w"):
        process.send_signal(number)
        # The pipe closes only when no process holds it.
        assert process.communicate(timeout=60)[0] == b""


@pytest.mark.parametrize("home", [None, "absent"])
def test_no_home_folder(tmp_path, monkeypatch, home):
    def unknown(user):
        raise KeyError(user)

    for name in "HOME", "XDG_CACHE_HOME", "FOREBEAR_CACHE":
        monkeypatch.delenv(name, raising=False)
    if home:
        monkeypatch.setenv("HOME", str(tmp_path / home))
    monkeypatch.setattr("pwd.getpwuid", unknown)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert cache_folder() == tmp_path / f"forebear-{os.getuid()}"
    # Others could plant code in it now.
    cache_folder().chmod(0o777)
    with pytest.raises(NotADirectoryError):
        cache_folder().mkdir(parents=True)


@pytest.mark.slow
def test_a_user_whom_the_system_does_not_know(tree, tmp_path):
    prefix = ["unshare", "--map-user=54321"]
    if subprocess.run(["sh", "-c", f"{' '.join(prefix)} true"], capture_output=True).returncode:
        pytest.skip("user namespaces are not allowed here")
    env = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "FOREBEAR_CACHE"]) | {"TMPDIR": str(tmp_path)}
    env["FOREBEAR_COMPILE"] = "always"
    done = run("label", tree, before=prefix, env=env, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert sorted(os.listdir(tmp_path)) == ["forebear-54321", "tree.csv"]


def test_a_console_that_is_not_utf8(tree, tmp_path):
    def printed(*arguments, status=0):
        done = run(*arguments, env={"PYTHONIOENCODING": "cp1252"})
        assert (done.returncode, b"Traceback" in done.stderr) == (status, False), done.stderr
        return done.stdout

    table = tmp_path / "labels.csv"
    table.write_text(succeed("label", tree).replace("é,根", "é,"), "utf-8")
    assert b"'\\u6839'" in printed("audit", table, status=1)
    assert printed("explain", tree)
    succeed("label", tree, "-o", table)
    assert printed("descendants", table, "根", "--names").decode() == "é\t葉\n"
    assert "`列`" in printed("sql", table, "--dialect", "sqlite", "--column", "列").decode()


def test_a_replaced_file_keeps_its_owner_and_mode(tmp_path):
    (path := tmp_path / "file").write_text("old")
    groups = [group for group in os.getgroups() if group != os.getgid()]
    try:
        os.chown(path, *((os.getuid(), groups[0]) if os.getuid() else (54321, 54322)))
    except (IndexError, OSError):
        pytest.skip("this user can give a file no other owner or group")
    path.chmod(0o640)
    old = path.stat()
    atomic.write_text(path, "new")
    new = path.stat()
    assert (new.st_uid, new.st_gid, stat.S_IMODE(new.st_mode)) == (old.st_uid, old.st_gid, 0o640)
    assert (path.read_text(), new.st_mtime_ns >= old.st_mtime_ns) == ("new", True)


def test_only_a_handle_that_may_write_is_synced(tmp_path, monkeypatch):
    """As Windows requires. Writing nothing fails on any other."""
    synced = []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.write(handle, b"")))
    atomic.write_text(tmp_path / "file", "text")
    assert synced == [0]
