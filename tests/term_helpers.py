"""What solver terms come to, and whether one statement is another, and source to translate."""

import inspect
import linecache
import textwrap

import z3

from forebear_proofs.kernel.terms import Condition, Term


def value_of(term):
    """None, if it is no constant."""
    if not isinstance(term, Term):
        return term
    value = z3.simplify(term.expr)
    if z3.is_true(value) or z3.is_false(value):
        return z3.is_true(value)
    if z3.is_bv_value(value):
        return value.as_signed_long()
    return value.as_long() if z3.is_int_value(value) else None


def follows(goal, *premises):
    solver = z3.SimpleSolver()
    solver.add(z3.Not(Condition.of(goal).expr), *(Condition.of(each).expr for each in premises))
    return solver.check() == z3.unsat


def same(one, other):
    return follows(Condition.of(one) == other)


def function_of(parameters, body, returns=None, **scope):
    """A function called f, whose source `inspect` can find."""
    source = f"def f({parameters}) -> '{returns}':\n{textwrap.indent(body, '    ')}\n"
    file = f"{source}.py"
    linecache.cache[file] = (0, None, source.splitlines(keepends=True), file)
    # Else `inspect` searches every module for the file.
    inspect.modulesbyfile[file] = __name__
    exec(compile(source, file, "exec"), scope)
    return scope["f"]
