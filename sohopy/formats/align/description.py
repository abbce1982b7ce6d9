"""What each file was taken to be, in words, so that a user can catch a misreading."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sohopy.formats.align.selection import Chosen, Reading
from sohopy.formats.align.tracks import Track
from sohopy.formats.faults import quoted
from sohopy.formats.raw import DAY, MONTH, duration_label, label_of
from sohopy.formats.readers.input_file import InputFile, sha256_of
from sohopy.system.casefile.sources import Source
from sohopy.system.words import counted

_NAMES_SHOWN = 6
_NOTES_SHOWN = 12


def input_files(readings: Sequence[Reading], tracks: Sequence[Track], source: Source) -> tuple[InputFile, ...]:
    track_of = {(file, track.name): track for track in tracks for file in track.series.files}
    files = []
    for reading in readings:
        pairs, origin = [(series, track_of[reading.name, series.name]) for series in reading.chosen], reading.path
        path, digest = (origin, sha256_of(origin)) if isinstance(origin, Path) else (Path(origin.name), origin.sha256())
        files.append(InputFile(reading.name, path, digest, _describe(reading, pairs, source)))
    return tuple(files)


def assumptions(tracks: Sequence[Track], source: Source) -> tuple[str, ...]:
    """The tracks' notes as sentences, each once: one that holds for several series names them together."""
    names: dict[str, dict[str, None]] = {}
    for track in tracks:
        for note in track.raw.notes:
            names.setdefault(note.replace(quoted(track.name), "\0", 1), {})[quoted(track.name)] = None
    notes = [f"{source.file} {note}".replace("\0", _listed(list(each))) for note, each in names.items()]
    if len(notes) > _NOTES_SHOWN:
        notes[_NOTES_SHOWN:] = [f"{source.file} has {len(notes) - _NOTES_SHOWN} more warnings like those."]
    return tuple(notes)


def _describe(reading: Reading, pairs: list[tuple[Chosen, Track]], source: Source) -> str:
    if not pairs:
        return f"{reading.format}; none of its series is used: {_listed(list(reading.offered))}"
    kinds: dict[str, list[str]] = {}
    for series, track in pairs:
        name = series.name if series.name in series.aliases else f"{series.name} (from {series.aliases[0]})"
        kinds.setdefault(_convention(track), []).append(name)
    parts = [reading.format, *(f"{_listed(names)}{kind}" for kind, names in kinds.items())]
    return "; ".join([*parts, _extent(reading, pairs, source)])


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def _convention(track: Track) -> str:
    measure = track.measure
    unit = f" in {measure.unit}{' (by default)' if measure.assumed else ''}" if measure.unit else ""
    period = "1mo" if track.spacing == MONTH else duration_label(track.spacing) if track.spacing else "a step"
    if delay := track.measure.is_state and track.raw.delay:
        moment = {DAY: "at the end of each day", MONTH: "at the end of each month"}
        return f"{unit}, read {moment.get(delay) or f'{duration_label(delay)} into each day'}"
    if track.raw.stamp == "instant":
        return f"{unit}, instants{f' every {period}' if track.spacing else ''}"
    return f"{unit}, {'totals' if measure.amount else 'means'} over {period} stamped at the {track.raw.stamp}"


def _extent(reading: Reading, pairs: list[tuple[Chosen, Track]], source: Source) -> str:
    raws = [series.raw for series, _ in pairs]
    zone = " UTC" if raws[0].utc else f" {name}" if (name := source.zone or raws[0].zone) else ""
    stamps = [raw.issues if reading.forecast and raw.issues is not None else raw.times for raw in raws]
    first, last = min(each.min() for each in stamps), max(each.max() for each in stamps)
    dates = f"{label_of(first)}{f' to {label_of(last)}' if last > first else ''}{zone}"
    if not reading.forecast:
        missing = sum(int(np.isnan(track.raw.values).sum()) for _, track in pairs if len(track.series.files) == 1)
        return f"{dates}; {missing:,} missing" if missing else dates
    members = counted(len({member for raw in raws for member in raw.members}), "member")
    issues = len(pairs[0][1].data.issues) if len(pairs[0][1].series.files) == 1 else len(np.unique(stamps[0]))
    return f"{members}, {counted(issues, 'issue')}, {dates}"
