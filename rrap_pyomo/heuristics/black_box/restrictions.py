"""What a subsystem's kind allows of the configurations that points of a box stand for."""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.memory import RowMemory, is_slow
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.reliability.chains.states import MAX_STATES
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.reliability.kinds.own_model import OwnModel

# Most random points mix too many units, and working out every such misfit would slow each search. The work grows
# with the states of a mix: the product of 1 + the units of each part.
MOST_STATES_OF_A_MISFIT = 125

_TRIALS_AT_ONCE = 100_000  # configurations times ways to decide


class Restriction:
    """For one leaf whose kind does not allow everything. `values` has those of each of its decisions."""

    def __init__(self, leaf: Subsystem, values: Sequence[Floats]) -> None:
        self._leaf, self._units, self._values = leaf, leaf.units(), values
        self._most_of_parts = np.array([part.most_units for part in leaf.parts])
        width = len(values) + 1 + len(leaf.parts)
        self._memory = RowMemory(self._judged_slowly, width) if is_slow(leaf.kind) else None

    def __call__(self, counts: Floats, positions: Floats) -> tuple[Floats | Ints, Bools, Floats | None]:
        """For each configuration: the nearest allowed positions, whether there are none, and the counts to score.

        The last differ only in infeasible configurations that a slow model cannot work out, and are None otherwise.
        """
        if self._memory is None:
            return *self._suited(counts.astype(np.int64), positions.astype(np.int64)), None
        judged, decisions = self._memory(np.hstack([counts, positions])), len(self._values)
        return judged[:, :decisions], judged[:, decisions] > 0, judged[:, decisions + 1 :]

    def _judged_slowly(self, rows: Floats) -> Floats:
        """The three results of a call side by side, from the counts and positions side by side."""
        counts, positions = np.hsplit(rows.astype(np.int64), [len(self._units)])
        is_misfit = self._is_misfit(counts)
        scored = self._counts_to_score(counts, positions, is_misfit)
        # A misfit is infeasible under any decisions, so the model is spared the search for better ones.
        disallowed = (scored != counts).any(axis=1) & ~is_misfit
        asked = ~is_misfit & ~disallowed
        positions[asked], disallowed[asked] = self._suited(counts[asked], positions[asked])
        return np.column_stack([positions, disallowed, scored]).astype(float)

    def _suited(self, counts: Ints, positions: Ints) -> tuple[Ints, Bools]:
        """The positions, changed in place where the kind allows others only, and where it allows none at all."""
        disallowed = ~self._allows(counts, positions)
        if self._values and len(wrong := np.flatnonzero(disallowed)):
            nearest, is_found = self._nearest_allowed(counts[wrong], positions[wrong])
            positions[wrong[is_found]] = nearest[is_found]
            disallowed[wrong[is_found]] = False
        return positions, disallowed

    def _allows(self, counts: Ints, positions: Ints) -> Bools:
        if not len(counts):
            return np.zeros(0, dtype=bool)
        decided = np.empty(positions.shape)
        for k, values in enumerate(self._values):
            decided[:, k] = values[positions[:, k]]
        return self._leaf.kind.allows(self._units, counts, decided)

    def _is_misfit(self, counts: Ints) -> Bools:
        """Whether each configuration has too many or too few units, or mixes parts where none may be mixed."""
        leaf, totals = self._leaf, counts.sum(axis=1)
        is_misfit = (totals < leaf.min_units) | (totals > leaf.most_units) | (counts > self._most_of_parts).any(axis=1)
        return is_misfit if leaf.can_mix else is_misfit | ((counts > 0).sum(axis=1) > 1)

    def _counts_to_score(self, counts: Ints, positions: Ints, is_misfit: Bools) -> Ints:
        """A mix with too many states counts as so many units of its commonest part.

        A user's function need not be written for a misfit. Where it raises for one, that counts as no units.
        """
        scored = counts.copy()
        if isinstance(self._leaf.kind, OwnModel):
            misfits = np.flatnonzero(is_misfit)
            scored[misfits[self._makes_it_raise(counts[misfits], positions[misfits])]] = 0
            return scored
        states = (counts + 1.0).prod(axis=1)
        large = np.flatnonzero(states > np.where(is_misfit, MOST_STATES_OF_A_MISFIT, MAX_STATES))
        scored[large] = 0
        scored[large, counts[large].argmax(axis=1)] = counts[large].sum(axis=1)
        return scored

    def _makes_it_raise(self, counts: Ints, positions: Ints) -> Bools:
        try:
            self._allows(counts, positions)
        except InputError:
            if len(counts) == 1:
                return np.ones(1, dtype=bool)
            return np.concatenate([self._makes_it_raise(counts[[k]], positions[[k]]) for k in range(len(counts))])
        return np.zeros(len(counts), dtype=bool)

    def _nearest_allowed(self, counts: Ints, positions: Ints) -> tuple[Ints, Bools]:
        """For each row of counts, the nearest positions that the kind allows, and whether there are any."""
        ways = np.indices([len(values) for values in self._values]).reshape(len(self._values), -1).T
        nearest, is_found = np.empty_like(positions), np.empty(len(counts), dtype=bool)
        step = max(_TRIALS_AT_ONCE // len(ways), 1)
        for first in range(0, len(counts), step):
            rows = slice(first, first + step)
            trials = np.repeat(counts[rows], len(ways), axis=0), np.tile(ways, (len(counts[rows]), 1))
            allowed = self._allows(*trials).reshape(-1, len(ways))
            distance = np.abs(positions[rows, None] - ways).sum(axis=2)
            nearest[rows] = ways[np.where(allowed, distance, np.inf).argmin(axis=1)]
            is_found[rows] = allowed.any(axis=1)
        return nearest, is_found
