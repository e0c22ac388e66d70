"""Different parts that depend on each other: in standby, with shared crews, or with the subsystem's common cause."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from rrap_pyomo.reliability.capacity import Output, amounts_of, side_by_side
from rrap_pyomo.reliability.chains.failures import FailureChain, RowRates, State
from rrap_pyomo.reliability.chains.mission import MissionChain
from rrap_pyomo.reliability.chains.repair import repairs, steady_states
from rrap_pyomo.reliability.chains.states import MAX_STATES, check_size
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints, complement, loss_of
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy, RowWays
from rrap_pyomo.reliability.kinds.repairable import Repairable
from rrap_pyomo.reliability.kinds.standby import Standby
from rrap_pyomo.reliability.lifetimes import Exponential
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import TOLERANCE

_AT_ONCE = 1e15  # a rate that stands in for infinity: of a unit that cannot work, or of a repair that takes no time


@dataclass(frozen=True)
class UnlikeUnits(Redundancy):
    """A mix of parts is a Markov chain on the good units of each row. Units of one part keep their own formulas."""

    one_part: Redundancy = field(kw_only=True)
    any_mix: bool = False  # if not, a design holds the rows that must be kept, and at most one other

    # The model

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        chances, mixed = np.empty((2, len(counts))), _is_mixed(counts)
        if mixed.any():
            without_capacities = [unit._replace(capacity=None) for unit in units]
            chances[:, mixed] = self._output_of_mixes(without_capacities, counts[mixed], 1.0).masses
        if not mixed.all():
            chances[:, ~mixed] = self.one_part.evaluate(units, counts[~mixed], decided[~mixed])
        return np.minimum(chances[0], 1.0), np.minimum(chances[1], 1.0)

    def delivered(self, units: Sequence[Unit], counts: Ints, decided: Floats, level: float) -> Output:
        mixed, parts = _is_mixed(counts), []
        if mixed.any():
            parts.append((mixed, self._output_of_mixes(units, counts[mixed], level)))
        if not mixed.all():
            parts.append((~mixed, self.one_part.delivered(units, counts[~mixed], decided[~mixed], level)))
        return side_by_side(parts, len(counts))

    def _output_of_mixes(self, units: Sequence[Unit], counts: Ints, level: float) -> Output:
        held = np.flatnonzero(counts.any(axis=0)).tolist()
        units = [units[p] for p in held]
        mixes = [tuple(row) for row in counts[:, held].tolist()]
        is_repaired = units[0].mttr is not None
        check_size(mixes, is_repaired)
        chain = self._chain(units, level)
        if is_repaired:
            return self._under_repair(chain, units, mixes, level)
        return self._at_end(chain, units, mixes, level)

    def _chain(self, units: Sequence[Unit], level: float) -> FailureChain:
        rows = tuple(_row_rates(unit, is_warm=self.strategy_name == "warm") for unit in units)
        demand = level if self.follows_demand and units[0].capacity is not None else 0.0
        return _remembered(FailureChain(rows, self.required, self.follows_demand, demand))

    def _under_repair(self, chain: FailureChain, units: Sequence[Unit], mixes: list[State], level: float) -> Output:
        solved = list(steady_states(chain, mixes, _repair_rates(units), self._crews))
        amounts, places = self._amounts(units, np.concatenate([states for _, states, _ in solved]), level)
        owners = np.concatenate([np.full(len(states), position) for position, states, _ in solved])
        masses = np.zeros((len(amounts), len(mixes)))
        np.add.at(masses, (places, owners), np.concatenate([chances for _, _, chances in solved]))
        return Output(amounts, masses)

    def _at_end(self, chain: FailureChain, units: Sequence[Unit], mixes: list[State], level: float) -> Output:
        """A switch that works or fails once for all is a perfect one or a broken one, by chance."""
        switches = [(1.0, 1.0)]
        if isinstance(standby := self.one_part, Standby) and standby.switch < 1:
            once_for_all = [(1.0, standby.switch), (0.0, complement(standby.switch))]
            switches = [(standby.switch, 1.0)] if standby.each_changeover else once_for_all
        masses = []
        for switch, chance in switches:
            mission = MissionChain(chain, mixes, switch)
            amounts, places = self._amounts(units, np.array(mission.states), level)
            masses.append(chance * mission.expected(np.eye(len(amounts))[places]).T)
        return Output(amounts, np.sum(masses, axis=0))

    def _amounts(self, units: Sequence[Unit], states: Ints, level: float) -> tuple[Floats, Ints]:
        """The amounts that can be delivered, and which of them each state delivers."""
        has_enough = states.sum(axis=1) >= self.required
        if units[0].capacity is None:
            return np.array([0.0, level]), has_enough.astype(np.int64)
        return amounts_of(np.where(has_enough, states @ [unit.capacity for unit in units], 0.0), level)

    @property
    def _crews(self) -> int | None:
        return self.one_part.crews if isinstance(self.one_part, Repairable) else None

    def outage_rate(self, units: Sequence[Unit], counts: Sequence[int], decided: Decided) -> float | None:
        held = [unit._replace(capacity=None) for unit, n in zip(units, counts, strict=True) if n]
        if len(held) < 2 or not all(unit.mttr for unit in held):
            return self.one_part.outage_rate(units, counts, decided)
        rates, mix = _repair_rates(held), tuple(n for n in counts if n)
        _, states, chances = next(steady_states(self._chain(held, 0.0), [mix], rates, self._crews))
        is_one_short = states.sum(axis=1) == self.required - 1
        return float(chances[is_one_short] @ repairs(states, rates, self._crews)[is_one_short].sum(axis=1))

    def running_patterns(self, units: Sequence[Unit], levels: Floats) -> Ints:
        """Which units run changes only where a level passes a sum of their capacities."""
        if not self.follows_demand or units[0].capacity is None:
            return np.zeros(len(levels), dtype=np.int64)
        sums = np.zeros(1)
        for capacity in {unit.capacity for unit in units if unit.capacity}:
            if len(sums) * levels[-1] / capacity > MAX_STATES**2:
                return np.arange(len(levels))
            sums = np.unique(sums[:, None] + np.arange(0.0, levels[-1], capacity))
            sums = sums[sums < levels[-1]]
        return np.searchsorted(sums, levels * (1 - TOLERANCE))

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        said = self.one_part.assumptions(units, decided)
        if len(units) > 1 and self.follows_demand:
            said.append("Units are used in the order of their rows.")
            if any(unit.fail_to_start for unit in units):
                said.append("Spares fail to start independently of each other.")
        if len(units) > 1 and self._crews:
            said.append("Crews repair units in the order of their rows, and leave a later row for an earlier one.")
        return said

    # The configurations that are allowed

    @property
    def most_units(self) -> float:
        return self.one_part.most_units

    @property
    def one_part_reason(self) -> str:
        return ""

    @property
    def adds_one_part(self) -> bool:
        return not self.any_mix

    @property
    def mixes_by_chains(self) -> bool:
        return True

    @property
    def restricts(self) -> bool:
        return True

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        return ~(self._adds_too_many(units, counts) | self._mixes_ageing_spares(units, counts))

    def objections(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> list[str]:
        if self._mixes_ageing_spares(units, counts)[0]:
            return ["a part with an Erlang or Weibull life cannot share standby with another"]
        return ["it may hold only one part beside those that are installed or have min_units, unless mixing is true"]

    def _adds_too_many(self, units: Sequence[Unit], counts: Ints) -> Bools:
        if self.any_mix:
            return np.zeros(len(counts), dtype=bool)
        return _is_mixed(counts[:, [not unit.is_kept for unit in units]])

    def _mixes_ageing_spares(self, units: Sequence[Unit], counts: Ints) -> Bools:
        ages = [self.follows_demand and not isinstance(unit.life, Exponential | None) for unit in units]
        return _is_mixed(counts) & counts[:, ages].any(axis=1)

    def ways_of_row(self, unit: Unit, held: Ints) -> RowWays:
        """Beside other rows, any number of this row's units may run, up to those that are required."""
        if not self.follows_demand:
            return super().ways_of_row(unit, held)
        rows, active = np.nonzero(np.arange(self.required + 1) <= held[:, None])
        return RowWays(rows, np.zeros((len(rows), 0)), {"active": active.astype(float)})

    # What units of one part have settled

    @property
    def follows_demand(self) -> bool:
        return self.strategy_name != "active"

    def saturation(self, unit: Unit) -> float:
        """Once a row has so many units, those in the rows after it are never needed."""
        return replace(self.one_part, required=self.required).saturation(unit)

    def running(self, counts: Ints, decided: Floats) -> Ints:
        if not self.follows_demand:
            return counts
        in_earlier_rows = np.cumsum(counts, axis=1) - counts
        return np.clip(self.required - in_earlier_rows, 0, counts)

    def quantities_in_a_mix(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> dict[str, Floats]:
        return {"active": self.running(counts, decided).astype(float)}

    @property
    def strategy_name(self) -> str:
        return self.one_part.strategy_name

    def notes(self, decided: Decided) -> list[str]:
        return self.one_part.notes(decided)

    def describe(self, total: int, decided: Decided) -> str:
        return self.one_part.describe(total, decided)


def _is_mixed(counts: Ints) -> Bools:
    return np.asarray((counts > 0).sum(axis=1) > 1)


def _row_rates(unit: Unit, is_warm: bool) -> RowRates:
    """Active units over a mission may have any life, since only their chances at its end matter."""
    hours = unit.time if unit.mttr is None else 1.0
    rate = unit.life.hazard(hours) if isinstance(unit.life, Exponential) else loss_of(*unit[:2])
    dormant_rate = unit.dormant_rate * hours if is_warm else 0.0
    return RowRates(
        min(rate, _AT_ONCE),
        dormant_rate,
        unit.common_cause,
        unit.shares_cause,
        unit.fail_to_start,
        unit.capacity or 0.0,
    )


def _repair_rates(units: Sequence[Unit]) -> Floats:
    return np.array([1 / unit.mttr if unit.mttr else _AT_ONCE for unit in units])


@lru_cache(maxsize=32)
def _remembered(chain: FailureChain) -> FailureChain:
    """The first of equal chains, which has already listed the failures of many states."""
    return chain
