"""The run file that Delft-FEWS's general adapter writes for a module."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from xml.etree import ElementTree

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.readers.text import check_file


@dataclass(frozen=True)
class RunFile:
    """Paths in it are relative to the file itself."""

    path: Path
    root: ElementTree.Element

    @staticmethod
    def read(path: Path) -> "RunFile":
        with blaming(path.name):
            check_file(path, limits.CASE_BYTES)
            try:
                root = ElementTree.parse(path).getroot()
            except (ElementTree.ParseError, LookupError, ValueError) as error:
                raise fault(f"the XML is broken or cut short ({error}). Export it again.") from None
            if (name := root.tag.rpartition("}")[2]) != "Run":
                raise fault(f"the XML is {quoted(name)} and not a FEWS Run. Give the file of exportRunFileActivity.")
        return RunFile(path, root)

    def files(self, *elements: str) -> list[Path]:
        texts = ((each.text or "").strip() for element in elements for each in self.root.iterfind(f"{{*}}{element}"))
        return [self.path.parent / text for text in texts if text]

    @property
    def properties(self) -> Mapping[str, str]:
        return {each.get("key", ""): each.get("value", "").strip() for each in self.root.iterfind("{*}properties/*")}

    def time0(self) -> datetime:
        """The forecast time, with its offset from UTC."""
        stamp = next((each.attrib for each in self.root.iterfind("{*}time0")), {})
        try:
            ahead = timedelta(hours=float(self.root.findtext("{*}timeZone", "")))
            return datetime.fromisoformat(f"{stamp['date']}T{stamp['time']}").replace(tzinfo=timezone(ahead))
        except (KeyError, ValueError, OverflowError):
            needed = '<timeZone>1.0</timeZone> and <time0 date="2024-03-10" time="06:00:00"/>'
            with blaming(self.path.name):
                raise fault(f"the forecast time cannot be read. It needs both of {needed}.") from None
