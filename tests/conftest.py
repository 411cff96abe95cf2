import gc
import itertools
import os
from pathlib import Path

import pytest

# Collecting tests and compiling loops make many small objects and little garbage.
gc.set_threshold(50_000, 20, 20)
# Or each process that loads NumPy would start a thread for each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("FOREBEAR_CORPUS")
    if not folder or not Path(folder, "MANIFEST.tsv").is_file():
        pytest.skip("FOREBEAR_CORPUS does not name a folder of real trees with a MANIFEST.tsv")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def _states(tmp_path_factory):
    """The gate reuses no pass from outside the test, or the wider fixture, that runs it."""
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("states")
        patch.setenv("FOREBEAR_STATE", str(folder / "shared"))
        yield (folder / str(number) for number in itertools.count())


@pytest.fixture(autouse=True)
def _own_state(_states):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FOREBEAR_STATE", str(next(_states)))
        yield


def pytest_make_parametrize_id(val, argname):
    """An archive holds the time at which it was made, and every worker must find the same ids."""
    return argname if isinstance(val, bytes) else None
