"""The formulation `choice`: a multiple-choice knapsack, with one binary for each option on a subsystem's menu."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from rrap_pyomo.models.scaling import dot
from rrap_pyomo.models.scope import Scope
from rrap_pyomo.problem.design import Configuration


def add_options(block: Any, scope: Scope) -> None:
    """pick[s, o] is 1 if subsystem s takes option o, which holds n[o, p] units of part p.

        one_option    sum over o of pick[s, o] = 1
        unit_count    units[s, p] = sum over o of n[o, p] pick[s, o]

    The loss and the use of each resource are sums over the options too, whatever the kind of subsystem.
    """
    listed = scope.listed
    options = [(s, option) for s, each in listed.items() for option in each.option_names]
    block.options = pyo.Set(dimen=2, initialize=options, doc="The ways to fill each subsystem")
    block.pick = pyo.Var(block.options, domain=pyo.Binary, doc="1 for the option taken")

    @block.Constraint(list(listed), doc="Each subsystem takes one option")
    def one_option(b: Any, s: str) -> Any:
        return sum(picks_of(b, scope, s) or [b.zero]) == 1

    @block.Constraint([row for row in block.units if scope.places[row][0] in listed], doc="The option's units")
    def unit_count(b: Any, *row: str) -> Any:
        s, p = scope.places[row[0], row[1]]
        return b.units[row] == over_options(b, scope, s, listed[s].options.counts[:, p])


def add_copies(block: Any, scope: Scope) -> None:
    """An option of an assembly fixes its copies and all that is inside one copy.

    copy_count    copies[a] = sum over o of (the copies of assembly a in option o) pick[s, o]
    """
    places = {name: (s, column) for s, each in scope.listed.items() for name, column in each.copy_columns.items()}
    block.copies = pyo.Var(list(places), domain=pyo.NonNegativeIntegers, doc="The copies of an assembly in its parent")

    @block.Constraint(list(places), doc="The copies that the option holds")
    def copy_count(b: Any, name: str) -> Any:
        s, column = places[name]
        return b.copies[name] == over_options(b, scope, s, scope.listed[s].options.decisions[:, column])


def picks_of(block: Any, scope: Scope, s: str) -> list[Any]:
    pick = block.pick
    return [pick[s, option] for option in scope.named[s].option_names]


def over_options(block: Any, scope: Scope, s: str, values: ArrayLike) -> Any:
    """sum over o of values[o] pick[s, o]."""
    return dot(values, picks) if (picks := picks_of(block, scope, s)) else 0 * block.zero


def read_option(block: Any, scope: Scope, s: str) -> Configuration | None:
    """The option that is picked in subsystem s, or None if no pick has a value above 0."""
    picked = [pick.value or 0.0 for pick in picks_of(block, scope, s)]
    return scope.named[s].options.choice(int(np.argmax(picked))) if max(picked, default=0) > 0 else None


def write_option(block: Any, scope: Scope, s: str, choice: Configuration) -> bool:
    """Pick this choice's option in subsystem s, and say whether the menu has it."""
    taken = scope.named[s].options.find(choice)
    for option, pick in enumerate(picks_of(block, scope, s)):
        pick.set_value(int(option == taken), skip_validation=True)
    return taken is not None
