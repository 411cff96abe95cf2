"""Claims about a user's own class or program, of whichever kinds it is."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from forebear.errors import ForebearError
from forebear_proofs.adapters import labels, store_client, trees
from forebear_proofs.adapters.protocol import Description, describe, unchecked
from forebear_proofs.adapters.sandbox import Sandbox, within
from forebear_proofs.adapters.source import locate, spec_of_command
from forebear_proofs.checks import stores
from forebear_proofs.checks.stores.contract import contract_of
from forebear_proofs.checks.stores.counterexamples import python_script, shell_script
from forebear_proofs.checks.stores.replay import CheckedStore
from forebear_proofs.claims import Claim, Postgres, Settings

_notice = logging.getLogger("forebear").info


def command_spec(line: str, server: Postgres | None = None) -> str:
    """What stands for a command among schemes. The program is started, to ask its name."""
    with _first_sandbox(spec_of_command(line, ""), server) as sandbox:
        return spec_of_command(line, describe(sandbox).members.attributes["name"])


@contextlib.contextmanager
def _first_sandbox(spec: str | type, server: Postgres | None) -> Iterator[Sandbox]:
    """To ask what it has. A store may connect as it starts, so it gets a database even for that."""
    with contextlib.ExitStack() as stack:
        source, environment = locate(spec), None
        if server is not None:
            from forebear_proofs.adapters import postgres

            database = stack.enter_context(postgres.scratch_database(server))
            environment = postgres.environment(server, database)
        yield stack.enter_context(Sandbox(source, environment))


def claims_for(spec: str | type, settings: Settings) -> list[Claim]:
    # A class may take seconds to load, so one process answers all that stating the claims asks.
    with _first_sandbox(spec, settings.postgres) as sandbox:
        described = subject, kinds, members = describe(sandbox)
        name, claims = subject.source.name.rpartition(".")[2], []
        _require_within_limits(name, described, settings)
        unlocked = [f"max_{limit}" for limit in subject.limits.of_shape]
        unlocked += ["bits"] * ("labels" in kinds and "bits" in subject.methods)
        if settings.any_shape and unlocked:
            notice = "the lock is of format 1, which ignores %s of %s; write it again with %s"
            _notice(notice, " and ".join(unlocked), name, "--write-lock")
        if "store" in kinds or subject.source.kind == "command":
            for notice in unchecked(described, on_postgres=bool(settings.postgres)):
                _notice("%s: %s", name, notice)
        if "labels" in kinds:
            claims += labels.claims_for(name, subject, sandbox, settings)
        if members.is_a_walk:
            from forebear_proofs.adapters import walks

            claims += walks.claims_for(name, subject, sandbox, settings)
        if "store" in kinds:
            claims += _store_claims(name, described, settings)
        if "conditions" in kinds:
            from forebear_proofs.rules.bounded import user_claim

            run, limits = partial(within, subject), trees.as_locked(subject, settings).limits
            claims.append(user_claim(name, run, limits, settings, has_labels="labels" in kinds))
        if "rules" in kinds:
            from forebear_proofs.adapters.rules import all_trees_claim, allow_forests
            from forebear_proofs.adapters.rules_met import met_claim

            fields, single_root = members.attributes["fields"], members.attributes["single_root"]
            forests = not single_root and allow_forests(subject, sandbox, fields)
            claims.append(all_trees_claim(name, subject, fields, settings, forests=forests))
            if "assign" in subject.methods:
                claims.append(met_claim(name, subject, fields, settings))
        return claims


def _store_claims(name: str, described: Description, settings: Settings) -> list[Claim]:
    subject, source = described.subject, described.subject.source
    contract = contract_of(subject.methods, subject.limits, described.members.attributes)
    if contract.single_root:
        own = [each._replace(parents=np.array(trees.rooted(each))) for each in settings.trees]
        settings = replace(settings, trees=tuple(own))
    script = partial(python_script, f"{source.name}()")
    if source.kind == "command":
        script = partial(shell_script, source.where)
    if settings.postgres is None:
        store = CheckedStore(contract, partial(store_client.client_of, subject), script)
        return stores.claims_for(name, store, settings)
    from forebear_proofs.adapters import postgres_store
    from forebear_proofs.checks import concurrency

    connect = partial(postgres_store.connect, subject, settings.postgres)
    return concurrency.claims_for(name, contract, connect, script, "adapter", settings)


def _require_within_limits(name: str, described: Description, settings: Settings) -> None:
    subject, kinds, members = described
    takes_trees = "labels" in kinds or ("rules" in kinds and "assign" in subject.methods)
    if settings.trees and not takes_trees and "store" not in kinds:
        raise ForebearError(f"{name} has no mark, assign or add to give the trees to")
    one_root = takes_trees or members.attributes.get("single_root")
    for hierarchy in settings.trees:
        parents = trees.rooted(hierarchy) if one_root else hierarchy.parents.tolist()
        if excess := subject.limits.excess(parents):
            added = ", with a root above its forest," * (len(parents) > len(hierarchy.parents))
            raise ForebearError(f"{hierarchy.file}{added} is beyond {name}: it has {excess}")
