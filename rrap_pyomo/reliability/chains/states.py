"""The states of a chain of unlike units, and the limits on their number."""

import math
from collections.abc import Iterable
from itertools import product

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chains.failures import State

MAX_STATES = 1_000  # of the chain of one mix
MAX_MIXES = 5_000  # of one subsystem, each of which has a chain
MAX_REPAIR_CELLS = 10_000_000  # under repair: the squares of the states, summed over those mixes

_FIX = "Lower its max_units, or set its mixing to false."


def states_under(held: State) -> list[State]:
    """Every state of a mix, from all units good to none. A failure always leads to a later state in this list."""
    return list(product(*(range(units, -1, -1) for units in held)))


def number_of_states(held: State) -> int:
    return math.prod(units + 1 for units in held)


def check_size(mixes: Iterable[State], is_repaired: bool) -> None:
    """Raise an InputError if the chains of these mixes are past a limit."""
    cells = 0
    for number, held in enumerate(mixes, 1):
        states = number_of_states(held)
        cells += states**2
        if states > MAX_STATES:
            units = " + ".join(str(n) for n in held if n)
            raise InputError(
                f"a mix of {units} unlike units has {states:,} states, and the limit is {MAX_STATES:,}.", _FIX
            )
        if number > MAX_MIXES:
            raise InputError(
                f"its unlike units can be mixed in more than {MAX_MIXES:,} ways, which is the limit.", _FIX
            )
        if is_repaired and cells > MAX_REPAIR_CELLS:
            cause = f"the chains of its mixes have more than {MAX_REPAIR_CELLS:,} pairs of states, which is the limit."
            raise InputError(cause, _FIX)
