"""Units of price. Inside sohopy a price is in the case's currency for each MWh."""

import re

from sohopy.system.units import FACTORS, spelled

_CODES = "EUR USD GBP CHF NOK SEK DKK ISK PLN CZK HUF RON BGN TRY CAD AUD NZD BRL CLP COP MXN PEN JPY CNY KRW INR ZAR"
_DOLLARS, _CROWNS = "USD CAD AUD NZD CLP COP MXN", "NOK SEK DKK ISK"
# For each word or sign: the currencies that it may stand for, and how much of one it is.
_SPELLINGS = {
    "€ euro euros": ("EUR", 1.0),
    "$ dollar dollars": (_DOLLARS, 1.0),
    "us$": ("USD", 1.0),
    "r$": ("BRL", 1.0),
    "£": ("GBP", 1.0),
    "kr": (_CROWNS, 1.0),
    "c ct cts cent cents ¢": (f"EUR {_DOLLARS} ZAR", 0.01),
    "c€ €ct €c €cent eurct eurocent eurocents snt": ("EUR", 0.01),
    "usc uscents": ("USD", 0.01),
    "øre öre ore": (_CROWNS, 0.01),
    "p pence": ("GBP", 0.01),
    "rp rappen": ("CHF", 0.01),
    "gr": ("PLN", 0.01),
    "paise": ("INR", 0.01),
}
MONEY = {code.lower(): (code, 1.0) for code in _CODES.split()}
MONEY |= {word: meaning for words, meaning in _SPELLINGS.items() for word in words.split()}


def price_unit(unit: str) -> tuple[str, float] | None:
    """The currency as it is written, and the factor to its whole units for each MWh. None if it is no price.

    A currency alone is for each MWh, as exchanges write it. Cents alone could be for a kWh too.
    """
    money, _, energy = spelled(unit).partition("/")
    size = MONEY.get(money, ("", 1.0))[1]
    if energy in FACTORS["MWh"]:
        return "" if money in ("1", "currency") else money, size / FACTORS["MWh"][energy]
    return (money, size) if not energy and money in MONEY and size == 1 else None


def currency_in(name: str) -> str:
    """The code that a name such as "SpotPriceDKK" or "price_eur" ends with, if any."""
    last = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name)[-1].upper()
    return last if last in _CODES.split() else ""


def may_be_same(first: str, second: str) -> bool:
    """Whether two spellings can be of one currency, as "$" and "CAD" can."""
    one, other = (set(MONEY.get(spelled(each), (each.upper(), 1.0))[0].split()) for each in (first, second))
    return not one.isdisjoint(other)
