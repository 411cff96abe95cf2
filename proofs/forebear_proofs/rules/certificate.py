"""`<scheme>.certificate`: labels that pass `forebear.certificate` are right, on any forest.

The rule prover shows this of fields, as integers. The obligations here tie that to the kernels
which run on packed labels, for any 64-bit words at all. Nothing about a marker is assumed.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

from forebear import schemes
from forebear.backends.words import Truth, select
from forebear.schemes.rules import kernels_for
from forebear_proofs.claims import Claim, Outcome, Settings
from forebear_proofs.kernel.development import proving
from forebear_proofs.kernel.logic import all_of, equal, implies
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.outlines import Labels
from forebear_proofs.kernel.steps import Steps, runs, words
from forebear_proofs.kernel.terms import Machine
from forebear_proofs.rules import LocalRules, prove

_KEY = ("lo", "hi")
# The rules can be met on these. Every claim that calls `label` shows that of far more.
_SHAPES = ((-1,), (-1, 0), (-1, 0, 0), (-1, 0, 1), (-1, 0, 1, 1, 0, 4, 0), (-1, 0, -1, -1, 3))


def certificate_claim(
    name: str,
    settings: Settings,
    codecs: str,
    source: Callable[..., Iterable[Obligation]],
    cases: Sequence[tuple[int, ...]],
    shared: Sequence[Callable[[], Iterable[Obligation]]] = (),
) -> Claim:
    """`source(*case)` gives the `obligations` of one or more of the `codecs`.

    Where one case stands for many codecs, `shared` shows that each of them meets its premises.
    """
    claim = f"{name}.certificate"
    return Claim(
        claim,
        "smt",
        "Labels that meet the local rules are distinct, fit the width, and decode to ancestry; "
        "checking them cannot overflow.",
        f"every tree and forest, any signed 64-bit labels and witnesses; {codecs}",
        {"cases": len(cases)},
        lambda: [
            functools.partial(_prove_rules, name, settings),
            *(proving(claim, settings, each) for each in shared),
            *(proving(claim, settings, source, *case) for case in cases),
        ],
    )


def _prove_rules(name: str, settings: Settings) -> Outcome:
    own = schemes.get(name).rules
    rules = LocalRules(
        own.fields._fields, own.root, own.child, own.follows, own.decode, _KEY, forests=True
    )
    return prove(f"{name}.certificate", rules, settings, _SHAPES)


def _admitting(
    labels: Labels, steps: Steps, width: Truth, name: str, word: Machine
) -> Generator[Obligation, None, Truth]:
    """What `admit` makes of any word. Returns what is then known of the label that it gives."""
    scheme, layout = labels.scheme, labels.layout
    admit = kernels_for(scheme.rules, scheme.well_formed).admit
    admitted, safe = admit(layout, word)
    fits = word >> layout.bits == 0
    cut = select(fits, word, 0)
    is_admitted = implies(fits & scheme.well_formed(layout, word), admitted)
    well_formed = implies(admitted, scheme.well_formed(layout, safe))

    def only_labels_are_admitted() -> Truth:
        admitted, safe = admit(layout, word)
        within = (safe >= 0) & (safe >> layout.bits == 0)
        return within & implies(admitted, safe == word) & (admitted | (safe == 0))

    yield steps.show(f"{name} is admitted if a label", lambda: is_admitted, [])
    yield steps.show(f"{name} is well formed if admitted", lambda: well_formed, [])
    yield steps.show(f"{name} is cut to the width", lambda: labels.in_range(cut), [width])
    steps.generalise(cut=cut)
    yield labels.can_be_judged(steps, f"the cut {name}", cut)
    steps.generalise(well_formed=scheme.well_formed(layout, cut))
    yield steps.show(f"{name} is admitted only if a label", only_labels_are_admitted, [width])
    yield steps.show(f"{name} is then in range", lambda: labels.in_range(safe), [width])
    usable = labels.is_usable(safe)
    yield steps.show(f"{name} is then usable", lambda: usable, [well_formed])
    steps.generalise(**{f"safe_{name}": safe})
    return (yield from labels.outlined(steps, name, safe))


def obligations(
    labels: Labels, case: str, width: Truth = True, examples: Sequence[int] = ()
) -> Iterator[Obligation]:
    """`width` bounds `layout.bits`, where that is symbolic. `examples` spare the solver a search:
    the labels of a root, its child and a second root."""
    scheme, layout, premises = labels.scheme, labels.layout, [*labels.premises, width]
    rules, kernels = scheme.rules, kernels_for(scheme.rules, scheme.well_formed)
    u, v, u_witness, v_witness = words("u v u_witness v_witness")
    (_, u_safe), (v_admitted, v_safe) = kernels.admit(layout, u), kernels.admit(layout, v)

    def fields(safe: Machine, witness: Machine) -> Any:
        found = rules.unpack(layout, safe, witness)
        if type(found) is not rules.fields:
            raise TypeError(f"unpack gives a {type(found).__name__}, not the scheme's fields")
        return found

    def kernels_are_the_rules() -> Truth:
        of_u, of_v = fields(u_safe, u_witness), fields(v_safe, v_witness)
        pair = (layout, u, u_witness, v, v_witness)
        return all_of(
            [
                kernels.root(layout, v, v_witness) == (v_admitted & rules.root(of_v)),
                kernels.child(*pair) == (v_admitted & rules.child(of_u, of_v)),
                kernels.follows(*pair) == rules.follows(of_u, of_v),
            ]
        )

    def decoder_reads_the_fields() -> Truth:
        of_u, of_v = fields(u_safe, u_witness), fields(v_safe, v_witness)
        return scheme.is_ancestor(layout, u_safe, v_safe) == rules.decode(of_u, of_v)

    def key_ignores_the_witness() -> Truth:
        one, other = fields(u_safe, u_witness), fields(u_safe, v_witness)
        return equal(*([getattr(each, field) for field in _KEY] for each in (one, other)))

    steps = Steps(case, premises)
    yield steps.show("the width is a shift count", lambda: runs(u >> layout.bits), [width])
    of_u = yield from _admitting(labels, steps, width, "u", u)
    of_v = yield from _admitting(labels, steps, width, "v", v)
    yield steps.show("unpacking u cannot overflow", lambda: runs(fields(u_safe, u_witness)), [of_u])
    yield steps.show("unpacking v cannot overflow", lambda: runs(fields(v_safe, v_witness)), [of_v])
    yield steps.show("the kernels are the rules", kernels_are_the_rules, [of_u, of_v])
    yield steps.show("the decoder reads the fields", decoder_reads_the_fields, [of_u, of_v])
    yield Obligation(
        f"lo and hi ignore the witness ({case})", premises, key_ignores_the_witness(), "QF_BV"
    )
    # The narrowest codecs hold only two nodes. A fixed witness leaves the solver less to find.
    zero = Machine.of(0)
    root, child, second = map(Machine.of, examples or (u, v, v))
    first = kernels.root(layout, root, zero)
    follows = kernels.follows(layout, root, zero, second, zero)
    for shape, met in {
        "a child": kernels.child(layout, root, zero, child, zero),
        "two roots": kernels.root(layout, second, zero) & follows,
    }.items():
        yield Obligation(
            f"labels can meet the rules on {shape} ({case})", [*premises, first, met], True, "QF_BV"
        )
