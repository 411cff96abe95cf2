"""What every scheme proves of its packed labels: of any word, for the certificate, audits and
range scans; and of the marker's, on the way to its theorem."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from forebear.backends.words import Truth, select
from forebear.schemes.base import Scheme
from forebear.schemes.rules import kernels_for
from forebear_proofs.kernel.facts import Citation, Definition, Fact, lemma
from forebear_proofs.kernel.logic import all_of, between, equal, implies, no_overflow
from forebear_proofs.kernel.obligation import Obligation
from forebear_proofs.kernel.terms import INT64, Machine, Node
from forebear_proofs.theory.labels import answer, certified, fits, label, passes
from forebear_proofs.theory.scope import layout_of
from forebear_proofs.theory.tree import first_node, second_node
from forebear_proofs.theory.word_lemmas import Family, Goals, Script, WordFact, WordLemma
from forebear_proofs.vcgen.opaque import opaque
from forebear_proofs.vcgen.steps import Steps, runs, words

# The fields that tell nodes apart.
KEY = ("lo", "hi")


class Abstraction(NamedTuple):
    """Costly terms that later steps may forget. A wrong abstraction can only fail a step."""

    # What the kernels compute from a label.
    terms: Mapping[str, Machine]
    # All that later steps need to know. The more codecs share its bounds, the less is solved.
    known: Truth


def of_ends(**ends: Machine) -> Abstraction:
    """For a decoder that only compares these, and may add 1 to them."""
    return Abstraction(ends, all_of(each < INT64[-1] for each in ends.values()))


def unpacked(scheme: Scheme[Any], layout: Any, label: Any, witness: Any) -> Any:
    kind = scheme.rules.fields
    found = opaque(scheme.rules.unpack, layout, label, witness, results=len(kind._fields))
    if type(found) not in {kind, tuple}:
        raise TypeError(f"unpack gives a {type(found).__name__}, not the scheme's fields")
    return kind(*found)


def _in_range(family: Family, word: Machine) -> Truth:
    return between(0, word, (1 << family.most_bits) - 1)


def _is_usable(scheme: Scheme[Any], layout: Any, word: Machine) -> Truth:
    """The certificate puts 0 in place of a word that is no label."""
    return (word == 0) | scheme.well_formed(layout, word)


def _can_be_stored(layout: Any, pack: Callable[[], Any]) -> Truth:
    word = pack()
    fits_its_dtype = between(0, word, INT64[-1]) & implies(layout.bits <= 31, word < 2**31)
    return no_overflow(pack) & fits_its_dtype


def is_label(scheme: Scheme[Any], layout: Any, pack: Callable[[], Any]) -> Truth:
    within = opaque(fits, layout, pack()) & opaque(scheme.well_formed, layout, pack())
    return _can_be_stored(layout, pack) & within


@dataclass(frozen=True, eq=False)
class Codecs:
    """How the proofs on words cover a scheme's codecs."""

    scheme: Scheme[Any]
    # Of a usable label, under a layout.
    abstraction: Callable[[Any, Machine], Abstraction]
    # Codecs for which this gives one text are proved together.
    case_of: Callable[[Any], str] = lambda layout: f"L={layout.levels}"
    # The cases of `quick`, if not all.
    quick: Sequence[str] = ()
    # The fields whose ranges the scheme's own kernels need, where a family differs in them.
    reads: Sequence[str] = ()
    # For `rules_can_be_met`.
    examples: Callable[[Any], Sequence[int]] = lambda layout: ()

    @functools.cached_property
    def kernels_are_the_rules(self) -> WordFact:
        scheme = self.scheme
        return self.certificate().at(lambda u, v: (*certified(scheme, u), *certified(scheme, v)))

    def is_stored(self, label_is: Definition, *using: Fact) -> Fact:
        """All that a marker's loop needs of the codec."""

        @lemma(label_is, *using)
        def label_can_be_stored(v: Node) -> Truth:
            return label_is(v) & _can_be_stored(layout_of(self.scheme), lambda: label_is.value(v))

        return label_can_be_stored

    def stand_for(self, fields: Callable[[Node], Any], *using: Fact | Citation, **how: Any) -> Fact:
        """All that a theorem needs of the codec. `how` is for `lemma`."""
        scheme, rules = self.scheme, self.scheme.rules

        @lemma(*using, self.kernels_are_the_rules.at(first_node, second_node), **how)
        def labels_stand_for_their_fields(u: Node, v: Node) -> Truth:
            of_u, of_v = fields(u), fields(v)
            holds = [
                answer(scheme, u, v) == rules.decode(of_u, of_v),
                implies(label(u) == label(v), (of_u.lo == of_v.lo) & (of_u.hi == of_v.hi)),
                opaque(fits, layout_of(scheme), label(v)),
                implies(rules.root(of_v), passes(scheme, "root", v)),
                implies(rules.child(of_u, of_v), passes(scheme, "child", u, v)),
                implies(rules.follows(of_u, of_v), passes(scheme, "follows", u, v)),
            ]
            return all_of(holds)

        return labels_stand_for_their_fields

    def _can_be_judged(self, steps: Steps, family: Family, name: str, word: Machine) -> list[Truth]:
        using = [*(family.within[each] for each in self.reads), _in_range(family, word)]
        steps.show(
            f"well_formed cannot overflow on {name}",
            lambda: runs(self.scheme.well_formed(family.layout, word)),
            using,
        )
        return using

    def _abstracted(self, steps: Steps, family: Family, name: str, word: Machine) -> Truth:
        """Of a word that is in range and usable. Returns what is then known of it."""
        layout = family.layout
        using = self._can_be_judged(steps, family, name, word)
        using.append(_is_usable(self.scheme, layout, word))
        steps.show(
            f"what {name} holds is bounded", lambda: self.abstraction(layout, word).known, using
        )
        terms, known = self.abstraction(layout, word)
        steps.generalise(**{f"{name}_{part}": term for part, term in terms.items()})
        return known

    def geometry(self, family: Family) -> list[Obligation]:
        """What audits and range scans rely on. It holds of damaged labels too, if well formed."""
        scheme, layout = self.scheme, family.layout
        u, v = pair = words("u v")
        premises = [(f"the range of {each}", family.within[each]) for each in self.reads]
        premises += [("in range", _in_range(family, each)) for each in pair]
        premises += [("usable", _is_usable(scheme, layout, each)) for each in pair]
        steps = Steps(f"the geometry, {family.case}", premises)
        known = [self._abstracted(steps, family, "u", u), self._abstracted(steps, family, "v", v)]

        def region_is_the_decoder() -> Truth:
            (left, top, corner), (x, y) = scheme.region(layout, u), scheme.point(layout, v)
            inside = (y <= top) & ((x > left) | ((x == left) & (y < corner)))
            return scheme.is_ancestor(layout, u, v) == inside

        steps.show("the audit's region is the decoder", region_is_the_decoder, known)
        if (descendant_range := scheme.descendant_range) is not None:

            def range_is_the_decoder() -> Truth:
                low, high = descendant_range(layout, u)
                return scheme.is_ancestor(layout, u, v) == ((low <= v) & (v < high))

            steps.show("the descendant range is the decoder", range_is_the_decoder, known)
        return steps.obligations

    def certificate(self) -> WordLemma:
        """The certificate's kernels and the decoder apply the scheme's rules to the fields."""
        scheme, rules = self.scheme, self.scheme.rules
        kernels = kernels_for(rules, scheme.well_formed)

        def shows(layout: Any, u: Any, u_witness: Any, v: Any, v_witness: Any) -> Goals:
            def fields(word: Any, witness: Any) -> Any:
                return unpacked(scheme, layout, opaque(kernels.admit, layout, word)[1], witness)

            def admits_just_labels(word: Any) -> Truth:
                admitted, safe = opaque(kernels.admit, layout, word)
                is_label = opaque(fits, layout, safe) & implies(admitted, safe == word)
                return is_label & (admitted | (safe == 0))

            def kernels_are_the_rules() -> Truth:
                of_u, of_v, own = fields(u, u_witness), fields(v, v_witness), kernels
                admitted, pair = opaque(own.admit, layout, v)[0], (u, u_witness, v, v_witness)
                return (
                    (opaque(own.root, layout, v, v_witness) == (admitted & rules.root(of_v)))
                    & (opaque(own.child, layout, *pair) == (admitted & rules.child(of_u, of_v)))
                    & (opaque(own.follows, layout, *pair) == rules.follows(of_u, of_v))
                )

            def decoder_reads_the_fields() -> Truth:
                safe = [opaque(kernels.admit, layout, word)[1] for word in (u, v)]
                decoded = rules.decode(fields(u, u_witness), fields(v, v_witness))
                return opaque(scheme.is_ancestor, layout, *safe) == decoded

            def key_ignores_the_witness() -> Truth:
                both = fields(u, u_witness), fields(u, v_witness)
                return equal(*([getattr(each, name) for name in KEY] for each in both))

            def admits_every_label(word: Any) -> Truth:
                within = opaque(fits, layout, word)
                well_formed = opaque(scheme.well_formed, layout, select(within, word, 0))
                return opaque(kernels.admit, layout, word)[0] == (within & well_formed)

            return {
                "u is admitted just if a label": lambda: admits_every_label(u),
                "v is admitted just if a label": lambda: admits_every_label(v),
                "u is kept if admitted": lambda: admits_just_labels(u),
                "v is kept if admitted": lambda: admits_just_labels(v),
                "the kernels are the rules": kernels_are_the_rules,
                "the decoder reads the fields": decoder_reads_the_fields,
                "lo and hi ignore the witness": key_ignores_the_witness,
            }

        def admit(script: Script, layout: Any, name: str, word: Machine, witness: Machine) -> Truth:
            family, width = script.family, script.family.within["bits"]
            admitted, safe = kernels.admit(layout, word)
            cut = select(fits(layout, word), word, 0)
            well_formed = implies(admitted, scheme.well_formed(layout, safe))
            script.show(f"{name} is well formed if admitted", lambda: well_formed, [])
            script.show(
                f"{name} is cut to the width",
                lambda: runs(word >> layout.bits) & _in_range(family, cut),
                [width],
            )
            script.generalise(cut=cut)
            self._can_be_judged(script, family, f"the cut {name}", cut)
            script.generalise(well_formed=scheme.well_formed(layout, cut))
            script.reach(f"{name} is admitted just if a label", [])
            script.reach(f"{name} is kept if admitted", [width])
            script.show(f"{name} is then in range", lambda: _in_range(family, safe), [width])
            usable = _is_usable(scheme, layout, safe)
            script.show(f"{name} is then usable", lambda: usable, [well_formed])
            script.generalise(**{f"safe_{name}": safe})
            known = self._abstracted(script, family, name, safe)
            script.show(
                f"unpacking {name} cannot overflow",
                lambda: runs(unpacked(scheme, layout, safe, witness)),
                [known],
            )
            return known

        def proof(script: Script, layout: Any, *given: Machine) -> None:
            known = [admit(script, layout, "u", *given[:2]), admit(script, layout, "v", *given[2:])]
            for goal in script.goals:
                script.reach(goal, known)

        return WordLemma("the kernels are the rules", scheme, lambda *_: iter(()), shows, proof)


def rules_can_be_met(
    scheme: Scheme[Any], family: Family, examples: Sequence[int]
) -> Iterator[Obligation]:
    """`examples` spare the solver a search: the labels of a root, its child and a second root."""
    kernels, layout = kernels_for(scheme.rules, scheme.well_formed), family.layout
    # The narrowest codecs hold only two nodes. A fixed witness leaves the solver less to find.
    u, v = words("u v")
    root, child, second, zero = map(Machine.of, (*(examples or (u, v, v)), 0))
    follows = kernels.follows(layout, root, zero, second, zero)
    for shape, met in {
        "a child": kernels.child(layout, root, zero, child, zero),
        "two roots": kernels.root(layout, second, zero) & follows,
    }.items():
        premises = [family.is_one_of_them, kernels.root(layout, root, zero), met]
        yield Obligation(
            f"labels can meet the rules on {shape} ({family.case})", premises, True, "QF_BV"
        )
