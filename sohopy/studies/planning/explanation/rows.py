"""Which row of a limit's table applies, and why."""

import numpy as np

from sohopy.sentences import amount, sentence
from sohopy.simulation.tables import readings
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Flags
from sohopy.system.curves import Curve
from sohopy.system.river.limits import Limit, in_words
from sohopy.system.river.river import River
from sohopy.system.river.tables import ROUNDING, Table
from sohopy.system.time.clock import step_label
from sohopy.system.units import percent


def row_in_words(trace: Trace, limit: Limit, step: int, members: Flags) -> str:
    """Say what the limit's table gives in one step. Where those members differ, the middle one speaks for them."""
    if limit.lookup is None:
        return ""
    situation, table = trace.situation, limit.lookup.table
    which = f"table of {limit_in_words(situation.river, limit)}"
    read = np.sort(np.broadcast_to(readings(situation, limit, trace)[:, step], members.shape)[members])
    reading, shares = float(read[len(read) // 2]), situation.conditions[limit.calendar_key][:, step]
    curve = table.curves[int(shares.argmax())]
    if np.isnan(reading):
        return f"Only the loosest row of the {which} applies, since {table.by} is not known."
    gives = amount(float(shares @ [table.read(each, np.array(reading)) for each in table.curves]), table.unit)
    why = _reading(situation.river, limit, amount(reading, table.by_unit), step)
    among = ", in the middle one of those members" if read[-1] - read[0] > ROUNDING else ""
    return sentence("The {} gives {}{}, since {}{}.", which, gives, _rows(table, curve, reading), why, among)


def limit_in_words(river: River, limit: Limit) -> str:
    if limit.type.named:
        return f'the limit "{limit.type.label}"'
    key = limit.type.level_key if limit.lookup and limit.lookup.storage_at else limit.key
    return f"the {in_words(key or limit.key)} at {river.elements[limit.element].display_name or limit.element}"


def _rows(table: Table, curve: Curve, reading: float) -> str:
    row = int(table.row_of(curve, reading))
    first, following = (amount(curve.x[min(max(each, 0), len(curve.x) - 1)], table.by_unit) for each in (row, row + 1))
    if len(curve.x) == 1:
        return " at any reading"
    if row < 0:
        return sentence(" by its lowest row, that of {}", first)
    if row == len(curve.x) - 1:
        return sentence(" by row {}, which holds from {} up", row + 1, first)
    if table.holds:
        return sentence(" by row {}, which holds from {} to {}", row + 1, first, following)
    return sentence(" between rows {} and {} ({} and {})", row + 1, row + 2, first, following)


def _reading(river: River, limit: Limit, value: str, step: int) -> str:
    assert limit.lookup is not None
    table, terms = limit.lookup.table, limit.lookup.terms
    if not terms:
        return sentence('the newest reading of "{}" is {}', table.by, value)
    name, quantity, _ = terms[0]
    what = f"the {quantity} at {river.elements[name].display_name or name}" if table.by.startswith(name) else table.by
    if table.ahead:
        chance, span = percent(table.ahead.exceeded), step_label(table.ahead.span)
        return sentence("the forecast gives {} a {} chance of passing {} within {}", what, chance, value, span)
    if quantity in ("storage", "level"):
        return sentence("{} is {} {}", what, value, "as that step begins" if step else "now")
    return sentence("{} is {} in the step before", what, value)
