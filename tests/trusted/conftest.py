import pytest


@pytest.fixture(autouse=True)
def _as_python(monkeypatch):
    """These tests are about the source, and compiling it would take longer than all of them."""
    monkeypatch.setenv("FOREBEAR_COMPILE", "never")
