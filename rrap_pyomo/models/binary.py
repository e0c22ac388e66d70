"""The formulation `binary`: the pieces of `piecewise`, with each decision in about log2(its values) bits."""

from typing import Any

import numpy as np
from pyomo.core import NonNegativeReals

from rrap_pyomo.models.choice import Listed
from rrap_pyomo.models.fill import Fill
from rrap_pyomo.models.linear import Linear
from rrap_pyomo.models.piecewise import Chorded, Counted, Mixed
from rrap_pyomo.models.scope import Scope
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.design import Configuration


def _new_bits(fill: Fill, name: str, most: int) -> list[Any]:
    return [fill.new_variable("bit", f"{name} {b}") for b in range(most.bit_length())]


def _write_bits(bits: list[Any], number: int) -> None:
    for b, bit in enumerate(bits):
        bit.set_value(number >> b & 1)


class _InBits(Counted):
    """units[p] = sum of 2^b bit[p, b]. Only the bits are integer, and ln Q stays linear in them."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.bits = []
        for p, part in enumerate(self.subsystem.parts):
            self.counts[p].domain = NonNegativeReals
            self.bits.append(bits := _new_bits(self, part.name, self.caps[p]))
            self.rows.equate(f"bits {part.name}", self.units(p), Linear([2.0**b for b in range(len(bits))], bits))

    def write(self, choice: Configuration) -> bool:
        for bits, n in zip(self.bits, choice.counts, strict=True):
            _write_bits(bits, n)
        return super().write(choice)


class ChordedInBits(_InBits, Chorded):
    pass


class MixedInBits(_InBits, Mixed):
    pass


class ListedInBits(Listed):
    """The option's number in bits: bit[b] = sum of pick[o] over the options o whose number has that bit.

    Whole bits leave one option possible, so the picks need not be integer.
    """

    integer_picks = False

    def __init__(self, model: Any, scope: Scope, position: int, menu: Menu) -> None:
        super().__init__(model, scope, position, menu)
        self.bits = _new_bits(self, "option", max(len(menu) - 1, 0))
        for b, bit in enumerate(self.bits):
            self.rows.equate(f"bit {b}", Linear.sum_of([bit]), Linear.of(np.arange(len(menu)) >> b & 1, self.picks))

    def write(self, choice: Configuration) -> bool:
        _write_bits(self.bits, self.menu.find(choice) or 0)
        return super().write(choice)
