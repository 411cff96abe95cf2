"""One palette for every picture, light and dark."""

from string import Template

from forebear.explain.markup import Markup, tag

MONO_SIZE = 12
# Common monospaced fonts advance by at most 0.61 em.
CELL = MONO_SIZE * 0.61

_FONTS = {
    "sans": 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif',
    "mono": 'ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace',
    "mono_size": f"{MONO_SIZE}px",
}
# Name: light, dark. The colours of u and v stay apart under colour blindness.
_COLOURS = {
    "paper": ("#ffffff", "#11151b"),
    "panel": ("#f5f6f8", "#1a2029"),
    "rule": ("#d9dde3", "#323b48"),
    "ink": ("#1b2028", "#e6eaf0"),
    "muted": ("#5b6573", "#9ba6b5"),
    "faint": ("#98a1ae", "#677283"),
    "band": ("#e6e2f7", "#322d55"),
    "u": ("#0b62c4", "#6db3ff"),
    "u_wash": ("#e3effd", "#152b45"),
    "v": ("#b34d00", "#ffa552"),
    "v_wash": ("#fdeedd", "#3a2612"),
    "good": ("#17733a", "#5fd088"),
    "good_wash": ("#e5f5ea", "#14301f"),
    "bad": ("#bf2030", "#ff8089"),
    "bad_wash": ("#fdebec", "#3d1a1e"),
    "unsure": ("#805b00", "#e8bd4f"),
    "unsure_wash": ("#fcf3d6", "#362c10"),
}


def stylesheet(*sheets: str) -> Markup:
    """Fill in `$ink` and the like. CSS variables would do, but not every SVG viewer has them."""
    template = Template("".join(sheets))
    light, dark = (
        template.substitute(_FONTS, **{name: pair[mode] for name, pair in _COLOURS.items()})
        for mode in range(2)
    )
    return tag("style", Markup(f"{light}@media screen and (prefers-color-scheme: dark) {{{dark}}}"))
