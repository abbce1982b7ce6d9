"""Put forecast tracks together in one archive."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.errors import suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.align.resample import fill_gaps
from sohopy.formats.align.tracks import Grid, Track
from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import NO_MEMBER, duration_label, label_of, times_of
from sohopy.series import ForecastArchive
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.casefile.sources import ForecastSource
from sohopy.system.words import counted

_ONLY_MEMBER = "1"


def archive_of(tracks: Sequence[Track], source: ForecastSource, grid: Grid) -> ForecastArchive:
    """Members are sorted by id, so that the order of the rows and of the files changes nothing."""
    issues = np.unique(np.concatenate([track.data.issues for track in tracks]))
    ids = {member for track in tracks for member in track.raw.members} - {NO_MEMBER}
    members = pd.Index(sorted(ids, key=_natural_order) or [_ONLY_MEMBER])
    limits.MEMBERS.check(len(members))
    limits.VALUES.check(len(issues) * len(members))
    sites = tuple(dict.fromkeys(track.name for track in tracks))
    weights = _weights(tracks, issues, members)
    flows = _flows(tracks, issues, members, sites, grid)
    flows.transpose(0, 2, 1, 3)[weights == 0] = np.nan
    archive = ForecastArchive(
        times_of(issues),
        times_of(grid.floor(issues)),
        pd.Timedelta(seconds=grid.step),
        sites,
        tuple(members),
        flows,
        weights,
        _groups(tracks, source, list(members)),
    )
    return _with_gaps_noted(_trimmed(archive, source), source, grid)


def filled_leads(archive: ForecastArchive) -> Flags:
    """Whether each `[issue, lead]` has any value."""
    return np.asarray(~np.isnan(archive.flows).all(axis=(2, 3)))


def _natural_order(member: str) -> list[tuple[int, str]]:
    """2 comes before 10."""
    return [(len(part), part) if part.isdigit() else (0, part) for part in re.split(r"(\d+)", member)]


def _positions(track: Track, members: pd.Index) -> Ints:
    """A series with no member, beside an ensemble, belongs to every member."""
    own = track.raw.members
    if own == (NO_MEMBER,):
        return np.arange(len(members))
    if NO_MEMBER in own:
        raise fault(f"some series of {quoted(track.name)} have a member id and some have none. Give each one.")
    return members.get_indexer(pd.Index(own))


def _weights(tracks: Sequence[Track], issues: Ints, members: pd.Index) -> Floats:
    weights = np.full((len(issues), len(members)), np.nan)
    for track in [track for track in tracks if track.raw.members != (NO_MEMBER,)] or tracks:
        where = np.ix_(np.searchsorted(issues, track.data.issues), _positions(track, members))
        if (clashes := np.abs(weights[where] - track.data.weights) > 1e-9 * track.data.weights).any():
            issue, member = np.argwhere(clashes)[0]
            raise fault(
                f"member {quoted(track.raw.members[member])} of the issue of {label_of(track.data.issues[issue])} "
                f"has another weight at {quoted(track.name)} than elsewhere. Give all its rows the same."
            )
        weights[where] = np.fmax(weights[where], track.data.weights)
    totals = np.nansum(weights, axis=1, keepdims=True)
    if (unweighted := (totals[:, 0] == 0) & ~np.isnan(weights).all(axis=1)).any():
        raise fault(f"every weight is 0 in the issue of {label_of(issues[unweighted][0])}. Give some member a weight.")
    return np.asarray(np.nan_to_num(weights) / np.where(totals > 0, totals, 1.0))


def _flows(tracks: Sequence[Track], issues: Ints, members: pd.Index, sites: tuple[str, ...], grid: Grid) -> Floats:
    blocks = [(track, *block) for track in tracks for block in track.on_steps(grid, grid.floor(track.data.issues))]
    shape = (len(issues), max(values.shape[1] for _, _, values in blocks), len(members), len(sites))
    limits.VALUES.check(int(np.prod(shape)))
    flows = np.full(shape, np.nan)
    for track, own_issues, values in blocks:
        site = flows[..., sites.index(track.name)]
        where = np.ix_(
            np.searchsorted(issues, track.data.issues[own_issues]),
            np.arange(values.shape[1]),
            _positions(track, members),
        )
        if sum(other.name == track.name for other in tracks) > 1:
            if (np.abs(site[where] - values) > 1e-6 * np.abs(values)).any():
                raise fault(f"files in different formats disagree about {quoted(track.name)}. Keep one for each issue.")
            values = np.fmax(site[where], values)
        site[where] = values
    return flows


def _groups(tracks: Sequence[Track], source: ForecastSource, members: list[str]) -> tuple[str, ...]:
    """The case's groups replace the file's."""
    groups = {} if source.groups else {m: group for track in tracks for m, group in track.raw.groups.items()}
    for group, ids in source.groups.items():
        for member in ids:
            if member not in members:
                raise fault(
                    f"groups.{group} lists the member {quoted(member)}, which is not here. {suggest(member, members)}"
                )
            if groups.setdefault(member, group) != group:
                raise fault(f"member {quoted(member)} is in groups {groups[member]} and {group}. Keep it in one.")
    return tuple(groups.get(member, "") for member in members) if any(groups.values()) else ()


def _trimmed(archive: ForecastArchive, source: ForecastSource) -> ForecastArchive:
    """Without members of weight zero, and without issues and last leads that hold nothing."""
    filled = filled_leads(archive)
    issues = np.asarray(filled.any(axis=1))
    if not issues.any():
        step = duration_label(round(archive.step.total_seconds()))
        raise fault(
            f"no forecast covers a whole step of {step} after its issue time. Check its times, or use a shorter step."
        )
    members, leads = archive.weights[issues].any(axis=0), np.flatnonzero(filled.any(axis=0))[-1] + 1
    if issues.all() and members.all() and leads == archive.leads:
        return archive
    empty = f"{source.file} has {counted(int((~issues).sum()), 'issue')} with no whole step, the first on "
    return replace(
        archive,
        issue_times=archive.issue_times[issues],
        origins=archive.origins[issues],
        members=tuple(np.array(archive.members, dtype=object)[members]),
        flows=archive.flows[issues, :leads].compress(members, axis=2),
        weights=archive.weights[issues].compress(members, axis=1),
        groups=tuple(np.array(archive.groups, dtype=object)[members]) if archive.groups else (),
        warnings=() if issues.all() else (f"{empty}{archive.issue_times[~issues][0]:%Y-%m-%d}: left out.",),
    )


def _with_gaps_noted(archive: ForecastArchive, source: ForecastSource, grid: Grid) -> ForecastArchive:
    """A forecast's later values are known when it is issued, so its gaps can be filled on a straight line."""
    flows = archive.flows
    if longest := source.fill_gaps * grid.in_case_step:
        flows = fill_gaps(flows.reshape(*flows.shape[:2], -1), longest, straight=True).reshape(flows.shape)
    notes = (f"{source.file}{note}" for note in _gap_notes(archive.flows, flows, grid))
    return replace(archive, flows=flows, warnings=(*archive.warnings, *notes))


def _gap_notes(read: Floats, filled: Floats, grid: Grid) -> Iterator[str]:
    if filled is not read and (count := int(np.isnan(read).sum() - np.isnan(filled).sum())):
        yield f": filled {counted(count, 'value')} on a straight line between their neighbours."
    covered = np.flatnonzero(~np.isnan(filled).all(axis=(0, 2, 3)))
    if len(holes := np.flatnonzero(np.diff(covered) > 1)):
        yield (
            f" skips {counted(int(np.ptp(covered)) + 1 - len(covered), 'lead')}, the first after lead "
            f"{covered[holes[0]]}, where plans will end. "
            f"Set fill_gaps = {math.ceil((np.diff(covered).max() - 1) / grid.in_case_step)} to interpolate them."
        )
