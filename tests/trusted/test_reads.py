"""A worker notes each input that it reads, by a digest that changes when the input does.

The interpreter is made up, since a real audit hook can never be removed.
"""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from forebear_proofs.gate.pools import reads

REAL_FOLDER_OF = reads.folder_of


@pytest.fixture
def root(tmp_path, monkeypatch):
    for name in *reads.PACKAGES, "tools/lib.dist-info", "cache", "data":
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.setattr(reads, "folder_of", tmp_path.joinpath)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def worker(root, monkeypatch):
    """Tell it an `event`, and ask what is `noted`."""
    hooks = []
    python = SimpleNamespace(
        path=["", str(root / "tools"), str(root / "forebear")],
        modules={"early": SimpleNamespace(__file__="forebear/early.py"), "built_in": sys},
        addaudithook=hooks.append,
        pycache_prefix="elsewhere",
        _getframe=sys._getframe,
    )
    environ = os._Environ({"SET": "1"}, str, str, str, str)
    monkeypatch.setattr(reads, "sys", python)
    monkeypatch.setattr(reads, "os", SimpleNamespace(**vars(os) | {"environ": environ}))
    monkeypatch.setattr(reads.Watch, "_reads", {})
    monkeypatch.setattr(reads.Watch, "_unconfirmed", [])
    watch = reads.watch(str(root / "cache"))
    return SimpleNamespace(
        event=lambda name, *arguments: hooks[0](name, arguments),
        open=lambda file, flags=os.O_RDONLY: hooks[0]("open", (file, None, flags)),
        noted=lambda: [name for name in watch.so_far() if name != "forebear/early.py"],
        so_far=watch.so_far,
        environ=environ,
    )


def changes(name, edit, environment=None):
    inputs = reads.Inputs({} if environment is None else environment)
    before = inputs.digest(name)
    edit()
    return inputs.digest(name) != before


def test_our_packages_are_where_python_finds_them():
    for package in "forebear", "forebear_fuzz", "forebear_proofs":
        found = reads.Inputs({}).own_name(str(REAL_FOLDER_OF(package) / "a" / "b.py"))
        assert found == f"{package}/a/b.py"
    assert REAL_FOLDER_OF("forebear_proofs") == Path(reads.__file__).parents[2]


def test_the_tools_are_python_and_each_folder_of_installed_packages(root, monkeypatch):
    (root / "here.dist-info").mkdir()
    monkeypatch.setattr(reads, "sys", SimpleNamespace(path=["", "data", "tools"]))
    monkeypatch.setattr(reads, "sysconfig", SimpleNamespace(get_path=str))
    assert reads.tool_folders() == ["stdlib", "platstdlib", "tools"]


def test_a_files_digest_is_of_its_bytes(root, monkeypatch):
    monkeypatch.chdir("cache")
    for name in "forebear/a.py", str(root / "data/a.csv"):
        assert changes(name, (root / name).touch)
        assert not changes(name, (root / name).touch)
        assert changes(name, lambda name=name: (root / name).write_text("x"))
    assert reads.Inputs({}).digest(os.devnull) == reads.Inputs({}).digest("forebear/none.py")


def test_a_folders_digest_is_of_what_an_import_could_find(root):
    for name in "X.py", "b~c", "d#", "e.":
        assert changes("forebear/", (root / "forebear" / name).touch)
    for name in ".a.py.swp", "#a.py#", "a.py~", "__pycache__":
        assert not changes("forebear/", (root / "forebear" / name).touch)


def test_a_variable_that_is_empty_is_not_one_that_is_unset():
    environment = {}
    for value in "", "1":
        assert changes("$A", lambda value=value: environment.update(A=value), environment)
    assert not changes("$A", lambda: environment.update(B=""), environment)


def test_what_was_loaded_before_the_watch_began_counts(worker):
    assert list(worker.so_far()) == ["forebear/early.py"]


