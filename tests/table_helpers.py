"""Small trees, plain oracles and a way to run the command, for the table, audit and SQL tests."""

import contextlib
import csv
import io
import shlex
from typing import NamedTuple

from forebear.cli import main

ANIMALS = """id,parent,name
1,,Animals
2,1,Mammals
3,2,Cats
4,2,Dogs
5,1,Birds
6,5,Owls
7,3,Lions
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def forebear(*arguments):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", newline=""), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(list(map(str, arguments)))
    out.flush()
    return Outcome(status, out.buffer.getvalue().decode(), err.getvalue())


def succeed(*arguments):
    outcome = forebear(*arguments)
    assert outcome.status == 0, outcome
    return outcome.out


def refusal(*arguments):
    """The message of a command that must end with bad input and print no result."""
    outcome = forebear(*arguments)
    assert (outcome.status, outcome.out) == (2, ""), outcome
    return outcome.err


def read_csv(path, delimiter=","):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def write_csv(path, rows):
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def random_parents(random, count, forest=False):
    """A tree from bushy to stringy, with its nodes in any order."""
    reach = random.choice([1, 2, 5, count])
    names = random.sample(range(count), count)
    parents = [-1] * count
    for node in range(1, count):
        if not (forest and random.random() < 0.15):
            parents[names[node]] = names[random.randrange(max(0, node - reach), node)]
    return parents


def ancestor_pairs(parents):
    pairs = set()
    for node, above in enumerate(parents):
        while above >= 0:
            pairs.add((above, node))
            above = parents[above]
    return pairs


def nested_sets(parents, per_tree=False):
    """Lefts, rights and tree numbers, by the textbook walk."""
    left, right, trees = ([0] * len(parents) for _ in range(3))
    clock = 0
    for root in (node for node, parent in enumerate(parents) if parent < 0):
        clock = 0 if per_tree else clock
        pending = [root]
        while pending:
            node = pending[-1]
            clock += 1
            if left[node]:
                right[pending.pop()] = clock
            else:
                left[node], trees[node] = clock, root if per_tree else 0
                pending += [child for child, parent in enumerate(parents) if parent == node]
    return left, right, trees


def offered(outcome):
    """The arguments of each command that a question offers."""
    lines = outcome.err.splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("  forebear ")]
