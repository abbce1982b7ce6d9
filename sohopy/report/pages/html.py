"""A page as one HTML file that needs nothing else."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from sohopy.formats.writers.output import json_text
from sohopy.report.charts.chart import key_of
from sohopy.report.charts.style import FONT, Trace
from sohopy.report.pages.page import Page
from sohopy.report.units import Units, cells, is_numeric
from sohopy.sentences import amount
from sohopy.studies.results import Provenance, Result
from sohopy.system.arrays import Floats
from sohopy.system.river.named_limits import NamedLimit

# Plotly's script takes 5 MB. These keep the rest of the page under 8 MB, whatever the size of the result.
MOST_POINTS = 600_000
MOST_CELLS = 12_000
_SHORT_SERIES = 40
_UNITS = {"storage": "hm3", "level": "m", "fix": "m3/s"}


@dataclass(frozen=True)
class _Grid:
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    left_out: int


@cache
def templates_with(*packages: str) -> Environment:
    """Load the report's templates, and those of other packages that extend them."""
    loader = ChoiceLoader([PackageLoader(package) for package in ("sohopy.report", *packages)])
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {"grid": _grid, "key": key_of, "entries": _entries, "unbroken": _unbroken}
    templates.globals["font"] = FONT
    templates.tests["a"] = lambda block, kind: type(block).__name__ == kind
    return templates


def page_html(page: Page, result: Result, units: Units) -> str:
    content = page_content(page, result.provenance, result.warnings, units)
    script = files("plotly") / "package_data" / "plotly.min.js"
    plotly = script.read_text(encoding="utf-8") if content["figures"] else ""
    return templates_with().get_template("report.html").render(content, plotly=plotly)


def page_content(page: Page, source: Provenance, warnings: Iterable[str], units: Units) -> dict[str, Any]:
    """Gather what report.html shows."""
    points = sum(len(trace["y"]) for chart in page.charts for trace in chart.traces if _is_long_series(trace))
    stride = math.ceil(points / MOST_POINTS)
    figures = {
        chart.name: _plain({"data": [_shortened(trace, stride) for trace in chart.traces], "layout": chart.layout})
        for chart in page.charts
    }
    shown = [units.sentence(warning) for warning in warnings if warning != page.notice]
    content = {"page": page, "units": units, "source": source, "options": options_text(source, units)}
    return content | {"warnings": shown, "figures": figures, "stride": stride}


def options_text(source: Provenance, units: Units) -> str:
    """Write the call's own arguments. Each figure has its unit, and in US units its equivalent too."""

    def entries(key: str, value: Any, unit: str) -> Iterator[str]:
        if isinstance(value, Mapping):
            for name, inner in value.items():
                limit = key == "used" and NamedLimit.model_validate(source.settings["limits"][name])
                yield from entries(key if name is None else f"{key}.{name}", inner, limit.unit if limit else unit)
        elif unit and isinstance(value, Real):
            yield f"{key} = {units.with_equivalents(amount(float(value), unit, 'g'))}"
        else:
            yield from _entries({key: value})

    return ", ".join(line for key, value in source.options.items() for line in entries(key, value, _UNITS.get(key, "")))


def _grid(table: pd.DataFrame, units: Units) -> _Grid:
    table = units.headed(table)
    texts = cells(table.head(max(MOST_CELLS // table.shape[1], 10)))
    numeric = [position > 0 and is_numeric(column) for position, (_, column) in enumerate(texts.items())]
    return _Grid(list(table.columns), numeric, texts.to_numpy().tolist(), len(table) - len(texts))


def _entries(settings: Mapping[str, Any], within: str = "") -> Iterator[str]:
    """Write a line for each setting, as in `time.horizon = 10`."""
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from _entries(value, f"{within}{key}.")
        else:
            yield f"{within}{key} = {json.dumps(json.loads(json_text(value)), ensure_ascii=False)}"


def _unbroken(text: str) -> Markup:
    """Keep each date on one line, since a browser would break it at its hyphens."""
    return Markup(re.sub(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:00| \d\d:\d\d)?", _time, str(escape(text))))


def _time(found: re.Match[str]) -> str:
    return f"<time>{found[0][: len('YYYY-MM-DD HH:MM')].replace('T', ' ')}</time>"


def _is_long_series(trace: Trace) -> bool:
    return "dx" in trace and trace["type"] == "scatter" and len(trace["y"]) > _SHORT_SERIES


def _shortened(trace: Trace, stride: int) -> Trace:
    if stride < 2 or not _is_long_series(trace):
        return trace
    values = extremes(trace["y"], stride)
    return {**trace, "y": values, "dx": trace["dx"] * (len(trace["y"]) - 1) / (len(values) - 1)}


def extremes(values: Floats, stride: int) -> Floats:
    """Keep the lowest and the highest of every 2 x `stride` values, in their order, so that no peak is lost."""
    blocks = np.pad(values, (0, -len(values) % (2 * stride)), mode="edge").reshape(-1, 2 * stride)
    picks = [np.nan_to_num(sign * blocks, nan=np.inf).argmin(axis=1) for sign in (1, -1)]
    return np.take_along_axis(blocks, np.sort(np.column_stack(picks)), axis=1).ravel()


def _plain(value: Any) -> Any:
    """Turn a value into plain ones for JSON. Arrays keep six figures of their largest value."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        known = np.isfinite(value)
        decimals = 5 - math.floor(math.log10(np.abs(value[known]).max(initial=0) or 1))
        return np.where(known, value.round(decimals).astype(object), np.array(None)).tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
