import pkgutil
import shlex

import pytest

from forebear.cli import main, usage

COMMANDS = [command.__name__ for command in usage.COMMANDS]


def printed_by(arguments, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    return capsys.readouterr().out


def test_no_arguments_lists_the_commands(capsys):
    assert {*COMMANDS} <= {*printed_by([], capsys).split()}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_examples_that_parse(name, capsys):
    lines = printed_by([name, "--help"], capsys).splitlines()
    examples = [line for line in lines if line.startswith(f"  forebear {name} ")]
    assert examples
    for example in examples:
        assert pkgutil.resolve_name(usage.parse(shlex.split(example)[1:]).run)
