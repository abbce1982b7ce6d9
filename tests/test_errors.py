import re

import pytest

from sohopy.errors import suggest
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.river.elements import Plant, Point, Reservoir


@pytest.mark.parametrize(
    ("word", "table", "opposite"),
    [
        ("min_release", Reservoir, "max_"),
        ("minimum_release", Reservoir, "max_"),
        ("MinRelease", Reservoir, "max_"),
        ("min_rise", Reservoir, "max_"),
        ("max_release_fall", Reservoir, "rise"),
        ("outflow", Reservoir, "inflow"),
        ("final_storage", Reservoir, "initial"),
        ("min_flow", Plant, "max_"),
        ("min_power", Plant, "max_"),
        ("max_flow", Point, "min_"),
        ("maxflow", Point, "min_"),
        ("flowmax", Point, "min_"),
        ("low_flow", Point, "flood"),
    ],
)
def test_no_key_of_the_opposite_sense_is_offered(word, table, opposite):
    assert opposite not in suggest(word, table.model_fields).partition("Did you mean")[2]


@pytest.mark.parametrize(("word", "other"), [("max_fall", "max_rise"), ("severe_high", "severe_low")])
def test_where_only_the_opposite_is_near_the_names_are_listed(word, other):
    assert suggest(word, [other]) == f'Choose from "{other}".'


@pytest.mark.parametrize(
    ("word", "meant"),
    [("min_storge", "min_storage"), ("maximum_storage", "max_storage"), ("max_fal", "max_fall"), ("inflw", "inflow")],
)
def test_a_slip_of_the_same_sense_is_still_mended(word, meant):
    assert suggest(word, Reservoir.model_fields) == f'Did you mean "{meant}"?'


def test_no_key_of_any_table_is_offered_for_its_opposite():
    pairs = [("min", "max"), ("rise", "fall"), ("from", "to"), ("up", "down"), ("low", "high"), ("above", "below")]
    opposites = dict(pairs) | {other: one for one, other in pairs}
    keys, tables = {"pump_from", "min_down_time"}, [CaseFile]
    for table in tables:
        keys |= set(table.model_fields)
        tables += [each for each in table.__base__.__subclasses__() + table.__subclasses__() if each not in tables]
    flipped = [
        (f"{key[: word.start()]}{opposites[word[0]]}{key[word.end() :]}", key)
        for key in keys
        for word in re.finditer("[a-z]+", key)
        if word[0] in opposites
    ]
    assert {("min_fall", "max_fall"), ("max_rise", "max_fall"), ("pump_to", "pump_from")} <= set(flipped)
    assert [(word, key) for word, key in flipped if "Did you mean" in suggest(word, [key])] == []
