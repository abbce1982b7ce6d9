"""One member's whole program, and the values of its Params."""

from importlib import import_module

from sohopy.optimizer.formulation import cuts, freeboard, handover, limits, objective, sharing, steadiness, tail
from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.system.river.works import WORKS

_WORKS: list[Work] = [import_module(f"sohopy.optimizer.formulation.works.{name}").WORK for name in WORKS]
_LAST = (
    limits.add_limit_rows,
    tail.add_made_good,
    sharing.add_flood_risk_limits,
    steadiness.add_peaks,
    steadiness.add_swings,
    freeboard.add_freeboard,
    cuts.add_cuts,
    objective.add_worth,
    handover.add_handover,
    sharing.add_utility,
    objective.add_tie_break,
)
_FORMS = (
    "worth",
    "utility",
    "goal",
    "caution",
    "peaks",
    "rises",
    "unease",
    "crowding",
    "risk_breaches",
    "windfall",
)


def add_member(block: Block, layout: Layout) -> None:
    """Fill `block` with one member's variables and constraints, and the expressions `worth`, `utility` and `goal`."""
    block.quantities, block.regimes = {}, []
    if layout.near:
        add_member(handover.add_near_block(block), layout.near)
    for add in filter(None, (*(work.variables for work in _WORKS), *(work.rows for work in _WORKS), *_LAST)):
        add(block, layout)


def forms_of(block: Block) -> dict[str, Term]:
    """The expressions that a solve may aim at, or that are read from its solution, by name."""
    return {**{name: block.component(name) for name in _FORMS}, **block.ranked}


def inputs_of(instance: Instance, reference: Reference | None = None) -> Inputs:
    """Give every Param its value. The curves are drawn about `reference`, or else about the starting state."""
    reference, inputs = reference or Reference(instance), dict(steadiness.swing_inputs(instance))
    for work in _WORKS:
        inputs |= work.inputs(instance, reference)
    inputs |= {**freeboard.freeboard_inputs(instance), **cuts.cut_inputs(instance)}
    if instance.near:
        inputs |= {f"near.{name}": values for name, values in inputs_of(instance.near).items()}
    return {**inputs, **limits.limit_inputs(reference), **tail.tail_inputs(instance)}
