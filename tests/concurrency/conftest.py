import pytest

import engines
from forebear import ForebearError
from forebear_proofs.adapters import postgres


@pytest.fixture(scope="session")
def server():
    try:
        postgres.programs()
    except ForebearError:
        engines.absent("PostgreSQL is not installed")
    with postgres.server(None, None) as started:
        yield started


@pytest.fixture(autouse=True)
def _in_own_folder(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
