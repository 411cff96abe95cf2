"""A helper that is tested or compared, and not called, is refused wherever a fact can reach it."""

from types import SimpleNamespace

import pytest

from forebear.backends.words import select
from forebear_proofs.kernel import uncalled
from forebear_proofs.kernel.uncalled import require_calls


@pytest.fixture(autouse=True)
def _nothing_read(monkeypatch):
    monkeypatch.setattr(uncalled, "_read", set())


def weight(v):
    return v


def forgetful(v):
    return weight != 1


def recursive(v):
    return recursive(v)


class Helpers:
    def weight(self, v):
        return v

    def forgetful(self, v):
        return weight != 1


helpers, holder = Helpers(), SimpleNamespace(weight=weight)


def closing_over(helper):
    return lambda v: helper != 1


FORGOTTEN = {
    "compared with a constant": forgetful,
    "compared last": lambda v: v == weight,
    "tested": lambda v: 1 if weight else v,
    "tested by or": lambda v: 1 if weight or v else 2,
    "negated": lambda v: not weight,
    "selected on": lambda v: select(weight, 1, v),
    "an attribute": lambda v: holder.weight != 1,
    "a method": lambda v: helpers.weight != 1,
    "a cell": closing_over(weight),
    "in an inner function": lambda v: lambda: weight != 1,
    "beside a call": lambda v: weight(v) + (weight != 1),
    "in a helper": lambda v: forgetful(v),
    "in a helper's method": lambda v: helpers.forgetful(v),
    "in a bound method": helpers.forgetful,
}
SOUND = {
    "called": lambda v: weight(v) != 1,
    "called on a comparison": lambda v: select(weight(v) == 1, helpers.weight(v), 2),
    "called to select": lambda v: select(holder.weight(v), 1, 2),
    "handed on": lambda v: map(weight, v),
    "a local namesake": lambda weight: weight != 1,
    "a namesake in text": lambda v: v == "weight",
    "recursive": recursive,
    "no function": len,
}


@pytest.mark.parametrize("name", FORGOTTEN)
def test_a_forgotten_call_is_refused_each_time(name):
    for _ in range(2):
        with pytest.raises(TypeError, match="weight is a function, and"):
            require_calls(FORGOTTEN[name])


def test_a_function_that_is_called_or_handed_on_is_not_refused():
    for each in SOUND.values():
        assert require_calls(each) is None


def test_a_long_function_is_read_as_a_short_one_is():
    scope = {"weight": weight, "__name__": "long"}
    exec(f"def long(v):\n if weight:\n  return {'+'.join(['v'] * 200)}", scope)
    with pytest.raises(TypeError, match="long does not call it"):
        require_calls(scope["long"])


def test_only_helpers_of_the_same_package_are_followed(monkeypatch):
    def fact(v):
        return forgetful(v)

    fact.__module__ = "proofs.one"
    monkeypatch.setattr(forgetful, "__module__", "library.one")
    require_calls(fact)
    uncalled._read.clear()
    forgetful.__module__ = "proofs.other"
    with pytest.raises(TypeError, match="forgetful does not call it"):
        require_calls(fact)


def test_a_function_with_no_module_is_read_too():
    scope = {"weight": weight}
    exec("def homeless(v): return weight != 1", scope)
    with pytest.raises(TypeError, match="homeless does not call it"):
        require_calls(scope["homeless"])
