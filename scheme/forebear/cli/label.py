"""`forebear label`."""

import contextlib
from argparse import Namespace

from forebear import labeling
from forebear.cli import shared
from forebear.codec import Codec
from forebear.errors import ForebearError
from forebear.hierarchy.choosing import choose_table
from forebear.label_tables import writing
from forebear.progress import progress
from forebear.storage.context import counted
from forebear.storage.label_cells import format_of
from forebear.storage.label_columns import INTEGER_IDS, holds_only_labels
from forebear.storage.options import Options
from forebear.storage.outputs import Output, is_same
from forebear.storage.reading import read_table
from forebear.storage.table import Table
from forebear.tree import ids_are_positions


def label(arguments: Namespace) -> int:
    shared.settle_table(arguments)
    in_place = is_same(arguments.file, arguments.output)
    to = Output.of(arguments.output, is_read=in_place)
    name = writing.table_name(to, arguments.table)
    # In place, the reading waits for the output, so that no edit falls between the two.
    tree = None if in_place else shared.read_input(arguments)
    with to.opened([arguments.file], **shared.writing_options(arguments)) as target:
        old = writing.replaced_in(target, name)
        if in_place and not to.is_database:
            old = _own_labels(arguments)
        tree = shared.read_input(arguments) if tree is None else tree
        scheme, editable = _scheme(arguments, old)
        with progress("labelling"):
            sizes = {"capacity": arguments.capacity, "max_depth": arguments.max_depth}
            labels = labeling.label(tree, scheme, editable=editable, **sizes)
        had_integers = old is not None and format_of(old) == INTEGER_IDS
        integer_ids = had_integers if arguments.ids is None else arguments.ids == "integer"
        rows = writing.stored_rows(tree, labels, integer_ids, "keep the ids with --ids text")
        with progress("writing labels"):
            target.stage([writing.contents(target, name, rows, afresh=True)])
        target.publish()
    if editable and ids_are_positions(tree):
        shared.notify("the input has no ids, so `forebear update` cannot match a later version")
    if to.place != "-":
        count, codec = counted(len(tree), "label"), labels.codec
        shared.notify(f"wrote {to.name(name)}: {count} of {codec.bits} bits, codec {codec}")
    return 0


def _own_labels(arguments: Namespace) -> Table:
    """Only a label table may be replaced by its own relabelling."""
    if all(getattr(arguments, role) in (None, role) for role in ("id", "parent", "name")):
        with contextlib.suppress(ForebearError):
            options = Options(**shared.input_options(arguments))
            table = read_table(arguments.output, options, choose_table)
            if holds_only_labels(table.names):
                return table
    what = "the input, and holds more than a label table would keep"
    raise shared.overwriting(arguments.output, what)


def _scheme(arguments: Namespace, old: Table | None) -> tuple[str | None, bool]:
    """And whether it is editable. A table keeps its own, unless a flag says otherwise."""
    if old is not None and arguments.scheme is None and not arguments.editable:
        from forebear.updating.labels import is_editable

        for text in old.text("codec").unique()[:100].to_pylist():  # A new row may have none.
            with contextlib.suppress(ForebearError):
                codec = Codec.parse(text)
                return codec.scheme, is_editable(codec) and arguments.capacity is None
    return arguments.scheme, arguments.editable
