"""What each colour means, on every chart.

The meanings take the colours of Okabe and Ito, and the strategies those of Paul Tol's muted scheme. Both sets were
made for colour-blind readers. Limits, and strategies, also differ by their dashes.
"""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from sohopy.studies.results import Provenance
from sohopy.system.river.limits import ABOVE, BELOW, in_words, type_of

Trace = dict[str, Any]

WATER = "#0072b2"
POWER = "#009e73"
SPILL = "#e69f00"
OVERFLOW = "#8a5a00"
FLOOD = "#d55e00"
SHORTAGE = "#cc79a7"
INK = "#1f2933"
GREY = "#7b8794"
FAINT = "#e8ecef"
FONT = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

_STRATEGY_COLOURS = ("#332288", "#cc6677", "#44aa99", "#999933", "#882255", "#88ccee", "#117733", "#aa4499")
_WATER_SHADES = ("#a8d3ec", "#56a5d6", WATER, "#004a75", "#001f33")
_STAGES = (("#a32a15", "dot"), ("#5c2000", "dashdot"), ("#882255", "longdash"), ("#332288", "longdashdot"))
_DASHES = ("solid", "dash", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "triangle-up", "cross", "triangle-down")


@dataclass(frozen=True)
class Pen:
    """How one thing is drawn, and its name in the key."""

    name: str
    colour: str
    dash: str = "solid"
    width: float = 2.0
    symbol: str = "circle"

    def line(self, **trace: Any) -> Trace:
        line = {"color": self.colour, "dash": self.dash, "width": self.width, **trace.pop("line", {})}
        return {"type": "scatter", "mode": "lines", "line": line, **self._named(), **trace}

    def dots(self, size: Any = 7, **trace: Any) -> Trace:
        marker = {"color": self.colour, "symbol": self.symbol, "size": size, "opacity": 1}
        return self.line(**{"mode": "markers", "marker": marker, "cliponaxis": False, **trace})

    def curve(self, size: Any = 6, **trace: Any) -> Trace:
        return self.dots(size, mode="lines+markers", **trace)

    def area(self, opacity: float, **trace: Any) -> Trace:
        return self.line(**{"fill": "tozeroy", "fillcolor": tint(self.colour, opacity), **trace})

    def bars(self, **trace: Any) -> Trace:
        return {"type": "bar", "marker": {"color": self.colour}, **self._named(), **trace}

    def _named(self) -> Trace:
        return {"name": literal(self.name), "legendgroup": self.name}


# Heights of a dam that the table of limits holds too.
MARKS = {
    "crest": Pen("crest", SPILL, "longdash", 1.6),
    "top_of_dam": Pen("top of the dam", INK, width=1),
    "capacity": Pen("capacity", INK, width=1),
}


def limit_pen(key: str) -> Pen:
    """A physical limit is a thin line of ink. A soft one is dashed, in the colour of its side."""
    if key in MARKS:
        return MARKS[key]
    if key.startswith("flood_stage_"):
        colour, dash = _STAGES[(int(key.rpartition("_")[2]) - 1) % len(_STAGES)]
        return Pen(in_words(key), colour, dash, 1.6)
    limit = type_of(key)
    if not limit.has_rows:
        return Pen(in_words(key), INK, width=1)
    colour, dash = {ABOVE: (FLOOD, "dash"), BELOW: (SHORTAGE, "dashdot"), 0: (GREY, "dot")}[sum(limit.sides)]
    return Pen(in_words(key), colour, dash, 1.4)


EVENT_PENS = {"flood": Pen("flood", FLOOD), "overflow": Pen("overflow", OVERFLOW), "spill": Pen("spill", SPILL)}
ALERT_PENS = (
    Pen("no signal", FAINT),
    Pen("signal, yet to persist", "#f7cfae"),
    Pen("high alert", FLOOD),
    Pen("severe alert", "#5c2000"),
)
_REFERENCE_PENS = {
    "perfect": Pen("perfect", INK, "dot", 1.6, "star"),
    "climatology": Pen("climatology", GREY, "dot", 1.6, "diamond"),
    "persistence": Pen("persistence", GREY, "longdash", 1.6, "x"),
}


def strategy_pens(names: Iterable[str], source: Provenance) -> dict[str, Pen]:
    """Pens go out in the order of the case file, so that a strategy looks the same on every page of its case."""
    names = list(names)
    defined = (name for key in ("forecasts", "strategies") for name in source.settings.get(key, ()))
    own = [name for name in dict.fromkeys([*defined, *names]) if name not in _REFERENCE_PENS]
    return {name: _REFERENCE_PENS.get(name) or _numbered_pen(name, own.index(name)) for name in names}


def _numbered_pen(name: str, number: int) -> Pen:
    lap, colour = divmod(number, len(_STRATEGY_COLOURS))
    return Pen(name, _STRATEGY_COLOURS[colour], _DASHES[lap % len(_DASHES)], 1.6, _SYMBOLS[number % len(_SYMBOLS)])


def group_pens(names: Iterable[str]) -> dict[str, Pen]:
    """Groups of members differ by their marks, since every colour is taken."""
    return {name: Pen(name, (INK, GREY)[n % 2], symbol=_SYMBOLS[n % len(_SYMBOLS)]) for n, name in enumerate(names)}


def water_pens(names: Sequence[str]) -> list[Pen]:
    """Up to five amounts of water, from pale for the least to dark for the most."""
    shades = _WATER_SHADES[(len(_WATER_SHADES) - len(names)) // 2 :]
    return [Pen(name, shade) for name, shade in zip(names, shades, strict=False)]


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def literal(text: str, most: int = 60) -> str:
    """A name as plotly must get it: it would read tags, %{fields} and $formulas$. A long one loses its middle."""
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    return html.escape(text, quote=False).replace("$", "&#36;").replace("{", "&#123;")
