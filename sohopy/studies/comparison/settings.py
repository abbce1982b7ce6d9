"""Strategies as a case file writes them, so that a study can vary their keys."""

from collections.abc import Mapping
from typing import Any

from sohopy.case import Case
from sohopy.case.keys import key_text
from sohopy.errors import InputError, bad_argument
from sohopy.studies.comparison.footing import YARDSTICKS, Footing
from sohopy.system.casefile.strategy import AUTO, WITHOUT_FORECAST


def strategy_table(case: Case, name: str) -> dict[str, Any]:
    """Spell a strategy out, since a forecast or a built-in name has no entry of its own."""
    strategy = case.strategy(name)[1]
    naming = {"auto": strategy.auto, "forecast": strategy.forecast, "risk_curve": strategy.risk_curve}
    return naming | dict(case.document.get("strategies", {}).get(name, {}))


def raw_and_corrected(case: Case, names: list[str]) -> tuple[Case, list[str]]:
    """Put each forecast on the footing of `auto`, as it comes and as `auto` corrects it. Return their names too."""
    footing, tables = dict(Footing.of(case.strategy(AUTO)[1]).keys), {}
    for name in names or case.forecasts:
        table = strategy_table(case, name) | footing
        if table["auto"] or table["forecast"] in WITHOUT_FORECAST:
            raise InputError(bad_argument("corrected", f'"{name}" is no forecast as it comes. Leave it out.'))
        tables[name] = table
        if name not in YARDSTICKS:
            tables[f"{name} corrected"] = table | {"auto": True}
    if not tables:
        raise case.fault("forecasts", "the case has no forecast to correct. Add a [forecasts.NAME] table.")
    return case.with_options({key_text("strategies", name): table for name, table in tables.items()}), list(tables)


def setting_text(setting: object) -> str:
    """Write a value as a case file would, but with no quotes around words."""
    if isinstance(setting, Mapping):
        return "{" + ",".join(f"{key}={setting_text(value)}" for key, value in setting.items()) + "}"
    if isinstance(setting, list | tuple):
        return "[" + ",".join(map(setting_text, setting)) + "]"
    return str(setting).lower() if isinstance(setting, bool) else str(setting)
