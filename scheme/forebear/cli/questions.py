"""Turn a question about the input into a whole command for each answer."""

import shlex
from collections.abc import Mapping, Sequence

from forebear.errors import QuestionError
from forebear.storage.options import flag_of
from forebear.storage.servers.urls import Url


def with_commands(question: QuestionError, line: Sequence[str]) -> str:
    """`line` is the command's arguments, with no password in them."""
    doubt = question.doubt
    if any(isinstance(word, Url) and word.password for word in line):
        doubt += "\n(The password is left out: put it back, or set PGPASSWORD or MYSQL_PWD.)"
    return "\n  ".join([doubt, *(_command(line, each) for each in question.answers)])


def _command(line: Sequence[str], answer: Mapping[str, str | int | bool]) -> str:
    flags = {flag_of(keyword): value for keyword, value in answer.items()}
    end = line.index("--") if "--" in line else len(line)
    words, given = ["forebear"], iter(line[:end])
    for word in given:
        if word.partition("=")[0] not in flags:
            words.append(word)
        elif "=" not in word and flags[word] is not True:
            next(given, None)  # The value that the answer replaces.
    return shlex.join([*words, *as_flags(answer), *line[end:]])


def as_flags(keywords: Mapping[str, str | int | bool]) -> list[str]:
    words = []
    for keyword, value in keywords.items():
        pair = [flag_of(keyword)] if value is True else [flag_of(keyword), str(value)]
        words += ["=".join(pair)] if str(value).startswith("-") else pair
    return words
