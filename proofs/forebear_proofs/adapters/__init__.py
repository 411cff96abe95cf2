"""Claims about a user's own class or program, as docs/your-scheme.md describes it.

The process that runs a user's code imports this package, so it imports nothing at the top.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from forebear_proofs.claims import Claim, Postgres, Settings


def claims_for(spec: str | type, settings: Settings) -> list[Claim]:
    from forebear_proofs.adapters import claims

    return claims.claims_for(spec, settings)


def command_spec(line: str, server: Postgres | None = None) -> str:
    """What stands for a command among schemes. The program is started, to ask its name."""
    from forebear_proofs.adapters.claims import first_sandbox
    from forebear_proofs.adapters.protocol import describe
    from forebear_proofs.adapters.source import locate, spec_of_command

    with first_sandbox(locate(spec_of_command(line, "")), server) as sandbox:
        return spec_of_command(line, describe(sandbox).members.attributes["name"])
