"""Unlike units at the end of a mission, by uniformisation (Jensen, 1953).

With L above every state's rate of leaving, the chain moves at the events of a Poisson stream of rate L. Then

    P(t) = sum over j of  exp(-L t) (L t)^j / j!  x  M^j,    where M = I + (the chain's rates) / L

has no negative term, so a small chance keeps its digits. Failures do not depend on how many units there were at the
start, so one chain serves all the mixes of a subsystem.
"""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chains.failures import FailureChain, State
from rrap_pyomo.reliability.chains.states import MAX_STATES
from rrap_pyomo.reliability.chance import Floats, complement
from rrap_pyomo.tolerances import SERIES_REST

_MOST_EVENTS = 500.0  # expected in the Poisson stream. exp(-500) is still a normal float


class MissionChain:
    """The states that some mixes can reach. The first stands for all those in which the subsystem has failed."""

    def __init__(self, chain: FailureChain, mixes: Sequence[State], switch: float) -> None:
        """`switch` is the chance that a changeover works."""
        self.states: list[State] = [(0,) * len(chain.rows)]
        self._required, self._index = chain.required, {self.states[0]: 0}
        self.starts = [self._place(held) for held in mixes]
        moves: list[tuple[int, int, float]] = []
        for source, state in enumerate(self.states):  # the list grows while states are found
            moves.append((source, source, 0.0))
            for after, rate, needs_changeover in chain.failures(state):
                if needs_changeover and switch < 1:
                    moves.append((source, 0, rate * complement(switch)))
                    rate *= switch
                moves.append((source, self._place(after), rate))
        sources, self._targets, self._rates = map(np.array, zip(*moves, strict=True))
        self._stays = np.flatnonzero(sources == self._targets)  # the first move of each state
        self._leaving = np.add.reduceat(self._rates, self._stays)
        self._most_failures = max(map(sum, mixes))

    def _place(self, state: State) -> int:
        if sum(state) < self._required:
            return 0
        if state not in self._index:
            self._index[state] = len(self.states)
            self.states.append(state)
        return self._index[state]

    def expected(self, values: Floats) -> Floats:
        """[mix, column]: the mean of `values`, which is [state, column], over the state at the end of the mission."""
        fastest = float(self._leaving.max())
        if fastest <= _MOST_EVENTS:
            return self._after(1.0, values)[self.starts]
        return self._by_squaring(math.ceil(math.log2(fastest)))[self.starts] @ values

    def _after(self, time: float, values: Floats) -> Floats:
        events = 1.1 * float(self._leaving.max()) * time  # the margin keeps each chance of staying clear of 0
        if not events:
            return values
        step = self._rates * time / events
        step[self._stays] = 1 - self._leaving * time / events
        weight, j = math.exp(-events), 0
        total = weight * values
        while j < events + self._most_failures or weight > SERIES_REST * total[total > 0].min(initial=1.0):
            j += 1
            weight *= events / j
            values = np.add.reduceat(step[:, None] * values[self._targets], self._stays)
            total += weight * values
        return total

    def _by_squaring(self, halvings: int) -> Floats:
        """P(1) from P(2^-halvings), for rates at which the series would take too many terms."""
        if len(self.states) > MAX_STATES:
            raise InputError(
                f"its unlike units can fail over {_MOST_EVENTS:g} times in a mission, and then the limit is "
                f"{MAX_STATES:,} states.",
                "Check the lives and mission_time, or lower its max_units.",
            )
        time = 2.0**-halvings
        chances = self._after(time, np.eye(len(self.states)))
        for _ in range(halvings):
            time *= 2
            chances = chances @ chances
            np.fill_diagonal(chances, np.exp(-self._leaving * time))  # exact, as no state is entered twice
        return chances
