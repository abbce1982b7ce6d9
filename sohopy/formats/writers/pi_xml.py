"""Write Delft-FEWS PI-XML, in the schema's order of elements."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

import numpy as np

from sohopy.formats.raw import HOUR
from sohopy.formats.writers.export import Export, Series
from sohopy.system.arrays import Ints

# The first version that has ensembleMemberId.
_ROOT = '<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" version="1.10">'
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_pi_xml(export: Export, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{_ROOT}\n  <timeZone>{export.offset / HOUR}</timeZone>\n')
        for series in export.series:
            stamps = _stamps(series.times)
            for member, values in enumerate(series.values.T.tolist()):
                file.write("  <series>\n    <header>\n")
                file.writelines(f"      {element}\n" for element in _header(export, series, member, stamps))
                file.write("    </header>\n")
                file.writelines(map(_event, stamps, values))
                file.write("  </series>\n")
        file.write("</TimeSeries>\n")


def _stamps(times: Ints) -> list[str]:
    return [f'date="{text[:10]}" time="{text[11:]}"' for text in np.datetime_as_string(times.astype("datetime64[s]"))]


def _element(name: str, text: str) -> str:
    return f"<{name}>{escape(_NOT_IN_XML.sub(' ', text))}</{name}>"


def _header(export: Export, series: Series, member: int, stamps: list[str]) -> Iterator[str]:
    yield _element("type", series.type)
    yield _element("locationId", series.location)
    yield _element("parameterId", series.parameter)
    if series.members:
        yield _element("ensembleId", "sohopy")
        yield _element("ensembleMemberIndex" if series.has_indices else "ensembleMemberId", series.members[member])
    yield f'<timeStep unit="second" multiplier="{export.step}"/>'
    yield f"<startDate {stamps[0]}/>"
    yield f"<endDate {stamps[-1]}/>"
    if series.issue is not None:
        yield f"<forecastDate {_stamps(np.array([series.issue]))[0]}/>"
    yield _element("missVal", "-999.0")
    yield _element("units", series.unit or "1/MWh")
    yield _element("fileDescription", "Written by sohopy" + ("; synthetic" if export.synthetic else ""))


def _event(stamp: str, value: float) -> str:
    written, flag = (repr(value), 0) if np.isfinite(value) else ("-999.0", 9)
    return f'    <event {stamp} value="{written}" flag="{flag}"/>\n'


def write_diagnostics(lines: Iterable[tuple[int, str]], path: Path) -> None:
    """Each line has its level: 0 for a crash, 1 for an error, 2 for a warning and 3 for information."""
    body = (f'  <line level="{level}" description="{escape(_NOT_IN_XML.sub(" ", text))}"/>\n' for level, text in lines)
    root = '<Diag xmlns="http://www.wldelft.nl/fews/PI" version="1.2">'
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n{"".join(body)}</Diag>\n', "utf-8", "replace")
