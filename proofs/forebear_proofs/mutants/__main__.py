"""Plant each bug in turn, and print which method catches it."""

from __future__ import annotations

import argparse
import fnmatch
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from forebear.backends.threads import cores
from forebear.errors import ForebearError
from forebear_proofs.mutants.bugs import BUGS
from forebear_proofs.mutants.planting import Verdict, hunt, mutated, verdicts


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m forebear_proofs.mutants", description=__doc__)
    parser.add_argument("names", nargs="*", default=["*"], metavar="GLOB", help="which bugs")
    globs = parser.parse_args().names
    bugs = [bug for bug in BUGS if any(fnmatch.fnmatchcase(bug.name, each) for each in globs)]
    if not bugs:
        parser.error(f"no bug is named {' or '.join(globs)}")
    try:
        for bug in bugs:
            mutated(bug)
    except ForebearError as error:
        parser.error(str(error))

    claims = sorted({bug.claim for bug in bugs})
    caught: Counter[str] = Counter()
    with ThreadPoolExecutor(cores()) as pool:
        control = pool.submit(verdicts, None, claims)
        for bug, (method, note) in zip(bugs, pool.map(hunt, bugs), strict=True):
            print(f"{method or 'MISSED':<11} {bug.name:<32} {note}", flush=True)
            caught.update([method] if method else [])
    # A claim that fails anyway would catch every bug.
    broken = [claim for claim in claims if not control.result().get(claim, Verdict()).passes]
    if broken:
        print(f"with no bug planted, these do not pass: {', '.join(broken)}")
    methods = ", ".join(f"{count} by {method}" for method, count in caught.most_common())
    print(f"{caught.total()} of {len(bugs)} planted bugs caught: {methods or 'none'}")
    return int(bool(broken) or caught.total() < len(bugs))


if __name__ == "__main__":
    sys.exit(main())
