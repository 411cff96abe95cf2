"""Claims about a user's own class or program, of whichever kinds it is."""

from __future__ import annotations

import contextlib
import functools
import logging
from collections.abc import Iterator

from forebear.errors import ForebearError
from forebear_proofs.adapters import labels, stores, trees
from forebear_proofs.adapters.members import OF_A_DATABASE
from forebear_proofs.adapters.notices import unused
from forebear_proofs.adapters.protocol import Description, describe
from forebear_proofs.adapters.sandbox import Sandbox, within
from forebear_proofs.adapters.source import Source, locate
from forebear_proofs.claims import Claim, Postgres, Settings


def claims_for(spec: str | type, settings: Settings) -> list[Claim]:
    # A class may take seconds to load, so one process answers all that stating the claims asks.
    with first_sandbox(locate(spec), settings.postgres) as sandbox:
        return _claims_for(sandbox, settings)


@contextlib.contextmanager
def first_sandbox(source: Source, server: Postgres | None) -> Iterator[Sandbox]:
    """To ask what it has. A store may connect as it starts, so it gets a database even for that."""
    with contextlib.ExitStack() as stack:
        environment = None
        if server is not None:
            from forebear_proofs.adapters import postgres, postgres_store

            database = stack.enter_context(postgres.scratch_database(server))
            environment = postgres_store.environment(server, database)
        yield stack.enter_context(Sandbox(source, environment))


def _claims_for(sandbox: Sandbox, settings: Settings) -> list[Claim]:
    described = subject, kinds, fields, _ = describe(sandbox)
    name = subject.source.name.rpartition(".")[2]
    _require_within_limits(name, described, settings)
    unlocked = [f"max_{limit}" for limit in subject.limits.of_shape]
    unlocked += ["bits"] * ("labels" in kinds and "bits" in subject.methods)
    if settings.any_shape and unlocked:
        logging.getLogger("forebear").info(
            "the lock is of format 1, which ignores %s of %s; write it again with --write-lock",
            " and ".join(unlocked),
            name,
        )
    if "store" in kinds or subject.source.kind == "command":
        for notice in unused(described, OF_A_DATABASE if settings.postgres else ()):
            logging.getLogger("forebear").info("%s: %s", name, notice)
    claims = []
    if "labels" in kinds:
        claims += labels.claims_for(name, subject, sandbox, settings)
    if described.members.is_a_walk:
        from forebear_proofs.adapters import walks

        claims += walks.claims_for(name, subject, sandbox, settings)
    if "store" in kinds:
        claims += stores.claims_for(name, described, settings)
    if "conditions" in kinds:
        from forebear_proofs.rules.bounded import user_claim

        limits = trees.as_locked(subject, settings).limits
        run, has_labels = functools.partial(within, subject), "labels" in kinds
        claims.append(user_claim(name, run, limits, settings, has_labels=has_labels))
    if "rules" in kinds:
        from forebear_proofs.adapters.rules import all_trees_claim, allow_forests
        from forebear_proofs.adapters.rules_met import met_claim

        single_root = described.members.attributes.get("single_root")
        forests = not single_root and allow_forests(subject, sandbox, fields)
        claims.append(all_trees_claim(name, subject, fields, settings, forests=forests))
        if "assign" in subject.methods:
            claims.append(met_claim(name, subject, fields, settings))
    return claims


def _require_within_limits(name: str, described: Description, settings: Settings) -> None:
    subject, kinds, *_ = described
    takes_trees = "labels" in kinds or ("rules" in kinds and "assign" in subject.methods)
    if settings.trees and not takes_trees and "store" not in kinds:
        raise ForebearError(f"{name} has no mark, assign or add to give the trees to")
    one_root = takes_trees or described.members.attributes.get("single_root")
    for hierarchy in settings.trees:
        parents = trees.rooted(hierarchy) if one_root else hierarchy.parents.tolist()
        if excess := subject.limits.excess(parents):
            added = ", with a root above its forest," * (len(parents) > len(hierarchy.parents))
            raise ForebearError(f"{hierarchy.file}{added} is beyond {name}: it has {excess}")
