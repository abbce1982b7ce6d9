"""One member's Pyomo model, compiled once to arrays. Every member of every plan with that layout is a copy of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Constraint, Param, Var
from pyomo.repn.standard_repn import generate_standard_repn

from sohopy.optimizer.backend.affine import Affine
from sohopy.optimizer.backend.regimes import Regimes
from sohopy.optimizer.formulation.member import add_member, forms_of
from sohopy.optimizer.formulation.parts import Block, Inputs, Term
from sohopy.optimizer.instance import Layout, position
from sohopy.system.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Family:
    """Where the entries of one Var or Param lie in their vector, and their index as one array for each axis."""

    place: slice
    index: tuple[Ints, ...]

    @cached_property
    def cells(self) -> tuple[Any, ...]:
        """Picks those entries from an array `[member, ...]`."""
        return (slice(None), *self.index)


@dataclass(frozen=True, eq=False)
class LinearForm:
    """An expression's coefficient on each column, and its constant."""

    coefficients: Affine
    constant: Affine


@dataclass(frozen=True, eq=False)
class Template:
    """The matrix is stored by rows: `row_starts`, then each entry's column and value."""

    layout: Layout
    variables: Mapping[str, Family]
    params: Mapping[str, Family]
    lower: Affine
    upper: Affine
    row_lower: Affine
    row_upper: Affine
    row_starts: Ints
    entry_columns: Ints
    entries: Affine
    forms: Mapping[str, LinearForm]
    regimes: Regimes

    @property
    def columns(self) -> int:
        return len(self.lower.constant)

    @property
    def rows(self) -> int:
        return len(self.row_lower.constant)

    def gather(self, inputs: Inputs, members: int) -> Floats:
        """The vector of Params, `[member, slot]`. It lies in memory by slot, as it is written and read."""
        params = np.empty((max(family.place.stop for family in self.params.values()), members)).T
        for name, family in self.params.items():
            params[:, family.place] = inputs[name][family.cells]
        return params


@lru_cache(maxsize=64)
def compile_member(layout: Layout) -> Template:
    with PauseGC():  # Building a model makes many objects and no garbage.
        return _compiled(layout)


def _compiled(layout: Layout) -> Template:
    model = ConcreteModel()
    add_member(model, layout)
    if whole := [v.name for v in model.component_data_objects(Var) if not v.is_continuous()]:
        raise TypeError(f"{whole[0]} is an integer variable, which the compiled program would relax")
    variables, columns = _number(model, Var, layout)
    params, slots = _number(model, Param, layout)
    lowers, uppers = zip(*(_bounds(variable) for variable in model.component_data_objects(Var)), strict=True)
    rows = [_row(constraint, columns) for constraint in model.component_data_objects(Constraint)]
    return Template(
        layout,
        variables,
        params,
        lower=Affine.of(lowers, slots),
        upper=Affine.of(uppers, slots),
        row_lower=Affine.of([low for low, _, _ in rows], slots),
        row_upper=Affine.of([high for _, _, high in rows], slots),
        row_starts=np.cumsum([0, *(len(terms) for _, terms, _ in rows)]),
        entry_columns=np.array([column for _, terms, _ in rows for column in terms]),
        entries=Affine.of([value for _, terms, _ in rows for value in terms.values()], slots),
        forms={name: _form(expression, columns, slots) for name, expression in forms_of(model).items()},
        regimes=Regimes.of(model.regimes, layout.river.rows, lambda term: _linear(term, columns)[0]),
    )


def _number(model: Block, kind: type, layout: Layout) -> tuple[dict[str, Family], dict[int, int]]:
    """Give each entry of each Var, or Param, a place in one vector: the families, and the places by id."""
    families, places = {}, dict[int, int]()
    for component in model.component_objects(kind):
        entries: Iterable[tuple[Any, Term]] = component.sparse_items() if kind is Param else component.items()
        first, indices = len(places), []
        for index, entry in entries:
            places[id(entry)] = len(places)
            indices.append(position(index, layout.river.rows))
        if indices:
            families[component.name] = Family(slice(first, len(places)), tuple(np.array(indices).T))
    return families, places


def _bounds(variable: Term) -> tuple[Term, Term]:
    return (-inf if variable.lower is None else variable.lower), (inf if variable.upper is None else variable.upper)


def _linear(expression: Term, columns: Mapping[int, int]) -> tuple[dict[int, Term], Term]:
    """The coefficient on each column, and the constant, with the Params left in them."""
    parts = generate_standard_repn(expression, compute_values=False, quadratic=False)
    if not parts.is_linear():
        raise TypeError(f"{expression} is not linear")
    return {columns[id(v)]: c for v, c in zip(parts.linear_vars, parts.linear_coefs, strict=True)}, parts.constant


def _row(constraint: Term, columns: Mapping[int, int]) -> tuple[Term, dict[int, Term], Term]:
    low, body, high = constraint.to_bounded_expression()
    terms, constant = _linear(body, columns)
    return (-inf if low is None else low - constant), terms, (inf if high is None else high - constant)


def _form(expression: Term, columns: Mapping[int, int], slots: Mapping[int, int]) -> LinearForm:
    terms, constant = _linear(expression, columns)
    coefficients = Affine.of(list(terms.values()), slots).spread(np.array(list(terms), np.int64), len(columns))
    return LinearForm(coefficients, Affine.of([constant], slots))
