"""Every claim about a scheme, built in or a user's."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from forebear import schemes
from forebear.errors import ForebearError
from forebear_proofs import lock
from forebear_proofs.adapters.source import is_sql
from forebear_proofs.checks import corrupted_labels, exhaustive, fuzzing, interleaved, large
from forebear_proofs.claims import Claim, Outcome, Settings
from forebear_proofs.schemes import claims as smt
from forebear_proofs.schemes.containment import editing

# Ends the id of the failing claim that stands in for those that could not be stated.
UNSTATED = ".unstated"


def is_built_in(scheme: str | type) -> bool:
    return isinstance(scheme, str) and ":" not in scheme and not is_sql(scheme)


def name_of(scheme: str | type) -> str:
    """What the ids of the scheme's claims start with."""
    text = scheme if isinstance(scheme, str) else scheme.__name__
    if is_sql(text):
        return re.sub(r"[^\w-]", "_", Path(text).stem)
    return text.rpartition(":")[2].rpartition(".")[2]


def lock_for(
    chosen: Iterable[str | type], choice: Path | bool, settings: Settings
) -> tuple[lock.Lock, list[str]]:
    """The lock that applies, and the schemes that it must cover. True asks for the built-in one."""
    if isinstance(choice, Path):
        return lock.read(choice, settings.profile), list(map(name_of, chosen))
    covered = [name_of(each) for each in chosen if choice and is_built_in(each)]
    return lock.read(lock.BUILT_IN, settings.profile) if covered else lock.Lock({}), covered


def claims_for(scheme: str | type, settings: Settings, fuzz_seed: int | None = None) -> list[Claim]:
    sampled = settings if fuzz_seed is None else replace(settings, seed=fuzz_seed)
    if isinstance(scheme, str) and is_sql(scheme):
        from forebear_proofs.adapters import sql_store

        return sql_store.claims_for(scheme, name_of(scheme), sampled)
    if not (isinstance(scheme, str) and is_built_in(scheme)):
        from forebear_proofs.adapters import claims as adapters

        return adapters.claims_for(scheme, sampled)
    if scheme not in schemes.NAMES:
        raise ForebearError(
            f"scheme is {scheme!r}, but must be one of {', '.join(schemes.NAMES)}, "
            "or your own as FILE.py:Name, MODULE:Name or FILE.sql"
        )
    return [
        *exhaustive.claims_for(scheme, settings),
        *_smt_claims(scheme, settings),
        *fuzzing.claims_for(scheme, sampled),
        corrupted_labels.claim(scheme, sampled),
        *large.claims_for(scheme, settings),
        *(editing.claims_for(sampled) if scheme == editing.SCHEME else ()),
        interleaved.claim(sampled),
    ]


def _smt_claims(scheme: str, settings: Settings) -> list[Claim]:
    """Stating these runs the kernels on terms. If that crashes, the other methods can still run."""
    try:
        return smt.claims_for(scheme, settings)
    except Exception as error:
        detail = f"stating the SMT claims of {scheme} raised {type(error).__name__}: {error}"
        logging.getLogger("forebear").info(detail)
        part = partial(Outcome, "error", detail=detail)
        return [Claim(scheme + UNSTATED, "smt", "the SMT claims", "none", {}, lambda: [part])]
