"""Plant each bug in turn, and print which method catches it.

Every claim has passed before, on the source with no bug, so a stale pass is a bug missed.
"""

from __future__ import annotations

import argparse
import fnmatch
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.mutation.planted.bug import Bug
from tests.mutation.planted.bugs import BUGS
from tests.mutation.planted.planting import hunt, mutated, warm

from forebear.backends.threads import cores
from forebear.errors import ForebearError


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.mutation.planted", description=__doc__)
    parser.add_argument("names", nargs="*", default=["*"], metavar="GLOB", help="which bugs")
    parser.add_argument("--jobs", type=int, default=cores(), metavar="N", help="bugs at a time")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error(f"--jobs is {arguments.jobs}, but must be at least 1")
    globs = arguments.names
    bugs = [bug for bug in BUGS if any(fnmatch.fnmatchcase(bug.name, each) for each in globs)]
    if not bugs:
        parser.error(f"no bug is named {' or '.join(globs)}")
    try:
        for bug in bugs:
            mutated(bug)
    except ForebearError as error:
        parser.error(str(error))

    caught: Counter[str] = Counter()
    with tempfile.TemporaryDirectory(prefix="forebear-passes-") as state:
        if problems := warm(sorted({bug.claim for bug in bugs}), Path(state), arguments.jobs):
            print(*problems, sep="\n")
            return 1

        def timed(bug: Bug) -> tuple[str | None, str, float]:
            started = time.monotonic()
            return *hunt(bug, Path(state)), time.monotonic() - started

        with ThreadPoolExecutor(arguments.jobs) as pool:
            for bug, (method, note, seconds) in zip(bugs, pool.map(timed, bugs), strict=True):
                print(
                    f"{method or 'MISSED':<10} {seconds:5.1f}s  {bug.name:<36} {note}", flush=True
                )
                caught.update([method] if method else [])
    methods = ", ".join(f"{count} by {method}" for method, count in caught.most_common())
    print(f"{caught.total()} of {len(bugs)} planted bugs caught: {methods or 'none'}")
    return int(caught.total() < len(bugs))


if __name__ == "__main__":
    sys.exit(main())
