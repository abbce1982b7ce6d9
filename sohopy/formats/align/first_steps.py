"""The first step of an issue that was made after that step began. The hours before it come from the issue before."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sohopy.formats.align.tracks import Grid, Track
from sohopy.series import ForecastArchive
from sohopy.system.arrays import Floats, Ints

_FINEST = 60  # Seconds.


def with_first_steps(archive: ForecastArchive, tracks: Sequence[Track], grid: Grid) -> ForecastArchive:
    """Complete each first step that its issue covers only in part. With no issue before, its first value holds."""
    lacking = np.isnan(archive.flows[:, 0]).any(axis=(1, 2)) & (archive.issue_times > archive.origins)
    if not lacking.any():
        return archive
    flows, issues = archive.flows[:, 0].copy(), archive.issue_times.as_unit("s").to_numpy().view(np.int64)
    for track in tracks:
        members = [archive.members.index(each) for each in track.raw.members if each in archive.members]
        kept = [each in archive.members for each in track.raw.members]
        means = _completed(track, grid).mean(axis=1)[np.isin(track.data.issues, issues)]
        first = flows[:, :, archive.sites.index(track.name)]
        where = np.ix_(
            np.flatnonzero(np.isin(issues, track.data.issues)), np.array(members or range(len(archive.members)))
        )
        first[where] = np.where(np.isnan(first[where]), means[:, kept] if members else means, first[where])
    return replace(archive, first_steps=dict(zip(archive.issue_times[lacking], flows[lacking], strict=True)))


def _completed(track: Track, grid: Grid) -> Floats:
    """The parts of each issue's first step, `[issue, part, member]`. They are as short as the file's own steps."""
    origins = grid.floor(track.data.issues)
    parts = Grid(max(int(np.gcd.reduce(np.append(track.data.times - grid.offset, grid.step))), _FINEST))
    own, handed_on = (_parts(track, parts, grid.step // parts.step, at) for at in (origins, np.roll(origins, -1)))
    for issue, values in enumerate(own):
        first = np.isnan(values).argmin(axis=0)
        earlier = np.broadcast_to(values[first, np.arange(len(first))], values.shape)
        if issue:
            before = (own if origins[issue] == origins[issue - 1] else handed_on)[issue - 1]
            earlier = np.where(np.isnan(before), earlier, before)
        values[:] = np.where(np.arange(len(values))[:, np.newaxis] < first, earlier, values)
    return own


def _parts(track: Track, parts: Grid, count: int, starts: Ints) -> Floats:
    found = np.full((len(starts), count, len(track.raw.members)), np.nan)
    for issues, values in track.on_steps(parts, starts, count):
        found[issues, : values.shape[1]] = values
    return found
