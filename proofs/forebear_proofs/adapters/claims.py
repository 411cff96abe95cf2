"""Claims about a user's own class or program, of whichever kinds it is."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from forebear.errors import ForebearError
from forebear_fuzz.limits import Limits
from forebear_proofs.adapters import labels, trees
from forebear_proofs.adapters.sandbox import Sandbox, StoreClient, Subject
from forebear_proofs.adapters.source import locate, spec_of_command
from forebear_proofs.checks import stores
from forebear_proofs.checks.stores.contract import contract_of
from forebear_proofs.checks.stores.counterexamples import python_script, shell_script
from forebear_proofs.checks.stores.replay import CheckedStore
from forebear_proofs.claims import Claim, Postgres, Settings


def command_spec(line: str, server: Postgres | None = None) -> str:
    """What stands for a command among schemes. The program is started, to ask its name."""
    with _first_sandbox(spec_of_command(line, ""), server) as sandbox:
        return spec_of_command(line, sandbox.load().attributes["name"])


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
        kinds, methods, given, notices = sandbox.load()
        limits, claims = Limits.declared(given), []
        subject = Subject(sandbox.source, given["timeout"], limits, methods, given["fields"])
        takes_trees = "labels" in kinds or ("rules" in kinds and "assign" in methods)
        if settings.trees and not takes_trees and "store" not in kinds:
            raise ForebearError(f"{subject.name} has no mark, assign or add to give the trees to")
        for own in settings.trees:
            one_root = takes_trees or given["single_root"]
            tree = trees.rooted(own) if one_root else own.parents.tolist()
            if excess := limits.excess(tree):
                added = ", with a root above its forest," * (len(tree) > len(own.parents))
                raise ForebearError(f"{own.file}{added} is beyond {subject.name}: it has {excess}")
        unlocked = [f"max_{limit}" for limit in limits.of_shape]
        unlocked += ["bits"] * ("labels" in kinds and "bits" in methods)
        if settings.any_shape and (ignored := " and ".join(unlocked)):
            notices.append(f"a lock of format 1 ignores {ignored}; renew it with --write-lock")
        for notice in notices:
            logging.getLogger("forebear").info("%s: %s", subject.name, notice)
        if "labels" in kinds:
            claims += labels.claims_for(subject, sandbox, settings)
        if {"walk", "conditions", "rules"} & {*kinds}:
            from forebear_proofs.adapters import rules, walks  # They load the solver.
        if "walk" in kinds:
            claims += walks.claims_for(subject, sandbox, settings)
        if "store" in kinds:
            claims += _store_claims(subject, given, settings)
        if "conditions" in kinds:
            claims.append(rules.conditions_claim(subject, settings))
        if "rules" in kinds:
            claims += rules.claims_for(subject, sandbox, settings, given["single_root"])
        return claims


def _store_claims(subject: Subject, attributes: dict[str, Any], settings: Settings) -> list[Claim]:
    contract, source = contract_of(subject.methods, attributes), subject.source
    if contract.single_root:
        own = [each._replace(parents=np.array(trees.rooted(each))) for each in settings.trees]
        settings = replace(settings, trees=tuple(own))
    script = partial(python_script, f"{source.name}()")
    if source.kind == "command":
        script = partial(shell_script, source.where)
    store = CheckedStore(contract, partial(StoreClient, subject), script)
    if settings.postgres is None:
        return stores.claims_for(subject.name, store, settings)
    from forebear_proofs.adapters import postgres_store
    from forebear_proofs.checks import concurrency

    connect = partial(postgres_store.connect, subject, settings.postgres)
    store = store._replace(open=partial(connect, 0))
    return concurrency.claims_for(subject.name, store, connect, "adapter", settings)
