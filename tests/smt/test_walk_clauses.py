"""The trusted clauses of a walk, against the real walk on every small tree."""

import functools
import itertools
import re
from collections import defaultdict

import pytest
import z3

from forebear_fuzz.limits import Limits
from forebear_proofs import WalkScheme, ordered_trees
from forebear_proofs.kernel.horn import Atom, flat
from forebear_proofs.kernel.terms import Condition, Integer
from forebear_proofs.theory.walks import Encoding, Walk
from forebear_proofs.walk_scheme import record, walk
from small_forests import ancestors

LIMITS = [Limits(1), Limits(2), Limits(3), Limits(5), Limits(5, depth=2), Limits(5, children=2)]
LIMITS += [Limits(4, children=1), Limits(4, depth=1)]


class History(WalkScheme):
    """The state spells out every step so far, so no two moments of any walks are confused."""

    state, fields = ("steps",), ("first", "last")

    def enter(self, L, s):
        return (2 * s.steps + 1,)

    def leave(self, L, before, s):
        return (2 * s.steps,), (before.steps, s.steps)


def really(limits, smallest_first):
    """The rows of each relation, and the answer for each pair of labels."""
    scheme, rows, answers = History(), defaultdict(set), {}
    scheme.smallest_first = smallest_first
    trees = [tree for n in range(1, limits.nodes + 1) for tree in ordered_trees(n)]
    for parents in (tree for tree in trees if not limits.excess(tree)):
        labels, nodes = walk(scheme, 3, parents), range(len(parents))
        below = [[v for v in nodes if u in (v, *ancestors(parents, v))] for u in nodes]
        for u, (first, last) in enumerate(labels):
            earlier, depth = first.bit_count(), len(ancestors(parents, u))
            rows["arrival"].add((earlier, depth, first))
            rows["subtree"].add(row := (earlier, depth, first, 2 * last, len(below[u])))
            rows["top"].add((*row, first, last))
            rows["in_subtree"] |= {(*row, *labels[v]) for v in below[u]}
            children = sorted((v for v in nodes if parents[v] == u), key=labels.__getitem__)
            for count in range(len(children) + 1):
                run = [below[child] for child in children[:count]]
                after = 2 * labels[children[count - 1]].last if count else 2 * first + 1
                sizes = sum(map(len, run)), max(map(len, run), default=0), count
                rows["children"].add(row := (earlier + 1, depth + 1, 2 * first + 1, after, *sizes))
                rows["in_children"] |= {(*row, *labels[v]) for each in run for v in each}
            answers |= {(*labels[u], *labels[v]): u != v and v in below[u] for v in nodes}
    return {name: each for name, each in rows.items() if each}, answers


def opaque(name, *arguments):
    values = [each.expr for each in flat(arguments)]
    return Condition(z3.Function(name, *[z3.IntSort()] * len(values), z3.BoolSort())(values))


def clauses(limits, smallest_first, goal):
    scheme, state, label = History(), record(History.state), record(History.fields)

    def leave(before, s):
        after, fields = scheme.leave(3, before, s)
        return (state(*after), label(*fields)), opaque("leaves", before, s)

    def enter(s):
        return state(*scheme.enter(3, s)), opaque("enters", s)

    def decode(u, v):
        return opaque("decode", u, v), opaque("returns", u, v)

    steps = Walk(
        History.state, History.fields, smallest_first, (5, 7), enter, leave, decode, limits
    )
    return Encoding(steps).clauses(goal)


def as_python(value):
    term = (Integer if type(value) is int else Condition).of(value)
    return " ".join(re.sub(r"\.(?=\w)", "_", str(term.expr)).split())


LOGIC = {"And": lambda *x: all(x), "Not": lambda x: not x, "If": lambda c, a, b: a if c else b}


def instances(clause, rows):
    """Each way to meet a clause's body with the rows."""
    found = [{}]
    for relation, arguments in clause.body:
        texts = [*map(as_python, flat(arguments))]
        values = compile(f"({', '.join(texts)},)", "", "eval")
        named = [dict(zip(texts, row, strict=True)) for row in rows.get(relation.name, ())]
        joined = ((new | old, new) for old, new in itertools.product(found, named))
        found = [
            {name: value for name, value in both.items() if name.isidentifier()}
            for both, new in joined
            if eval(values, LOGIC, both) == tuple(map(new.get, texts))
            and len(new) == len(set(texts))
        ]
    given = as_python(clause.given)
    return [each for each in found if eval(given, LOGIC, each)]


def derived(every):
    rows, count = defaultdict(set), None
    while count != (count := sum(map(len, rows.values()))):
        for clause in (each for each in every if isinstance(each.head, Atom)):
            head = f"({', '.join(map(as_python, flat(clause.head.arguments)))},)"
            rows[clause.head.relation.name] |= {
                eval(head, LOGIC, each) for each in instances(clause, rows)
            }
    return {name: each for name, each in rows.items() if each}


@pytest.mark.parametrize("limits", LIMITS)
def test_the_clauses_derive_just_what_real_walks_do(limits):
    assert derived(clauses(limits, False, "decoding")) == really(limits, False)[0]


def test_with_the_smallest_first_they_derive_the_same_whole_trees():
    """A walk may also begin that has no room left for a larger sibling."""
    found, real = derived(clauses(Limits(5), True, "decoding")), really(Limits(5), True)[0]
    assert all(real[name] <= found[name] for name in real)
    whole, truly = ({row for row in each["in_subtree"] if not row[0]} for each in (found, real))
    assert whole == truly


def goals(limits, smallest_first, goal, rows):
    every = [x for x in clauses(limits, smallest_first, goal) if not isinstance(x.head, Atom)]
    return [
        (code, values)
        for each in every
        for code in [compile(as_python(each.head), "", "eval")]
        for values in instances(each, rows)
    ]


def calls_that_matter(code, values, answers):
    """The goal holds with right answers. Gives each call whose opposite answer would break it."""

    def holds(spoiled):
        def call(name, *x):
            asked.add((name, x))
            return (name != "decode" or answers[x]) != ((name, x) == spoiled)

        names = "decode", "returns", "enters", "leaves"
        return eval(code, LOGIC | {name: functools.partial(call, name) for name in names}, values)

    asked = set()
    assert holds(None)
    return {call for call in [*asked] if not holds(call)}


@pytest.mark.parametrize("smallest_first", [False, True])
@pytest.mark.parametrize("limits", LIMITS)
def test_any_wrong_answer_or_exception_breaks_a_goal(limits, smallest_first):
    rows, answers = really(limits, smallest_first)
    every = goals(limits, smallest_first, "decoding", rows)
    # With the smallest first, the goals also cover some pairs of the other order.
    known = really(limits, False)[1]
    found = {call for each in every for call in calls_that_matter(*each, known)}
    assert found >= {
        *itertools.product(["decode", "returns"], answers),
        *(("enters", pair[:1]) for pair in answers),
        *(("leaves", pair[:2]) for pair in answers),
    }


def test_the_goal_of_widths_is_about_every_label():
    rows, answers = really(Limits(5), False)
    every = goals(Limits(5), False, "widths", rows)
    found = {
        (x["u_first"], x["u_last"]): eval(code, LOGIC, x) for code, x in every if "u_last" in x
    }
    assert found == {(first, last): first < 32 and last < 128 for first, last, *_ in answers}
