"""The run file that Delft-FEWS's general adapter writes for a module."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.readers.text import check_file, read_text
from sohopy.formats.readers.xml_tree import Element, parse_xml


@dataclass(frozen=True)
class RunFile:
    """Paths in it are relative to the file itself."""

    path: Path
    root: Element

    @staticmethod
    def read(path: Path) -> "RunFile":
        with blaming(path.name):
            check_file(path, limits.CASE_BYTES)
            if (root := parse_xml(read_text(path).utf8)).name != "Run":
                raise fault(f"the XML is {quoted(root.name)}, not a FEWS Run. Give the file of exportRunFileActivity.")
        return RunFile(path, root)

    def files(self, *elements: str) -> list[Path]:
        texts = (each.text.strip() for element in elements for each in self.root.all(element))
        return [self.path.parent / text for text in texts if text]

    @property
    def properties(self) -> Mapping[str, str]:
        listed = (each.attributes for each in self.root.first("properties").children)
        return {each.get("key", ""): each.get("value", "").strip() for each in listed}

    def time0(self) -> datetime:
        """The forecast time, with its offset from UTC."""
        try:
            stamp, ahead = self.root.first("time0").attributes, timedelta(hours=float(self.root["timeZone"]))
            return datetime.fromisoformat(f"{stamp['date']}T{stamp['time']}").replace(tzinfo=timezone(ahead))
        except (KeyError, ValueError, OverflowError):
            needed = '<timeZone>1.0</timeZone> and <time0 date="2024-03-10" time="06:00:00"/>'
            with blaming(self.path.name):
                raise fault(f"the forecast time cannot be read. It needs both of {needed}.") from None
