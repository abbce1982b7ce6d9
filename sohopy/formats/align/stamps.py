"""What a series' times mark: the period of a mean, the moment of a reading, or a calendar month."""

from sohopy.formats.align.quantities import Measure
from sohopy.formats.align.selection import Chosen
from sohopy.formats.faults import quoted
from sohopy.formats.raw import DAY, MONTH
from sohopy.system.arrays import Ints
from sohopy.system.casefile.sources import Stamp

_ON_LAST_DAYS = "is dated on the last day of each month, and each value was taken as that of the whole month."


def over_periods(series: Chosen, given: Stamp | None, measure: Measure) -> Chosen:
    """A flow, a power or a price. Periods that the file bounds keep their stamps, whatever is `given`."""
    raw = series.raw
    stamp = given if given and raw.lengths is None else raw.stamp
    series = series.but(stamp="end" if measure.amount and stamp == "instant" else stamp, read_after=None)
    odd = f"gives the {raw.statistic} of {quoted(series.name)}, not the daily mean or any other, but was read so."
    return series.noting(*(() if given else raw.doubts), odd if raw.statistic else "")


def at_reading_times(series: Chosen, own: Stamp | None, general: Stamp | None, *, beside_flows: bool) -> Chosen:
    """A storage or a level at the moment when it was read, with a note on a stamp that could not move it.

    One read at the day's end is what the next day starts with. The series' `own` stamp wins over the file's word, and
    that over the `general` stamp of the whole file. A date with a time of day is the moment already.
    """
    raw, name, series = series.raw, quoted(series.name), series.but(stamp="instant", lengths=None)
    if raw.read_after is not None:
        after = raw.lengths if own == "end" and raw.lengths is not None else raw.read_after * (own != "start")
        return series.but(read_after=after)
    if (delay := raw.delay) == 0:
        return series
    if (raw.times % DAY).any():
        meant = delay or (own or (None if beside_flows else general)) == "end"
        note = f"has times of day for {name}, so no stamp moves a reading to the day's end."
        return series.but(delay=None).noting(note if meant else "")
    if own:
        delay = (delay or DAY) if own == "end" else None
    elif delay is None and general == "end":
        # Flows that end at a date's 00:00 and storages read at its 24:00 would put one row two days apart.
        if beside_flows:
            return series.noting(
                f'has stamp = "end", so its flows end at 00:00 of their date, and {name} was read at that time too. '
                "If a row holds the day's mean and the reading at its end, give only the reading a stamp, as in "
                'stamp = { storage = "end" }.'
            )
        delay = DAY
    if delay == MONTH and not _on_first_days(raw.times):
        delay = DAY  # The dates are the months' last days already.
    return series.but(times=raw.times + (_month_lengths(raw.times) if delay == MONTH else delay or 0), delay=delay)


def by_month(series: Chosen, given: Stamp | None, *, is_state: bool) -> Chosen:
    """Stamp each value at the start of its month, if every time lies between two months.

    A month's last day stands for that month, unless the stamps are said to be starts.
    """
    times, stamp = series.raw.times, series.raw.stamp
    if stamp == "instant" and not is_state:
        return series
    if _on_first_days(times):
        starts = times - _month_lengths(times - DAY) if stamp == "end" else times
    elif not is_state and given != "start" and _on_first_days(times + DAY):
        starts, series = times + DAY - _month_lengths(times), series.noting(_ON_LAST_DAYS if stamp == "start" else "")
    else:
        return series
    return series.but(times=starts, stamp=stamp if is_state else "start", period=MONTH, lengths=_month_lengths(starts))


def _month_lengths(times: Ints) -> Ints:
    months = times.astype("M8[s]").astype("M8[M]")
    lengths: Ints = ((months + 1).astype("M8[s]") - months.astype("M8[s]")).astype("int64")
    return lengths


def _on_first_days(times: Ints) -> bool:
    into_month = times - times.astype("M8[s]").astype("M8[M]").astype("M8[s]").astype("int64")
    return bool(into_month[0] < DAY and (into_month == into_month[0]).all())
