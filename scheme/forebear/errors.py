"""The one error family."""

from collections.abc import Mapping


class ForebearError(ValueError):
    """Bad input or usage. The message names the place and the cause."""


class QuestionError(ForebearError):
    """The input can be read in several ways. Each of `answers` has the keywords that choose one.

    The command line prints a whole command for each, with the keywords as flags.
    """

    def __init__(self, doubt: str, *answers: Mapping[str, str | int | bool]) -> None:
        super().__init__(doubt, *answers)
        self.doubt, self.answers = doubt, answers

    def __str__(self) -> str:
        keywords = [", ".join(f"{k}={v!r}" for k, v in each.items()) for each in self.answers]
        return f"{self.doubt} (give {'; or '.join(keywords)})" if keywords else self.doubt


class CycleError(ForebearError):
    """`nodes` is a cycle: each one's parent is the next. Readers turn these into rows and ids."""

    def __init__(self, nodes: list[int]) -> None:
        super().__init__(nodes)
        self.nodes = nodes

    def __str__(self) -> str:
        shown = [str(node) for node in self.nodes[:8]]
        if len(self.nodes) > len(shown):
            shown.append("...")
        chain = " -> ".join([*shown, str(self.nodes[0])])
        return f"parents: node {self.nodes[0]} is its own ancestor ({chain})"


class BugError(ForebearError):
    """No input can cause this."""

    def __str__(self) -> str:
        return f"{self.args[0]}. This is a bug in forebear, not in your tree; please report it"


class CertificateError(BugError):
    """A marker's labels failed their check."""
