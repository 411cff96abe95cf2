"""Stores in PostgreSQL, and the gate's claims about them, run in this process."""

import re
from pathlib import Path

from forebear_proofs import catalog
from forebear_proofs.claims import Outcome, Settings

EXAMPLES = Path(__file__).parents[1] / "examples"
SCHEMA = (EXAMPLES / "sql" / "schema.sql").read_text()
NESTED_SETS = (EXAMPLES / "sql" / "nested_sets.sql").read_text()
CASCADING = "CREATE TABLE t (id int PRIMARY KEY, parent_id int REFERENCES t ON DELETE CASCADE);\n"


def each_edit_after(statement, text=NESTED_SETS):
    return re.sub(r"(?m)^-- name: (add|move|remove)$", rf"\g<0>\n{statement};", text)


def saved(text, name="tree.sql"):
    Path(name).write_text(text)
    return name


def claims_of(spec, server, **settings):
    settings = Settings("quick", postgres=server, **{"max_nodes": 2} | settings)
    return {claim.id.partition(".edits.")[2]: claim for claim in catalog.claims_for(spec, settings)}


def checked(spec, server, claim="concurrent", **settings):
    """The first part that fails; or the passes, summed."""
    cases = raised = 0
    for part in claims_of(spec, server, **settings)[claim].parts():
        if (outcome := part()).status not in ("checked", "tested"):
            return outcome
        cases += outcome.cases
        raised += (outcome.findings or {}).get("counts", {}).get("raised", 0)
    assert cases
    return Outcome(outcome.status, cases, findings={"counts": {"raised": raised}})


def notes(outcome):
    return [step["note"] for step in outcome.counterexample["race"]["steps"] if "note" in step]
