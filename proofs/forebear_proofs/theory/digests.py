"""A short hash of formulas, which changes when what they say does."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

import z3

from forebear.backends.words import Truth
from forebear_proofs.kernel import names
from forebear_proofs.kernel.terms import Condition


def digest(formulas: Iterable[Truth]) -> str:
    """Of their structure: z3's printer varies with its version, and with what else was built."""
    context, roots = z3.main_ctx().ref(), [Condition.of(each).expr for each in formulas]
    lines: list[str] = []
    places: dict[int, int] = {}
    symbols: dict[str, int] = {}

    def place_of(ast: Any) -> int:
        if (key := z3.Z3_get_ast_id(context, ast)) not in places:
            if z3.Z3_get_ast_kind(context, ast) == z3.Z3_NUMERAL_AST:
                lines.append(z3.Z3_get_numeral_string(context, ast))
            else:
                count = z3.Z3_get_app_num_args(context, ast)
                operands = [place_of(z3.Z3_get_app_arg(context, ast, i)) for i in range(count)]
                symbol = z3.Z3_get_decl_name(context, z3.Z3_get_app_decl(context, ast))
                name = z3.Z3_get_symbol_string(context, symbol)
                # Namesakes differ, though their serial numbers depend on the process.
                number = symbols.setdefault(name, len(symbols))
                lines.append(f"{names.readable(name)} {number} {operands}")
            places[key] = len(lines)
        return places[key]

    lines.append(str([place_of(each.ast) for each in roots]))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
