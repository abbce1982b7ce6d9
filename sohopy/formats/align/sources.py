"""Load the files that a case names, onto the case's clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sohopy.errors import InputError, Problem, collecting, raise_any, suggest
from sohopy.formats.align.archive import archive_of
from sohopy.formats.align.description import assumptions, input_files
from sohopy.formats.align.first_steps import with_first_steps
from sohopy.formats.align.record import record_of
from sohopy.formats.align.selection import Reading, read_source
from sohopy.formats.align.tracks import Grid, Track, tracks_of
from sohopy.formats.faults import blaming, quoted
from sohopy.formats.readers.input_file import InputFile
from sohopy.formats.readers.memory import InMemory
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.sources import ForecastSource, Source
from sohopy.system.money import may_be_same
from sohopy.system.time.clock import DAY, Clock, Step, longest


@dataclass(frozen=True, eq=False)
class Loaded:
    """A source whose series are read and understood, and are yet to be put on steps."""

    source: ForecastSource
    readings: Sequence[Reading]
    tracks: Sequence[Track]
    currency: str | None = None

    @property
    def synthetic(self) -> bool:
        return self.source.synthetic or any(reading.synthetic for reading in self.readings)

    @property
    def warnings(self) -> tuple[str, ...]:
        foreign = (
            f"{self.source.file} gives {quoted(track.name)} in {own.upper()}, and the case counts in {self.currency}. "
            "Its figures were taken as they stand. Convert them, or change `currency`."
            for track in self.tracks
            if (own := track.measure.currency) and self.currency and not may_be_same(own, self.currency)
        )
        return (*foreign, *assumptions(self.tracks, self.source))

    @property
    def offered(self) -> list[str]:
        return list(dict.fromkeys(name for reading in self.readings for name in reading.offered))

    def inputs(self) -> tuple[InputFile, ...]:
        return input_files(self.readings, self.tracks, self.source)

    def lacks(self, name: str) -> InputError:
        hint = f"{suggest(name, self.offered)} `rename` maps a name in the file to another."
        return InputError(Problem(self.source.file, "", f"there is no site {quoted(name)}. {hint}"))


def load_observed(
    sources: Sequence[Source],
    folder: Path,
    clock: Clock,
    wanted: Mapping[str, str],
    held: Mapping[str, InMemory] = {},
    currency: str | None = None,
) -> tuple[Observations, tuple[InputFile, ...]]:
    """Those of the `wanted` series that the files hold. `wanted` gives each one's inside unit."""
    loaded, problems = list[Loaded](), list[Problem]()
    for source in sources:
        with collecting(problems):
            general = ForecastSource.model_construct(**dict(source))
            readings = read_source(general, folder, wanted, forecast=False, held=held.get(source.file))
            tracks = tracks_of(readings, source, wanted, clock.zone, longest_value(clock.step))
            loaded.append(Loaded(general, readings, tracks, currency))
    raise_any(problems)
    return as_observations(loaded, _grid(clock)), tuple(file for each in loaded for file in each.inputs())


def load_forecast(
    source: ForecastSource,
    folder: Path,
    clock: Clock,
    sites: Sequence[str],
    prices: Sequence[str] = (),
    held: Mapping[str, InMemory] = {},
    currency: str | None = None,
) -> tuple[ForecastArchive | None, ForecastArchive | None, tuple[InputFile, ...]]:
    """The flows and the prices, of those `sites` and `prices` that the files hold. With no `sites` all are read."""
    asked = [*sites, *prices] if sites else None
    readings = read_source(source, folder, asked, forecast=True, held=held.get(source.file))
    longest = longest_value(clock.stretches[-1][1])
    tracks = tracks_of(readings, source, dict.fromkeys(prices, ""), clock.zone, longest)
    loaded = Loaded(source, readings, tracks, currency)
    if not loaded.tracks:
        raise loaded.lacks(sites[0])
    parts = ([track for track in loaded.tracks if (track.name in prices) == priced] for priced in (False, True))
    archives = ((part, as_archive(replace(loaded, tracks=part), _grid(clock)) if part else None) for part in parts)
    flows, money = (archive and with_first_steps(archive, part, _grid(clock)) for part, archive in archives)
    return flows, money, loaded.inputs()


def as_observations(loaded: Sequence[Loaded], grid: Grid) -> Observations:
    record = record_of([track for each in loaded for track in each.tracks], grid)
    return replace(
        record,
        files={name: each.source.file for each in loaded for name in each.offered} | dict(record.files),
        synthetic=any(each.synthetic for each in loaded),
        warnings=tuple(dict.fromkeys([*(warning for each in loaded for warning in each.warnings), *record.warnings])),
    )


def as_archive(loaded: Loaded, grid: Grid) -> ForecastArchive:
    with blaming(loaded.source.file):
        archive = archive_of(loaded.tracks, loaded.source, grid)
    return replace(archive, synthetic=loaded.synthetic, warnings=loaded.warnings + archive.warnings)


def longest_value(step: Step) -> int:
    """The seconds that one value of a file may be taken to last, where it is to serve such steps."""
    return round(max(longest(step), DAY).total_seconds())


def _grid(clock: Clock) -> Grid:
    return Grid(round(clock.tick.total_seconds()), round(clock.offset.total_seconds()), clock.longest_step)
