"""From a case file's raw tables to its models, keeping what is sound so that later checks can still run."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sohopy.errors import suggest
from sohopy.system.casefile.top_level import CaseFile

Location = tuple[str | int, ...]

# Stand-ins for a required key that is missing or wrong. The case is refused either way; they only let the other
# faults be found in the same pass.
_STAND_INS = {
    "format": 1,
    "step": "1d",
    "file": "",
    "forecast": "perfect",
    "capacity": 1e12,
    "initial_storage": 0.0,
    "head": 1.0,
    "efficiency": 1.0,
    "from": "",
    "k": "1d",
    "x": 0.0,
    "sum": {"lake.release_m3s": 1.0},
}
_STAND_INS_OF_MACHINES = {"to": "", "max_flow": 1e9}
_REMEDIES = {
    "finite_number": "Give a finite number.",
    "float_type": "Write a number, without quotes.",
    "int_type": "Write a whole number, without quotes.",
    "bool_type": "Write true or false, without quotes.",
    "string_type": "Put it in quotes.",
    "tuple_type": "Write a list in square brackets.",
    "too_long": "Split the case.",
}


def parse_case(document: Mapping[str, Any]) -> tuple[CaseFile | None, list[tuple[str, str]]]:
    """The case without its faulty keys, if that much can be had, and each fault's place and message."""
    try:
        return CaseFile.model_validate(document), []
    except ValidationError as error:
        # A list whose entries are all faulty is reported as empty too.
        errors = [each for each in error.errors() if each["type"] != "too_short" or not each["input"]]
    faults = [(_place(error["loc"]), _message(error)) for error in errors]
    try:
        return CaseFile.model_validate(_without(document, errors)), faults
    except ValidationError:
        return None, faults


def _without(document: Mapping[str, Any], errors: list[ErrorDetails]) -> dict[str, Any]:
    repaired = deepcopy(dict(document))
    for error in errors:
        table, key = _owner(repaired, error["loc"])
        if key in _STAND_INS and error["type"] != "extra_forbidden":
            table[key] = _STAND_INS[key]
        elif ("pumps" in error["loc"][:1] or "units" in error["loc"][2:3]) and key in _STAND_INS_OF_MACHINES:
            table[key] = _STAND_INS_OF_MACHINES[key]
        else:
            table.pop(key, None)
    return repaired


def _owner(document: dict[str, Any], location: Location) -> tuple[dict[str, Any], str]:
    """The innermost table on the way to `location`, and the key in it."""
    owner, key, node = document, "", document
    for part in location:
        if isinstance(node, dict) and isinstance(part, str):
            owner, key, node = node, part, node.get(part)  # type: ignore[assignment]
        elif isinstance(node, list) and isinstance(part, int):
            node = node[part]
    return owner, key


def _place(location: Location) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _message(error: ErrorDetails) -> str:
    kind, location = error["type"], error["loc"]
    if kind == "extra_forbidden":
        return f"this key is not known. {suggest(str(location[-1]), _keys_beside(location))}"
    if location == ("format",):
        return "this version of sohopy reads format 1. Write format = 1, or upgrade sohopy for a newer case."
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "too_short":
        return "the list is empty. Fill it, or remove this key."
    if kind == "value_error":
        message: str = error["ctx"]["error"].args[0]  # As it was raised, with its figures.
        return message
    if kind in ("model_type", "dict_type"):
        return f"this must be a table. Write it as [{_place(location)}], with its keys below."
    if kind == "float_type" and location[-1] == "delay":
        return f"found {error['input']!r:.60}, but a delay is a count of steps. Write a number, such as 1.5."
    if kind == "tuple_type" and isinstance(error["input"], dict):
        return f"this must be a list. Head each of its tables with double brackets, as [[{_place(location)}]]."
    expected = error["msg"].replace("Input should", "it should")
    return f"found {error['input']!r:.60}, but {expected}. {_REMEDIES.get(kind, 'Change the value.')}"


def _keys_beside(location: Location) -> list[str]:
    models: list[type[BaseModel]] = [CaseFile]
    parts = iter(location[:-1])
    for part in parts:
        if (field := models[0].model_fields.get(str(part))) is not None:
            models = list(_models_in(field.annotation)) or models
            if getattr(field.annotation, "__origin__", None) is dict:
                next(parts, None)  # The user's own name for the table, which may be a key's name too.
    return [field.alias or key for model in models for key, field in model.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
