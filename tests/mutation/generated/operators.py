"""Every mutant of a file's text: each operator, constant, condition and statement."""

from __future__ import annotations

import ast
import copy
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

_BINARY: dict[type, type] = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.Pow: ast.Mult,
    ast.Div: ast.Mult, ast.FloorDiv: ast.Mult, ast.Mod: ast.FloorDiv,
    ast.LShift: ast.RShift, ast.RShift: ast.LShift,
    ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitOr,
    ast.And: ast.Or, ast.Or: ast.And,
}  # fmt: skip
_COMPARISONS: dict[type, list[type]] = {
    ast.Lt: [ast.LtE, ast.GtE], ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE], ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.Is: [ast.IsNot], ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn], ast.NotIn: [ast.In],
}  # fmt: skip
_DUALS = {"min": "max", "any": "all", "any_of": "all_of"}
_DUALS |= {dual: name for name, dual in _DUALS.items()}
_NO_BEHAVIOUR = {"annotation", "returns", "decorator_list", "bases", "pattern"}
_SCOPES = (ast.FunctionDef, ast.ClassDef)
_DELETED = (
    ast.Expr, ast.Assign, ast.AugAssign, ast.AnnAssign, ast.Delete,
    ast.Return, ast.Raise, ast.Break, ast.Continue,
)  # fmt: skip


class Mutant(NamedTuple):
    # Its function and its edit, with no line number, so that it outlives edits elsewhere.
    name: str
    scope: str
    # A test that runs none of these cannot tell it from the original.
    lines: range
    start: int
    stop: int
    text: str

    def applied(self, source: str) -> str:
        data = source.encode()
        return data[: self.start].decode() + self.text + data[self.stop :].decode()


def mutants(source: str, wanted: Callable[[str], bool] = lambda scope: True) -> list[Mutant]:
    offsets = [0, 0]
    for line in source.encode().splitlines(keepends=True):
        offsets.append(offsets[-1] + len(line))
    found, names, edits = [], Counter[str](), set()
    for path in _paths(ast.parse(source)):
        node = path[-1]
        scope = ".".join(each.name for each in path[:-1] if isinstance(each, _SCOPES)) or "module"
        for new, said in _edits(path) if wanted(scope) else ():
            text = "pass" if isinstance(new, ast.Pass) else ast.unparse(new)
            text = text if isinstance(new, ast.stmt) else f"({text})"
            start = offsets[node.lineno] + node.col_offset
            stop = offsets[node.end_lineno] + node.end_col_offset
            if (start, stop, text) in edits:
                continue
            edits.add((start, stop, text))
            name = f"{scope}: {said or _difference(path, new)}"
            names[name] += 1
            name += f" #{names[name]}" * (names[name] > 1)
            found.append(Mutant(name, scope, _lines(path), start, stop, text))
    return found


def _paths(module: ast.Module) -> Iterator[list[Any]]:
    """From the module down to each node that has behaviour, in the order of the text."""
    stack: list[list[Any]] = [[module]]
    while stack:
        yield (path := stack.pop())
        # What is raised, and a formatted string, are wording.
        if not isinstance(path[-1], ast.Raise | ast.JoinedStr):
            stack += [[*path, child] for child in _children(path[-1])][::-1]


def _children(node: ast.AST) -> Iterator[ast.AST]:
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in _NO_BEHAVIOUR and not _is_inert(child):
                yield child


