"""A figure as people type it, in a command's option or a field of the desk."""

import re

from sohopy.system.units import US_UNITS, to_inside

# A comma counts only where it parts thousands, as sohopy prints them: "12,5" could be either, and so is neither.
_TYPED = re.compile(
    r"(?P<number>[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
    r"(?:\s*(?P<unit>[^\W\d].*|%)|\s+(?P<scaled>10\S*[^\W\d].*))?"
)


def typed_quantity(text: str, unit: str, bare: str | None) -> float:
    """Read "2500cfs", "86,138" or "25%" into the inside `unit`. Raises ValueError with the remedy.

    `bare` is the unit of a number that has none. With None, one that would differ in US units is refused.
    """
    found = _TYPED.fullmatch(text.replace("\N{MINUS SIGN}", "-").strip())
    given = found and (found["unit"] or found["scaled"])
    if not found or (given and not unit and given != "%"):
        raise ValueError(f'"{text:.40}" is not a number. Write it as 1250.5, with a point before any decimals.')
    number = found["number"].replace(",", "")
    if not unit:
        return to_inside(float(number) / (100 if given else 1), unit)
    if not given and bare is None and unit in US_UNITS and float(number):
        choices = f'"{found["number"]} {US_UNITS[unit]}" or "{found["number"]} {unit}"'
        raise ValueError(f"with US units a number needs its unit, so that it is not misread. Write {choices}.")
    return to_inside(f"{number} {given or bare or unit}", unit)
