"""Write HTML and SVG so that text is escaped unless it was built here."""

import html
import unicodedata

from rich.cells import cell_len, set_cell_size

# Controls, format characters (which can reverse text), surrogates, line breaks, non-characters.
_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp", "Cn"}
# These shape Persian and Indic words, and emoji.
_JOINERS = "\u200c\u200d"
_VOID = {"meta", "link", "circle", "line", "path", "rect"}


class Markup(str):
    """Text that is already safe."""


def printable(text: str) -> str:
    """Spell out, as Python would, whatever a terminal might obey or XML would reject."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _INVISIBLE and character not in _JOINERS
        else character
        for character in text
    )


def clipped(text: str, cells: int) -> str:
    """At most `cells` wide in a monospaced font."""
    return text if cell_len(text) <= cells else set_cell_size(text, cells - 1).rstrip() + "…"


def _escaped(text: str) -> str:
    if isinstance(text, Markup):
        return text
    return html.escape("\n".join(map(printable, text.split("\n"))))


def join(*children: str) -> Markup:
    return Markup("".join(map(_escaped, children)))


def tag(element: str, /, *children: str, **attributes: str | float) -> Markup:
    """Spell `class` as `class_`, and `aria-label` as `aria_label`. Empty attributes are dropped."""
    opening = element
    for name, value in attributes.items():
        text = _escaped(value) if isinstance(value, str) else f"{value:.1f}".removesuffix(".0")
        if text:
            opening += f' {name.rstrip("_").replace("_", "-")}="{text}"'
    if element in _VOID and not children:
        return Markup(f"<{opening}/>\n")
    return Markup(f"<{opening}>{join(*children)}</{element}>")
