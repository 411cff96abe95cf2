"""The cache holds code, so it is where the user says, or where no one else can write."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from forebear.backends import cache

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no modes and user ids")
NOWHERE = Path(os.devnull, "forebear")


@pytest.fixture(autouse=True)
def private(tmp_path, monkeypatch):
    """The folder of a user with no home."""
    for name in "FOREBEAR_CACHE", "XDG_CACHE_HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setattr(cache, "tempfile", SimpleNamespace(gettempdir=lambda: tmp_path))
    return tmp_path / f"forebear-{os.getuid()}"


def test_the_nearest_choice_wins(tmp_path, monkeypatch):
    def usual(name, appauthor):
        return tmp_path / "usual" / name / ("author" * (appauthor is not False))

    (tmp_path / "home").mkdir()
    monkeypatch.setattr(cache.platformdirs, "user_cache_path", usual)
    for name, value, expected in [
        ("XDG_CACHE_HOME", "relative", "usual/forebear"),
        ("XDG_CACHE_HOME", str(tmp_path / "shared"), "shared/forebear"),
        ("FOREBEAR_CACHE", "", "shared/forebear"),
        ("FOREBEAR_CACHE", "~/mine", "home/mine"),
    ]:
        monkeypatch.setenv(name, value)
        assert cache.cache_folder() == tmp_path / expected


def test_with_no_usable_home_it_is_a_private_temporary_folder(private, tmp_path, monkeypatch):
    assert cache.cache_folder() == private
    assert private.stat().st_mode & 0o777 == 0o700
    (tmp_path / "home").mkdir()
    monkeypatch.setattr(cache.platformdirs, "user_cache_path", lambda *_, **__: Path("~/.cache"))
    assert cache.cache_folder() == private


def test_a_folder_that_another_could_have_filled_is_not_used(private, tmp_path, monkeypatch):
    private.mkdir()
    for bit in range(6):
        private.chmod(0o700 | 1 << bit)
        assert cache.cache_folder() == NOWHERE
    private.chmod(0o700)
    private.rename(tmp_path / "target")
    private.symlink_to("target")
    assert cache.cache_folder() == NOWHERE
    monkeypatch.setattr(cache, "os", SimpleNamespace(**vars(os) | {"getuid": lambda: -5}))
    assert cache.cache_folder() == NOWHERE


def test_a_link_is_not_used_even_where_links_have_modes(private, monkeypatch):
    link = SimpleNamespace(st_uid=os.getuid(), st_mode=0o120700)
    monkeypatch.setattr(Path, "lstat", lambda _: link)
    assert cache.cache_folder() == NOWHERE


def test_windows_has_no_way_to_tell(monkeypatch):
    monkeypatch.setattr(cache, "sys", SimpleNamespace(platform="win32"))
    assert cache.cache_folder() == NOWHERE
