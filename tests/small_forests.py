"""Every small forest under every numbering, and the truth about one by plain climbing."""

import itertools


def ancestors(parents, node):
    """The nearest first. On a cycle, it stops after as many steps as there are nodes."""
    found = []
    while (node := parents[node]) >= 0 and len(found) < len(parents):
        found.append(node)
    return found


def forests(most):
    for count in range(1, most + 1):
        for parents in itertools.product(range(-1, count), repeat=count):
            if all(node not in ancestors(parents, node) for node in range(count)):
                yield list(parents)
