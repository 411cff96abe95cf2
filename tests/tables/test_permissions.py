"""No output is readable by more people than its source, at any moment."""

import os
import stat

import pytest

from forebear import atomic


@pytest.fixture(autouse=True)
def usual_umask():
    old = os.umask(0o022)
    yield
    os.umask(old)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize(
    ("source", "old", "new"),
    [
        (0o644, None, 0o644),
        (0o444, None, 0o644),
        (0o640, None, 0o640),
        (0o400, None, 0o600),
        (0o644, 0o600, 0o600),
        (0o644, 0o664, 0o664),
        (0o600, 0o644, 0o600),
    ],
)
def test_from_the_moment_that_it_is_created(animals, tmp_path, monkeypatch, source, old, new):
    animals.chmod(source)
    if old:
        (tmp_path / "out").touch()
        (tmp_path / "out").chmod(old)
    created = []

    def watching(path, flags, *rest, open=os.open):
        handle = open(path, flags, *rest)
        if flags & os.O_CREAT:
            created.append(stat.S_IMODE(os.fstat(handle).st_mode))
        return handle

    monkeypatch.setattr(os, "open", watching)
    with atomic.replacing(tmp_path / "out", [animals]) as scratch:
        assert mode(scratch) == new
    assert mode(tmp_path / "out") == new
    assert [each & ~new for each in created] == [0]


def test_a_copy_has_its_sources_group_or_gives_its_group_nothing(animals, tmp_path, monkeypatch):
    if os.geteuid():
        pytest.skip("only root may give a file any group")
    animals.chmod(0o640)
    os.chown(animals, -1, 4321)
    atomic.write_text(tmp_path / "a", "", [animals])
    assert (mode(tmp_path / "a"), (tmp_path / "a").stat().st_gid) == (0o640, 4321)
    monkeypatch.setattr(os, "chown", lambda *_: None)
    atomic.write_text(tmp_path / "b", "", [animals])
    assert mode(tmp_path / "b") == 0o600


def test_what_comes_from_a_server_is_private(tmp_path):
    atomic.write_text(tmp_path / "out", "", ["postgresql:///shop"])
    assert mode(tmp_path / "out") == 0o600
