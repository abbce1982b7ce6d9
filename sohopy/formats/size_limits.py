"""How much sohopy will read. Each limit is checked before the memory that it guards is allocated."""

from dataclasses import dataclass

from sohopy.formats.faults import fault


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    remedy: str

    def check(self, count: int, place: str = "") -> None:
        if count > self.most:
            raise fault(f"{count:,} {self.what} are over the limit of {self.most:,}. {self.remedy}", place)


_SPLIT = "Keep only the sites and the years that the case needs."
_TYPO = "Look for a mistyped year, or use a longer step."

FILE_BYTES = Limit(2_000_000_000, "bytes in one file", _SPLIT)
JSON_BYTES = Limit(200_000_000, "bytes of JSON", "Fetch it as CSV, or in pages.")
FILES = Limit(100_000, "files", "Narrow the pattern, or join the files with sohopy convert.")
CASE_BYTES = Limit(5_000_000, "bytes in a case file", "Put long series in an [[observed]] file.")
NESTING = Limit(32, "levels of nesting", "No file that sohopy reads needs so many: check that this is the right one.")
WORKBOOK_BYTES = Limit(500_000_000, "bytes in the unpacked workbook", "Save the sheet as CSV.")
INFLATION = Limit(200, "unpacked bytes for each byte of the workbook", "Save the sheet as CSV.")
SHEET_CELLS = Limit(30_000_000, "cells in a sheet", "Delete any stray cell far from the table, or save it as CSV.")
COLUMNS = Limit(50_000, "columns or series", _SPLIT)
VALUES = Limit(200_000_000, "values", _SPLIT)
MEMBERS = Limit(10_000, "members", "Check that the member column holds ids, or thin the ensemble.")
LEADS = Limit(20_000, "steps in one forecast", _TYPO)
STEPS = Limit(10_000_000, "steps in one record", _TYPO)
