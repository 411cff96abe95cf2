import logging

import pytest


@pytest.fixture(params=["python", "compiled"])
def both_ways(request, monkeypatch):
    """A scanner is compiled only for large inputs; this runs it each way on small ones."""
    monkeypatch.setenv("FOREBEAR_COMPILE", "always" if request.param == "compiled" else "never")


@pytest.fixture
def notices(caplog):
    caplog.set_level(logging.INFO, logger="forebear")
    return caplog
