"""What a script or a page asks of `sohopy.plan`."""

from collections.abc import Iterable
from typing import Self

from pydantic import BaseModel, ConfigDict, ValidationError

from sohopy.errors import InputError, Problem, suggest


class _Posted(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        try:
            return cls.model_validate_json(text)
        except ValidationError as error:
            raise InputError(
                *(_problem(each["type"], each["loc"], cls.model_fields) for each in error.errors())
            ) from None


class Choice(_Posted):
    """The plan that an operator chose, by the address of its page."""

    address: str = ""
    note: str = ""


class Question(_Posted):
    """The arguments of `plan`, in its units. None of them is a file."""

    date: str | None = None
    strategy: str | None = None
    storage: dict[str, float] | None = None
    level: dict[str, float] | None = None
    used: dict[str, float] | None = None
    running: dict[str, dict[str, list[int] | int] | list[int] | int] | None = None
    sold: dict[str, float] | None = None
    fix: dict[str, dict[str, float] | float] | None = None
    outage: dict[str, dict[str, float] | float] | None = None
    changes: bool = False

    @property
    def is_what_if(self) -> bool:
        """Whether it changes the river's state or its operation, and does not merely choose a plan."""
        return self.gives_orders or bool(self.storage or self.level or self.used or self.running or self.sold)

    @property
    def gives_orders(self) -> bool:
        return bool(self.fix or self.outage)

    def simpler(self) -> "Question | None":
        """Give the question to compare this one with, which lacks its orders, or else its state, strategy or date.

        The state goes after the orders, since an operator enters this morning's levels and then tries a release.
        """
        if self.gives_orders:
            return self.model_copy(update={"fix": None, "outage": None})
        if self.is_what_if:
            return Question(date=self.date, strategy=self.strategy)
        if self.strategy:
            return Question(date=self.date)
        return Question() if self.date else None


_EXPECTED = {
    "date": 'a date as text, such as "2024-03-10"',
    "strategy": "a strategy's name as text",
    "storage": 'finite numbers of hm3 by reservoir, such as {"lake": 80}',
    "level": 'finite numbers of metres by reservoir, such as {"lake": 108}',
    "used": 'finite numbers of hm3 or MWh by limit, such as {"licence": 8}',
    "running": 'a whole number for each kind of unit, by plant, such as {"station": [2, 1]}',
    "sold": 'finite numbers of MW by step, such as {"2024-05-06T13:00": 120}',
    "fix": 'finite numbers of m3/s by reservoir and date, such as {"lake": {"2024-03-10": 50}}',
    "outage": 'the share that is out, by plant and date, such as {"station": {"2024-03-10": 0.5}}',
    "changes": "true or false",
}


def _problem(kind: str, place: tuple[int | str, ...], keys: Iterable[str]) -> Problem:
    if not place:
        return Problem("", "", 'The request is not a JSON object. Send {} or {"date": "2024-03-10"}.')
    key = str(place[0])
    if kind == "extra_forbidden":
        return Problem("", "", f'There is no key "{key:.60}". {suggest(key[:60], keys)}')
    return Problem("", " ".join(map(str, place[:2])), f"give {_EXPECTED.get(key, 'text')}.")
