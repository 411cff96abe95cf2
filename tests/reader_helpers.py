"""Read bytes as a named file, and see the result as plain Python values."""

import io

import pytest

import forebear
from forebear.errors import QuestionError
from forebear.hierarchy.choosing import choose_table
from forebear.storage.options import Options
from forebear.storage.reading import read_table


def read(content, filename="input", **options):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = filename
    return forebear.read(file, **options)


def refusal(content, filename="input", **options):
    with pytest.raises(forebear.ForebearError) as caught:
        read(content, filename, **options)
    message = str(caught.value)
    assert message.startswith(filename)
    assert message.replace("\n  ", " ").isprintable()
    return message


def answers(content, filename="input", **options):
    """The keywords that are offered, when reading asks a question."""
    with pytest.raises(QuestionError) as caught:
        read(content, filename, **options)
    return list(caught.value.answers)


def edges(tree):
    """Each id's parent id, or None."""
    ids = tree.ids.tolist()
    return {id: ids[p] if p >= 0 else None for id, p in zip(ids, tree.parents, strict=True)}


def shape(tree):
    return tree.parents.tolist(), None if tree.names is None else tree.names.tolist()


def read_columns(source, **options):
    return read_table(source, Options(**options), choose_table)
