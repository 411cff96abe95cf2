"""`write_labels` and `to_sql` give what their commands give."""

import pytest

import forebear
from forebear import ForebearError
from table_helpers import ANIMALS, succeed


@pytest.fixture
def animals(tmp_path):
    (source := tmp_path / "animals.csv").write_text(ANIMALS)
    tree = forebear.read(source)
    return source, tree, forebear.label(tree)


@pytest.mark.parametrize("ids", ["text", "integer"])
def test_write_labels(animals, ids, tmp_path):
    source, tree, labeling = animals
    forebear.write_labels(tree, labeling, tmp_path / "labels.csv", ids=ids)
    assert (tmp_path / "labels.csv").read_text() == succeed("label", source, "--ids", ids)
    forebear.write_labels(tree, labeling, tmp_path / "zoo.db", table="zoo", ids=ids)
    assert succeed("query", tmp_path / "zoo.db", "--table", "zoo", "Cats", "Lions") == "true\n"
    assert len(forebear.audit(tmp_path / "zoo.db")) == 0


def test_to_sql(animals, tmp_path):
    _, tree, labeling = animals
    forebear.write_labels(tree, labeling, table := tmp_path / "labels.csv")
    for flags, options in [
        (["--inline"], {}),
        (["--under", "2", "--column", "x"], {"under": labeling.labels[1], "column": "x"}),
        (["--function", "f"], {"function": "f"}),
    ]:
        printed = succeed("sql", table, "--dialect", "postgres", *flags)
        assert forebear.to_sql(str(labeling.codec), "postgres", **options) + "\n" == printed


def test_bad_arguments(animals, tmp_path):
    _, tree, labeling = animals
    codec, path = labeling.codec, tmp_path / "labels.csv"
    for cause, call in {
        "an integer each": lambda: forebear.write_labels(forebear.Tree([-1]), labeling, path),
        "not a Labeling": lambda: forebear.write_labels(tree, labeling.labels, path),
        "ids is 'int'": lambda: forebear.write_labels(tree, labeling, path, ids="int"),
        "dialect is 'oracle'": lambda: forebear.to_sql(codec, "oracle"),
        "under is 'Cats'": lambda: forebear.to_sql(codec, "sqlite", under="Cats"),
        "sqlite has no functions": lambda: forebear.to_sql(codec, "sqlite", function="f"),
    }.items():
        with pytest.raises(ForebearError, match=cause):
            call()
    assert not path.exists()
