"""When a storage or a level was read."""

from dataclasses import replace

from sohopy.formats.align.months import month_lengths, on_first_days
from sohopy.formats.align.rows import Rows
from sohopy.formats.faults import quoted
from sohopy.formats.raw import DAY, MONTH
from sohopy.system.casefile.sources import Stamp


def at_reading_times(
    rows: Rows, own: Stamp | None, general: Stamp | None, *, beside_flows: bool
) -> tuple[Rows, tuple[str, ...]]:
    """A storage or a level at the moment when it was read, and notes on a stamp that could not move it.

    One read at the day's end is what the next day starts with. The series' `own` stamp wins over the file's word, and
    that over the `general` stamp of the whole file. A date with a time of day is the moment already.
    """
    raw, name = rows.raw, quoted(rows.name)
    if raw.read_after is not None:
        after = raw.lengths if own == "end" and raw.lengths is not None else raw.read_after * (own != "start")
        return replace(rows, raw=replace(raw, read_after=after, lengths=None)), ()
    delay, notes = raw.delay, tuple[str, ...]()
    if delay == 0:
        pass
    elif (raw.times % DAY).any():
        if delay or (own or (None if beside_flows else general)) == "end":
            notes = (f"has times of day for {name}, so no stamp moves a reading to the day's end.",)
        delay = None
    elif own:
        delay = (delay or DAY) if own == "end" else None
    elif delay is None and general == "end" and not beside_flows:
        delay = DAY
    elif delay is None and general == "end":
        # Flows that end at a date's 00:00 and storages read at its 24:00 would put one row two days apart.
        notes = (
            f'has stamp = "end", so its flows end at 00:00 of their date, and {name} was read at that time too. If a '
            "row holds the day's mean and the reading at its end, give only the reading a stamp, as in "
            'stamp = { storage = "end" }.',
        )
    if delay == MONTH and not on_first_days(raw.times):
        delay = DAY  # The dates are the months' last days already.
    shift = month_lengths(raw.times) if delay == MONTH else delay or 0
    return replace(rows, raw=replace(raw, times=raw.times + shift, delay=delay, lengths=None)), notes
