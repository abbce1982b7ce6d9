"""`sohopy check`"""

from dataclasses import replace
from typing import TYPE_CHECKING

from sohopy.cli.common import CaseFile, Json
from sohopy.sentences import with_flags

if TYPE_CHECKING:
    import pandas as pd

    from sohopy.cli.screen import Screen
    from sohopy.studies.check import Inventory


def check(case: CaseFile, as_json: Json = False) -> None:
    """List every fault in a case; or else what was read, with units and dates."""
    from sohopy.case import load_case
    from sohopy.cli.screen import Screen
    from sohopy.formats.writers.output import json_text
    from sohopy.report.units import Units
    from sohopy.studies.check import take_inventory

    inventory = take_inventory(load_case(case))
    inventory = replace(inventory, warnings=tuple(map(with_flags, inventory.warnings)))
    if as_json:
        print(json_text(inventory.summary()))
    else:
        with inventory.wall_clock.in_force():
            _show(inventory, Screen(Units()))


def _show(inventory: "Inventory", screen: "Screen") -> None:
    source = inventory.provenance
    screen.title(f"{source.case}: no faults.")
    if source.note:
        screen.say(source.note)
    screen.say(inventory.clock)
    for name, table in inventory.tables().items():
        if len(table):
            screen.table(_alike_as_one(table) if name == "files" else table, name.capitalize().replace("_", " "))
    screen.warn(inventory.warnings)


def _alike_as_one(files: "pd.DataFrame") -> "pd.DataFrame":
    """Show files that differ only in their numbers, as the issues of one forecast do, as the last of them."""
    kinds = (files["file"] + files["read_as"]).str.replace(r"\d{4}[-\dT: ]*", "", regex=True)
    others = kinds.map(kinds.value_counts() - 1)
    names = files["file"].where(others == 0, files["file"] + " and " + others.astype(str) + " more like it")
    return files.assign(file=names)[~kinds.duplicated(keep="last")]
