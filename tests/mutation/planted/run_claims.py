"""Run some built-in claims without their lemmas, and print their entries as JSON.

This is how planted bugs are hunted: a refutation rests on no lemma. It gives no verdict.
Arguments: PROFILE STATE JOBS CLAIM...
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import cast

from forebear import schemes
from forebear_proofs.claims import Profile, Settings
from forebear_proofs.gate import plan, pools, runner
from forebear_proofs.gate.pass_cache import PassCache
from forebear_proofs.gate.request import Request


def main(profile: str, state: str, jobs: str, *ids: str) -> None:
    # A lemma that schemes share is named after none of them.
    names = dict.fromkeys(each.partition(".")[0] for each in ids)
    chosen = tuple(names) if all(name in schemes.NAMES for name in names) else ()
    whole = plan.plan(Request(Settings(cast(Profile, profile)), chosen, ids, lock=False))
    claims = [heading for heading in whole.outline.claims if heading["id"] in ids]
    parts = {each: own for each, own in whole.parts.items() if each in ids}
    alone = whole._replace(outline=whole.outline._replace(claims=claims), parts=parts)
    with pools.local(int(jobs)) as pool:
        report = runner.run(alone, pool, PassCache(Path(state), alone))
    json.dump(report["claims"], sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