def test_each_file_that_is_read_is_noted_but_for_the_tools(worker, root):
    for file in 3, "tools/a.py", "cache/a", os.devnull, "/proc/a", "/sys/a", os.__file__:
        worker.open(file)
    for flags in os.O_WRONLY, os.O_RDWR | os.O_TRUNC, os.O_RDWR | os.O_EXCL:
        worker.open("data/written", flags)
    worker.event("os.mkdir", "data/made")
    assert worker.noted() == []
    worker.open(b"forebear/a.py")
    worker.open(Path("forebear_own/a.py"), os.O_RDWR)
    worker.open("cache2")
    assert worker.noted() == [
        "forebear/a.py",
        str(root / "forebear_own/a.py"),
        str(root / "cache2"),
    ]


def test_a_folder_that_is_listed_is_noted_unless_every_import_lists_it(worker, root):
    for folder in None, "tools", "cache":
        worker.event("os.listdir", folder)
    assert worker.noted() == []
    worker.event("os.listdir", "forebear")
    worker.event("os.scandir", "data")
    assert worker.noted() == ["forebear/", f"{root / 'data'}/"]


def test_bytecode_is_never_run_in_place_of_the_source(worker):
    for file in "forebear/__pycache__/a.1", "data/a.pyc":
        with pytest.raises(PermissionError):
            worker.open(file)
    assert reads.sys.pycache_prefix is None


def test_a_file_that_changes_once_it_is_read_matches_nothing(worker, root):
    inputs, early, late = reads.Inputs({}), root / "forebear/a.py", root / "forebear/b.py"
    early.touch(), late.touch()
    digest = inputs.digest("forebear/a.py")
    worker.open(early), worker.open(late)
    early.write_text("edited")
    first = worker.so_far()
    assert first["forebear/a.py"] not in (digest, inputs.digest("forebear/a.py"))
    late.write_text("edited")
    worker.open(late)
    assert (first["forebear/b.py"], worker.so_far()["forebear/b.py"]) == (digest, "changed")


def test_taking_a_digest_is_not_itself_a_read(worker, monkeypatch):
    monkeypatch.setattr(reads.Inputs, "digest", lambda *_: worker.open("data/other") or "")
    worker.open("forebear/a.py")
    assert worker.noted() == ["forebear/a.py"]


@pytest.mark.parametrize(
    "event", ["subprocess.Popen", "os.exec", "os.fork", "os.posix_spawn", "os.spawn", "os.system"]
)
def test_another_process_may_have_read_any_of_the_source(worker, root, event):
    worker.event(event)
    (name,) = worker.noted()
    (root / "forebear_fuzz/deep").mkdir()
    assert changes(name, (file := root / "forebear_fuzz/deep/a.py").touch)
    assert changes(name, lambda: file.write_text("x"))
    assert not changes(name, (root / "forebear/notes.txt").touch)


def test_a_variable_is_noted_unless_only_a_tool_reads_it_or_it_places_the_cache(worker, root):
    def read_by(file, text):
        return eval(text, {"environ": worker.environ} | ({"__file__": file} if file else {}))

    assert read_by("tools/a.py", "environ['SET'], environ.get('A'), 'B' in environ")[0] == "1"
    read_by("forebear/a.py", "environ.get('FOREBEAR_CACHE'), environ.get('XDG_CACHE_HOME')")
    assert worker.noted() == []
    read_by("forebear/a.py", "environ['SET'], environ.get('A'), 'B' in environ")
    os.chdir(root / "tools")
    read_by(None, "environ.get('C')")
    getenv = type(read_by)(
        os.getenv.__code__, vars(os) | {"environ": worker.environ}, None, (None,)
    )
    getenv("D")
    assert worker.noted() == ["$SET", "$A", "$B", "$C", "$D"]
    assert worker.so_far()["$SET"] == reads.Inputs({"SET": "1"}).digest("$SET")
