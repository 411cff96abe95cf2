"""A method may compute with unknowns, but not ask what they are or catch the errors they cause."""

import operator
import sys
from collections import namedtuple
from types import ModuleType, SimpleNamespace

import pytest

from forebear.backends.words import select
from forebear_proofs.kernel.logic import negate
from forebear_proofs.kernel.terms import Integer
from forebear_proofs.rules.tracing import InspectionError, Monitor, copy_of

Node = namedtuple("Node", "lo hi")
X = Integer.named("x")
U, V = Node(X, Integer.named("y")), Node(Integer.named("z"), 1)


def watched(body, *nodes, **more):
    """`body` is that of `decode(u, v)`, on line 2 and after; each `;` ends a line."""
    scope = {"operator": operator, "sys": sys, "negate": negate, "Node": Node, **more}
    exec(compile("def decode(u, v):\n " + body.replace(";", "\n"), "mine.py", "exec"), scope)
    watch, nodes = Monitor(), nodes or (U, V)
    arguments = iter(nodes)
    result = watch.run("decode", lambda: scope["decode"](*arguments), nodes)
    return result, watch.negates


REFUSED = {
    "uses `is`": [
        "return u.lo is v.lo",
        "return u[0] is True",
        "return u[0] is v[0]",
        "return (u.lo is;1)",
        "a = u.lo; return a is v",
        "a = u.lo; return (lambda: a is 5)()",
        "return (lambda a: a is 5)(u.lo)",
        "a = [{1: u.lo}]; return a is v",
        "return (;  u.lo;  is;  v.lo; )",
        "return (a := u.lo) < 1, a is 1",
    ],
    "matches a class": ["match u.lo:;  case int(): pass"],
    "reads __class__": ["return u.lo.__class__"],
    "reads __dict__": ["return u.lo.__dict__ if v is None else 1"],
    "calls isinstance": [
        "return isinstance(u.lo, int)",
        "global G; G = u.lo; return (lambda: isinstance(G, int))()",
        "return isinstance(u.lo, int;)",
        "return abs(isinstance(u[0], int))",
    ],
    "calls type": [
        "return type(u.lo)",
        "return type(*u[:1])",
        "return type(GLOBAL)",
        "a = u.lo; return type([a for _ in 'x'][0])",
    ],
    "calls hasattr": ["return hasattr(u.lo, 'expr')"],
    "calls getattr": ["return getattr(u.lo, 'expr', 0)"],
    "calls is_ ": ["return operator.is_(u.lo, 1)"],
    "calls is_not": ["same = operator.is_not; return same(u.lo, 1)"],
    "calls id": [
        "return id(u)",
        "return [id][0](u)",
        "return list(map(id, u))",
        "return id(u), 1; u.lo is 1",
    ],
    "calls callable": ["return callable(u)"],
    "calls dir": ["return dir(u)"],
    "calls vars": ["return vars(u.lo) if v is None else 1"],
    "calls getsizeof": ["return sys.getsizeof(u)"],
    "catches the NameError": ["try: missing; except NameError: pass"],
    "catches the ZeroDivisionError": ["try: (;fail(),;u); except ZeroDivisionError: pass"],
    "catches the TypeError": ["try: bool(u.lo); except TypeError: pass"],
}
ALLOWED = [
    "return u.lo < v.lo",
    "return select(u.lo < 1, u.lo.bit_length(), 2)",
    "return next(each for each in u)",
    "return id, u, len(['id', u])",
    "a = 1; return (a is a) if len(u) else 0",
    "a = 1; return a is a, (a := u.lo)",
    "a = Holder(); a.__dict__ = {}",
    "a = sys._getframe(); return id(a), id(Holder), id(module)",
    "return u is v, u.lo is None, None is u.lo",
    "a = 1; return a is v, u.lo",
    "return type(u), isinstance(u, (Node, tuple)), hasattr(u, 'lo'), getattr(u, 'lo', 0)",
    "return operator.is_(u, v), operator.is_not(u, v), u.__class__",
    "return getattr(u.lo, 'bit_length')",
    "return u.lo, isinstance(1, int), v.lo",
    "return max(id(1), len(u)), sorted([1], key=id)",
    "return (lambda: u) is 1 if False else negate(u.lo < 1)",
    "a = lambda: u; return id(a), id(Node), id(sys)",
    "a = []; a.append(a); return id(a)",
    "a = {}; try: b = a[1]; except KeyError: pass",
    "try: next(iter([u][:0])); except StopIteration: pass",
    "return [u.lo + each for each in (k for k in range(2))]",
]
pytestmark = pytest.mark.filterwarnings("ignore::SyntaxWarning")


def test_each_way_to_tell_an_unknown_from_an_integer_is_refused():
    for fault, bodies in REFUSED.items():
        for body in bodies:
            with pytest.raises(InspectionError, match=f"^decode {fault}"):
                watched(body, GLOBAL=X, fail=lambda: 1 // 0)


def test_all_else_is_allowed():
    module = ModuleType("module")
    module.x, holder = X, type("Holder", (), {"x": X, "__init__": lambda a: setattr(a, "y", X)})
    for body in ALLOWED:
        assert watched(body, select=select, Holder=holder, module=module)[1] is False, body


def test_an_unknown_is_sought_through_500_objects():
    nested = X
    for _ in range(500):
        nested = [nested]
    with pytest.raises(InspectionError, match="calls id"):
        watched("return id(nested)", nested=nested)
    assert watched("return id(nested) > 0", nested=[nested])[0]


def test_the_solvers_own_code_is_not_watched():
    assert watched("import z3; return z3.is_expr(u.lo)") == (False, False)


def test_a_label_that_is_one_unknown_is_not_spared_as_a_node():
    with pytest.raises(InspectionError, match="uses `is`"):
        watched("return u is v", X, X)


def test_the_first_fault_is_named_with_its_place():
    body = "a = 1; id(u); dir(u)"
    for scope, place in ({}, "mine.py:3"), ({"__file__": "folder/other.py"}, "other.py:3"):
        with pytest.raises(InspectionError, match=f"calls id on an unknown at {place},"):
            watched(body, **scope)


def test_only_the_users_own_tilde_is_noticed():
    assert watched("return ~(u.lo < 1), negate(u.lo < 1)")[1] is True
    assert watched("return u.lo != 1")[1] is False


def test_a_watch_gives_the_result_and_leaves_nothing_behind():
    watch, before = Monitor(), sys.gettrace()
    with pytest.raises(InspectionError):
        watch.run("decode", lambda u=U: id(u), [U])
    assert (watch.run("decode", lambda: 5, []), sys.gettrace()) == (5, before)


def test_a_copy_is_equal_and_is_another_object():
    for label in (1, 2), Node(1, 2), SimpleNamespace(lo=1):
        assert (copy_of(label), type(copy_of(label))) == (label, type(label))
        assert copy_of(label) is not label
    assert copy_of(X) is X
