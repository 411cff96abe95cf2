"""Prove something of many layouts at once, by hiding the fields in which they differ."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import Machine


class HiddenFieldError(Exception):
    """Not an AttributeError, which `getattr` and `hasattr` would swallow."""


def only(layout: Any, *fields: str, **symbolic: Machine) -> Any:
    """A stand-in for every layout that shares these fields. Reading another one raises, since
    no value put in its place could fail every test that a kernel might make of it."""
    if unknown := {*fields, *symbolic} - {*layout._fields}:
        raise ValueError(f"{type(layout).__name__} has no field {', '.join(sorted(unknown))}")
    shown = {name: getattr(layout, name) for name in fields} | symbolic
    hidden = ", ".join(name for name in layout._fields if name not in shown)

    def refuse(what: str) -> NoReturn:
        raise HiddenFieldError(
            f"a kernel reads {what}, but one proof stands for layouts that differ in {hidden}"
        )

    def refuse_whole(*arguments: object) -> NoReturn:
        refuse("the whole layout")

    def read(self: object, name: str) -> object:
        if name == "__class__":
            return type(layout)
        return shown[name] if name in shown else refuse(f"layout.{name}")

    whole = "eq", "ne", "hash", "iter", "getitem", "repr"
    members = {f"__{name}__": refuse_whole for name in whole}
    return type("SharedLayout", (), {**members, "__getattribute__": read})()


def together_or_apart(
    together: Iterable[Obligation], apart: Iterable[Iterable[Obligation]]
) -> Iterator[Obligation]:
    """The proof of many layouts at once or, if a kernel tells them apart, a proof of each."""
    try:
        proofs: Iterable[Iterable[Obligation]] = [list(together)]
    except HiddenFieldError:
        proofs = apart
    for proof in proofs:
        yield from proof
