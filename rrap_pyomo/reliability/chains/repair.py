"""The steady state of unlike units under repair, by the elimination of Grassmann, Taksar and Heyman (1985).

It only adds, multiplies and divides rates, so the chance of a rare state keeps all its digits.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rrap_pyomo.reliability.chains.failures import FailureChain, State
from rrap_pyomo.reliability.chains.states import number_of_states, states_under
from rrap_pyomo.reliability.chance import Floats, Ints

_CELLS_AT_ONCE = 400_000  # of the matrices that are eliminated together, so that they stay in the cache


def steady_states(
    chain: FailureChain, mixes: Sequence[State], repair_rates: Floats, crews: int | None
) -> Iterator[tuple[int, Ints, Floats]]:
    """For each mix: its position in `mixes`, its states as [state, row], and the chance of each state."""
    by_size: dict[int, list[int]] = {}
    for position, held in enumerate(mixes):
        by_size.setdefault(number_of_states(held), []).append(position)
    for size, positions in by_size.items():
        at_once = max(_CELLS_AT_ONCE // size**2, 1)
        for start in range(0, len(positions), at_once):
            batch = positions[start : start + at_once]
            states = [states_under(mixes[position]) for position in batch]
            rates = np.array([_transition_rates(chain, each, repair_rates, crews) for each in states])
            yield from zip(batch, map(np.array, states), _stationary(rates), strict=True)


def repairs(states: Ints, repair_rates: Floats, crews: int | None) -> Floats:
    """[state, row]: the rate at which a unit of that row comes back. The first state has all units good.

    Crews take failed units in the order of the rows.
    """
    failed = states[0] - states
    if crews is None:
        return failed * repair_rates
    busy_with_earlier_rows = np.cumsum(failed, axis=1) - failed
    return np.clip(crews - busy_with_earlier_rows, 0, failed) * repair_rates


def _transition_rates(chain: FailureChain, states: list[State], repair_rates: Floats, crews: int | None) -> Floats:
    """[from, to]: the rates of failures and of repairs."""
    index = {state: i for i, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for failure in chain.failures(state):
            rates[i, index[failure.after]] += failure.rate
    # In `states`, one more good unit of a row is as many places earlier as the later rows have states.
    steps = np.array([number_of_states(states[0][row + 1 :]) for row in range(len(repair_rates))])
    coming_back = repairs(np.array(states), repair_rates, crews)
    sources, rows = np.nonzero(coming_back)
    rates[sources, sources - steps[rows]] = coming_back[sources, rows]
    return rates


def _stationary(rates: Floats) -> Floats:
    """[chain, state]: the stationary distribution of each of some chains with equally many states.

    The last state is taken out, and every path through it becomes a direct transition, until one state is left. The
    balance of flow into and out of each state then gives its chance from those of the states before it.
    """
    size = rates.shape[1]
    for last in range(size - 1, 0, -1):
        entering, leaving = rates[:, :last, last], rates[:, last, :last]
        entering /= leaving.sum(axis=1, keepdims=True)
        # Most transitions are between near states. Skipping the zeros before them saves most of the work.
        source, target = int(entering.any(axis=0).argmax()), int(leaving.any(axis=0).argmax())
        rates[:, source:last, target:last] += entering[:, source:, None] * leaving[:, None, target:]
    chances = np.zeros((len(rates), size))
    chances[:, 0] = 1.0
    for state in range(1, size):
        chances[:, state] = (chances[:, :state] * rates[:, :state, state]).sum(axis=1)
        chances /= 1 + chances[:, state, None]  # they add up to 1 at every step, so none overflows
    return chances
