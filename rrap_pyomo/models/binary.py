"""The formulation `binary`: the pieces of `piecewise`, with each decision in about log2(its values) bits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from rrap_pyomo.models.choice import over_options
from rrap_pyomo.models.scope import Scope
from rrap_pyomo.problem.design import Configuration


def add_bits(block: Any, scope: Scope) -> None:
    """A count is the sum of its bits, and so is the number of the option that a listed subsystem takes.

        count_in_bits     units[s, p] = sum over k of 2^k count_bit[s, p, k]
        option_in_bits    option_bit[s, k] = sum of pick[s, o] over the options o whose number has bit k

    Whole bits leave one count or option possible, so `relax_counts` may free the other variables.
    """
    counted = (scope.convex | scope.mixed).items()
    widths = {(s, p): range(each.caps[at].bit_length()) for s, each in counted for p, at in each.parts.items()}
    count_bits = [(*row, k) for row, width in widths.items() for k in width]
    option_bits = [(s, k) for s, each in scope.listed.items() for k in range(max(len(each) - 1, 0).bit_length())]
    block.count_bit = pyo.Var(count_bits, domain=pyo.Binary, doc="A bit of a count of units")
    block.option_bit = pyo.Var(option_bits, domain=pyo.Binary, doc="A bit of the number of the option taken")

    @block.Constraint(list(widths), doc="A count is the sum of its bits")
    def count_in_bits(b: Any, s: str, p: str) -> Any:
        return b.units[s, p] == sum(2**k * b.count_bit[s, p, k] for k in widths[s, p])

    @block.Constraint(option_bits, doc="The bits spell the number of the option taken")
    def option_in_bits(b: Any, s: str, k: int) -> Any:
        return b.option_bit[s, k] == over_options(b, scope, s, np.arange(len(scope.listed[s])) >> k & 1)


def relax_counts(block: Any, scope: Scope) -> None:
    """Make the picks and the counts real, so that only the bits are integer.

    This is done after the rows are scaled, since scaling makes use of which variables are whole.
    """
    if scope.listed:
        for pick in block.pick.values():
            pick.domain = pyo.UnitInterval
    for row, units in block.units.items():
        if scope.places[row][0] not in scope.listed and not scope.is_exposed:
            units.domain = pyo.NonNegativeReals


def write_bits(block: Any, scope: Scope, choices: Mapping[str, Configuration]) -> None:
    """Give the bits the values that stand for these choices."""
    for (s, p, k), bit in block.count_bit.items():
        bit.set_value(choices[s].counts[scope.named[s].parts[p]] >> k & 1)
    numbers = {s: each.options.find(choices[s]) or 0 for s, each in scope.listed.items()}
    for (s, k), bit in block.option_bit.items():
        bit.set_value(numbers[s] >> k & 1)