def _is_inert(node: ast.AST) -> bool:
    match node:
        case ast.Expr(ast.Constant()) | ast.Assert() | ast.If(ast.Name("TYPE_CHECKING")):
            return True
        # A mutant of this test would run the file as a program, where no test's fakes are in place.
        case ast.If(ast.Compare(ast.Name("__name__"))):
            return True
        case ast.AnnAssign(annotation=ast.Name("TypeAlias")) | ast.AnnAssign(value=None):
            return True
        case ast.Assign(value=ast.Call(ast.Name("TypeVar"))) | ast.Assign([ast.Name("__all__")]):
            return True
    return False


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _edits(path: list[Any]) -> Iterator[tuple[ast.AST, str]]:
    """What may stand in the last node's place, with a name where the two texts make a poor one."""
    node, parent = path[-1], path[max(len(path) - 2, 0)]
    if isinstance(node, _DELETED) and not _only_defines(path):
        yield ast.Pass(), f"without {_short(node)}"
    if node is getattr(parent, "test", None) or node in getattr(parent, "ifs", ()):
        for value in [False] if isinstance(parent, ast.While) else [False, True]:
            if not (isinstance(node, ast.Constant) and node.value is value):
                yield ast.Constant(value), f"{_short(node)} -> {value}"
    is_listing = isinstance(node, ast.List | ast.Set) or (
        isinstance(node, ast.Tuple)
        and (isinstance(parent, ast.Compare | ast.For | ast.comprehension) or len(path) == 3)
    )
    if is_listing and not isinstance(getattr(node, "ctx", None), ast.Store):
        for item in node.elts:
            rest = [each for each in node.elts if each is not item]
            yield _with(node, elts=rest), f"without the item {_short(item)}"
    if isinstance(node, ast.BoolOp):
        for item in node.values:
            rest = [each for each in node.values if each is not item]
            yield _with(node, values=rest), f"without the operand {_short(item)}"
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr):
        yield node.left, f"without the operand {_short(node.right)}"
        yield node.right, f"without the operand {_short(node.left)}"
    yield from ((new, "") for new in _replacements(node))


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in _BINARY:
            yield _with(node, op=_BINARY[type(op)]())
        case ast.Compare(ops=ops):
            for place, old in enumerate(ops):
                for new in _COMPARISONS[type(old)]:
                    yield _with(node, ops=[*ops[:place], new(), *ops[place + 1 :]])
        case ast.UnaryOp(operand=operand) | ast.Call(ast.Name("negate"), [operand]):
            yield operand
        case ast.Constant(bool(truth)):
            yield ast.Constant(not truth)
        case ast.Constant(int(number) | float(number)):
            yield from (ast.Constant(number + 1), ast.Constant(number - 1))
        # A string with a space in it is wording.
        case ast.Constant(str(word)) if not any(map(str.isspace, word)):
            yield ast.Constant(f"{word}X")
        case ast.Call(ast.Name(name)) if name in _DUALS:
            yield _with(node, func=ast.Name(_DUALS[name]))
        case ast.Call(args=[*rest, ast.Name() as one, ast.Name() as other]) if one.id != other.id:
            yield _with(node, args=[*rest, other, one])


def _only_defines(path: list[Any]) -> bool:
    """Without the one statement that binds a name, its first use fails: that shows nothing."""
    node = path[-1]
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return False
    scope = next((each for each in reversed(path) if isinstance(each, _SCOPES)), None)
    bound = Counter(
        each.arg if isinstance(each, ast.arg) else each.id
        for each in (ast.walk(scope) if isinstance(scope, ast.FunctionDef) else ast.walk(node))
        if isinstance(each, ast.arg)
        or (isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store))
    )
    target = node.targets[0] if isinstance(node, ast.Assign) else node.target
    targets = target.elts if isinstance(target, ast.Tuple) else [target]
    return any(isinstance(each, ast.Name) and bound[each.id] == 1 for each in targets)


def _short(node: ast.AST) -> str:
    text = ast.unparse(node)
    return text if len(text) <= 70 else f"{text[:45]}…{text[-24:]}"


def _difference(path: list[Any], new: ast.AST) -> str:
    """A constant says too little alone, so what holds it is named too."""
    said = f"{_short(path[-1])} -> {_short(new)}"
    if not isinstance(path[-1], ast.Constant | ast.UnaryOp):
        return said
    around = next(each for each in path[-2::-1] if not isinstance(each, ast.UnaryOp | ast.Slice))
    return said if hasattr(around, "body") else f"{said} in {_short(around)}"


def _lines(path: list[Any]) -> range:
    """Python may credit any line of a statement, or of a block's heading, with running a node."""
    statement: Any = next(each for each in reversed(path) if isinstance(each, ast.stmt))
    last = path[-1] if hasattr(statement, "body") else statement
    return range(statement.lineno, last.end_lineno + 1)
