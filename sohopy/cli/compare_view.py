"""A comparison in the terminal: its answers first. Strategies are rows, so that any number of them fit."""

import pandas as pd

from sohopy.cli.screen import Screen
from sohopy.report import comparison as tables
from sohopy.studies.comparison.compare import Comparison
from sohopy.studies.comparison.descriptions import quoted
from sohopy.studies.comparison.worth import Worth
from sohopy.system.words import counted


def show_comparison(result: Comparison, screen: Screen) -> None:
    if not result.strategies:
        screen.title(f"{result.provenance.case}: no strategy finished.")
        return
    steps = next(iter(result.strategies.values())).accounts.steps
    screen.title(f"{result.provenance.case}: {counted(len(result.seasons.kept), 'season')}, {steps} steps\n")
    screen.title(result.verdicts[0])
    for verdict in result.verdicts[1:]:
        screen.say(f"\n{verdict}")
    for title, table in tables.rankings(result, screen.units):
        screen.table(table, title)
    screen.say("\n" + "\n".join(tables.key_sentences(result, screen.units)))
    lines = [f"{name}: {result.standings.descriptions[name]}" for name in tables.names_by_footing(result.standings)]
    screen.points(lines, "What each strategy is")
    for title, table in tables.accounts_tables(result):
        screen.table(table, title)
    if (sweep := result.sweep) is not None and len(sweep):
        _show_sweep(result, sweep, screen)
    _say_resumed(result, screen)


def show_worth(result: Worth, screen: Screen) -> None:
    screen.title(f'{result.provenance.case}: what a better forecast than "{result.strategy}" is worth\n')
    screen.title(result.verdicts[0])
    for verdict in result.verdicts[1:]:
        screen.say(verdict)
    screen.table(tables.improvements_table(result, screen.units))
    _say_resumed(result.comparison, screen)


def _say_resumed(result: Comparison, screen: Screen) -> None:
    if result.resumed:
        screen.say(f"\n{result.resumed} of the runs had been saved, and were not made again.")


def _show_sweep(result: Comparison, sweep: pd.DataFrame, screen: Screen) -> None:
    """Strategies that the option leaves alone get a sentence, not rows."""
    option = sweep["option"].iloc[0]
    moved = (sweep["seasons_ahead"] + sweep["seasons_behind"] != 0).groupby(sweep["strategy"]).transform("any")
    if moved.any():
        screen.table(tables.sweep_table(result, sweep[moved], screen.units), f"By {option}")
        screen.say(f"\n{tables.sweep_note(sweep)}")
    if not moved.all():
        screen.say(f"\nThese settings of {option} change nothing for {quoted(sweep['strategy'][~moved].unique())}.")
