"""Print an expression as SQL, in each engine's own spelling."""

from collections.abc import Mapping
from typing import NamedTuple

from forebear.backends.expression import Expression
from forebear.errors import ForebearError

_RESPELLED = {"==": "=", "!=": "<>", "and": "AND", "or": "OR"}


def as_bigint(value: str | int) -> str:
    return f"CAST({value} AS BIGINT)"


class Dialect(NamedTuple):
    """The templates take operands that are already parenthesised, and give 64-bit results."""

    name: str
    quote: str
    shift_left: str
    shift_right: str
    bit_length: str
    # Defines `name` as a function of the labels a and b. None where the engine has no such thing.
    function: str | None
    # Text that the engine acts on even between quotes.
    unquotable: tuple[str, ...] = ("\0",)

    def identifier(self, name: str) -> str:
        if not name:
            raise ForebearError("an SQL name cannot be empty")
        for part in self.unquotable:
            if part in name:
                raise ForebearError(f"{self.name} cannot quote {name!r}, which holds {part!r}")
        return self.quote + name.replace(self.quote, 2 * self.quote) + self.quote

    def printed(self, node: Expression | int, variables: Mapping[str, str]) -> str:
        """SQL that computes the same on 64-bit integers. Each variable's SQL must be a BIGINT.

        Every operation is parenthesised, because the engines disagree on precedence.
        """
        if isinstance(node, int):
            return str(node) if node >= 0 else f"({node})"
        if not node.operands:
            return variables[node.operator]
        parts = [self.printed(each, variables) for each in node.operands]
        # For a place where no other operand widens a constant to 64 bits.
        pairs = zip(node.operands, parts, strict=True)
        wide = [as_bigint(each) if isinstance(each, int) else part for each, part in pairs]
        match node.operator:
            case "select":
                return f"(CASE WHEN {parts[0]} THEN {wide[1]} ELSE {wide[2]} END)"
            case "bit_length":
                return self.bit_length.format(*parts)
            case "<<":
                return self.shift_left.format(wide[0], parts[1])
            case ">>":
                return self.shift_right.format(wide[0], parts[1])
        return f"({parts[0]} {_RESPELLED.get(node.operator, node.operator)} {parts[1]})"


_DIALECTS = (
    Dialect(
        name="duckdb",
        quote='"',
        # DuckDB's << refuses a negative value.
        shift_left="({0} * (CAST(1 AS BIGINT) << {1}))",
        shift_right="({0} >> {1})",
        bit_length="length(ltrim(bin({0}), '0'))",
        function="CREATE OR REPLACE MACRO {name}(a, b) AS\n{body};",
    ),
    Dialect(
        name="sqlite",
        # SQLite takes a "name" that matches no column for a string, and answers wrongly.
        quote="`",
        shift_left="({0} << {1})",
        shift_right="({0} >> {1})",
        # Three bits an octal digit, less the first digit's leading zeros.
        bit_length=(
            "(3 * length(printf('%o', {0})) - CASE substr(printf('%o', {0}), 1, 1) "
            "WHEN '0' THEN 3 WHEN '1' THEN 2 WHEN '2' THEN 1 WHEN '3' THEN 1 ELSE 0 END)"
        ),
        function=None,
    ),
    Dialect(
        name="postgres",
        quote='"',
        shift_left="({0} << CAST({1} AS INT))",
        shift_right="({0} >> CAST({1} AS INT))",
        bit_length="CAST(length(ltrim(CAST(CAST({0} AS BIT(64)) AS TEXT), '0')) AS BIGINT)",
        # Not STRICT, which would keep the planner from inlining it.
        function=(
            "CREATE OR REPLACE FUNCTION {name}(a BIGINT, b BIGINT) RETURNS BOOLEAN\n"
            "LANGUAGE SQL IMMUTABLE PARALLEL SAFE AS $$ SELECT\n{body}\n$$;"
        ),
    ),
    Dialect(
        name="spark",
        quote="`",
        shift_left="shiftleft({0}, CAST({1} AS INT))",
        shift_right="shiftright({0}, CAST({1} AS INT))",
        bit_length="CAST(length(TRIM(LEADING '0' FROM bin({0}))) AS BIGINT)",
        function=(
            "CREATE OR REPLACE TEMPORARY FUNCTION {name}(a BIGINT, b BIGINT) RETURNS BOOLEAN\n"
            "RETURN {body};"
        ),
        unquotable=("\0", "${"),
    ),
)
DIALECTS = {dialect.name: dialect for dialect in _DIALECTS}
