"""The hash of the source changes with each file that it could run, and with no other."""

import sys
from types import SimpleNamespace

import pytest

from forebear_proofs.adapters.source import spec_of_command
from forebear_proofs.gate import dependencies, user_source


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Files by their paths. `tools` and `elsewhere` are on Python's path."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text.encode())

    path = [str(tmp_path / each) for each in ("tools", "elsewhere")]
    monkeypatch.setattr("forebear_proofs.adapters.source.sys", SimpleNamespace(path=path))
    monkeypatch.setattr(user_source, "tool_folders", lambda: path[:1])
    monkeypatch.chdir(tmp_path)
    return write


def heeded(write, files, digest):
    """The files whose edit changes the digest."""
    write(files)
    before, found = digest(), []
    for name, text in files.items():
        write({name: f"{text}\n# edited"})
        found += [name] * (digest() != before)
        write({name: text})
    return found


def of(spec):
    return lambda: user_source.digest(spec)


def test_our_own_is_all_the_python_of_three_packages_wherever_they_are(
    write, monkeypatch, tmp_path
):
    def own(copy):
        monkeypatch.setattr(dependencies, "folder_of", lambda name: tmp_path / copy / name)
        return dependencies.own_source()

    ours = [f"{package}/deep/a.py" for package in dependencies.PACKAGES]
    files = dict.fromkeys([*ours, "forebear/notes.txt", "other/a.py"], "x\ny")
    assert heeded(write, files, lambda: own("")) == ours
    write({f"copy/{name}": "x\r\ny" for name in reversed(ours)})
    assert own("copy") == own("")
    (tmp_path / ours[0]).rename(tmp_path / "forebear/deep/b.py")
    assert own("copy") != own("")


def test_a_file_rests_on_all_that_it_imports_but_for_the_tools(write):
    needed = {
        "own/mine.py": "import near, lib.inner.leaf, tool, forebear.a\nif 1: from far import x",
        "own/near.py": "import mine, broken, Xml",
        "own/broken.py": "import unreached; (",
        "own/Xml.py": "",
        "own/lib/__init__.py": "",
        "own/lib/inner/leaf.py": "from . import beside\nfrom ..uncle import name",
        "own/lib/inner/beside.py": "",
        "own/lib/uncle.py": "",
        "elsewhere/far/__init__.py": "",
        "elsewhere/far/x.py": "",
    }
    others = ["tools/tool.py", "own/forebear.py", "own/unreached.py", "own/beside.py", "near.py"]
    others.append("own/__init__.py")
    assert heeded(write, needed | dict.fromkeys(others, ""), of("own/mine.py:Mine")) == [*needed]


def test_a_file_among_the_tools_rests_on_those_beside_it(write):
    files = {"tools/lib/mine.py": "import near", "tools/lib/near.py": ""}
    assert heeded(write, files, of("tools/lib/mine.py:Mine")) == [*files]


def test_a_relative_import_is_the_users_own_whatever_its_name(write):
    files = {"lib/mine.py": "from .forebear import Mine", "lib/forebear.py": ""}
    assert heeded(write, files, of("lib.mine:Mine")) == [*files]


def test_an_import_that_cannot_work_hides_no_other(write):
    files = {"mine.py": f"from {'.' * 99} import nothing\nimport near", "near.py": ""}
    assert heeded(write, files, of("mine.py:Mine")) == [*files]


def test_a_module_rests_on_its_packages_even_if_it_is_installed(write):
    files = {"tools/lib/__init__.py": "", "tools/lib/a/b.py": "", "tools/alone.py": ""}
    assert heeded(write, files, of("lib.a.b:Mine")) == [*files][:2]
    assert heeded(write, files, of("alone:Mine")) == [*files][2:]
    assert user_source.digest("absent:Mine") != user_source.digest("alone:Mine")


def test_a_module_that_only_an_import_hook_finds(write, monkeypatch, tmp_path):
    spec = SimpleNamespace(submodule_search_locations=None, origin=str(tmp_path / "a/hooked.py"))
    monkeypatch.setitem(sys.modules, "hooked", SimpleNamespace(__spec__=spec))
    assert heeded(write, {"a/hooked.py": ""}, of("hooked:Mine")) == ["a/hooked.py"]
    spec.origin = None
    assert heeded(write, {"a/hooked.py": "", "hooked.txt": ""}, of("hooked:Mine")) == []


def test_a_command_rests_on_the_files_that_it_names(write):
    files = {"a.js": "", "b.py": "import near", "near.py": ""}
    assert heeded(write, files, of(spec_of_command("run a.js b.py", "Mine"))) == ["a.js", "b.py"]


def test_a_copy_in_another_folder_is_the_same_source(write):
    for folder in "one", "two":
        write({f"{folder}/mine.py": "import near", f"{folder}/near.py": ""})
    assert user_source.digest("one/mine.py:Mine") == user_source.digest("two/mine.py:Mine")
