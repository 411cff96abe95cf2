"""One reading of one input: its name, its options, and what there is to tell the user."""

import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from forebear.errors import ForebearError, QuestionError
from forebear.storage.options import Options, flag_of

SEVERAL_PARENTS = "graphs with several parents are not read"


class LimitError(ForebearError):
    """The input is past one of the limits."""


class OptionError(ForebearError):
    """The `option` names a column that the input lacks, or means nothing for its format."""

    option = ""


@dataclass(frozen=True)
class Context:
    """Notices wait for `announce`, so that a reading that fails gives one message only."""

    source: str
    options: Options
    notices: list[str] = field(default_factory=list)
    # Whether the table will be written back, so that its text and layout must be kept.
    rewriting: bool = False

    def error(self, cause: str, place: str | None = None) -> ForebearError:
        return ForebearError(f"{self.source}{f', {place}' if place else ''}: {cause}")

    def option_error(self, flag: str, cause: str) -> OptionError:
        error = OptionError(f"{self.source}: {flag} {cause}")
        error.option = flag.removeprefix("--").replace("-", "_")
        return error

    def ask(self, doubt: str, *answers: Mapping[str, str | int | bool]) -> QuestionError:
        """Each answer has the options to add, and must work."""
        return QuestionError(f"{self.source}: {doubt}", *answers)

    def error_at(self, data: bytes, offset: int, cause: str) -> ForebearError:
        return self.error(cause, place_in(data, offset))

    def past_limit(self, what: str, option: str) -> LimitError:
        limit = f"{getattr(self.options, option):,} {option.rpartition('_')[2]}"
        flag = flag_of(option)
        return LimitError(f"{self.source}: {what} the limit of {limit}; raise it with {flag}")

    def too_many_nodes(self) -> LimitError:
        return self.past_limit("more than", "max_nodes")

    def too_large(self, what: str = "its content is") -> LimitError:
        return self.past_limit(f"{what} larger than", "max_bytes")

    def check_nodes(self, count: int) -> None:
        if count > self.options.max_nodes:
            raise self.too_many_nodes()

    def check_estimate(self, count: int) -> None:
        """Refuse on a quick count that may run high, where an exact one would be slow."""
        if count > max(self.options.max_nodes, 2**20):
            raise self.too_many_nodes()

    def allow_only(self, options: Collection[str], what: str) -> None:
        """Refuse any other option that is given, but a limit."""
        for option, value in vars(self.options).items():
            if value is not None and option not in options and not option.startswith("max_"):
                raise self.option_error(flag_of(option), f"does not apply to {what}")

    def announce(self) -> None:
        for notice in dict.fromkeys(self.notices):
            logging.getLogger("forebear").info("%s: %s", self.source, notice)
        self.notices.clear()


def place_in(data: bytes, offset: int) -> str:
    """The line and column of a byte of UTF-8 text, both from 1."""
    breaks = data.count(b"\n", 0, offset) + data.count(b"\r", 0, offset)
    line = 1 + breaks - data.count(b"\r\n", 0, offset)
    start = max(data.rfind(b"\n", 0, offset), data.rfind(b"\r", 0, offset)) + 1
    return f"line {line}, column {len(data[start:offset].decode(errors='replace')) + 1}"


def shown(text: str) -> str:
    """A user's text, quoted, shortened, and with nothing in it that a terminal would obey."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(texts: Iterable[str], most: int = 12) -> str:
    items = list(texts)
    return ", ".join(map(shown, items[:most])) + (", ..." if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def reason(error: BaseException) -> str:
    """A library's complaint, as one printable line."""
    line = str(error).strip().partition("\n")[0][:200] or type(error).__name__
    return line if line.isprintable() else ascii(line)
