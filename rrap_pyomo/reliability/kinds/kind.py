"""What every kind of subsystem offers. Each default is the safe one: it allows no shortcut."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.capacity import Output, sum_of_rows, units_to_run
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints, loss_of
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import NEGLIGIBLE

Decided = tuple[float, ...]  # a value for each of a kind's decisions


class DesignColumn(NamedTuple):
    """The column of the design table that holds one decision."""

    name: str
    words: tuple[str, ...] = ()  # if its cells are words, the decision is the position of a word here
    optional_in_a_mix: bool = False  # whether a design of several parts may leave it empty, for the usual value

    def cell(self, value: float) -> str | float:
        """The decision as it is written in the table."""
        if self.words:
            return self.words[int(value)]
        return int(value) if float(value).is_integer() else value


class RowWays(NamedTuple):
    """The ways in which one components row may run, for bounds on what it uses."""

    rows: Ints  # for each way, its position among the numbers of units that were asked about
    decided: Floats
    quantities: dict[str, Floats]  # names in formulas whose values depend on the other rows


@dataclass(frozen=True)
class Redundancy(ABC):
    """The model of a subsystem: how the units of a configuration give its unreliability Q and reliability R.

    Most methods take many configurations at once, as arrays with a row for each. `counts` has a column for each
    part, and `decided` one for each decision. `units` describes one unit of each part, in the order of the rows.
    """

    required: int = 1  # units that must work

    # The model

    @abstractmethod
    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        """(Q, R) of each configuration. Neither is found by subtraction, so a tiny Q keeps its digits."""

    @abstractmethod
    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        """The model in sentences, for a report. `units` has only the parts that the design holds."""

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        """As `evaluate`, for one part whose unit has its own (q, r) in each configuration."""
        rows = [
            self.evaluate([unit.with_chances(*pair)], counts[[k]], decided[[k]])
            for k, pair in enumerate(zip(q.tolist(), r.tolist(), strict=True))
        ]
        failing, working = np.reshape(rows, (-1, 2)).T
        return failing, working

    def working_units(self, unit: Unit, held: Ints, decided: Floats, running: int, top: int) -> Floats:
        """[configuration, w]: the chance that w of a row's `held` units work, when `running` are meant to run.

        The last column, `top`, counts that many or more. A kind that has this can meet a demand.
        """
        raise InputError("this kind of subsystem has no model under a demand.", "Make it active.")

    def delivered(self, units: Sequence[Unit], counts: Ints, decided: Floats, level: float) -> Output:
        """What each configuration delivers, up to this level. Without capacities, it is any amount while it works."""
        if units[0].capacity is None:
            return Output(np.array([0.0, level]), np.array(self.evaluate(units, counts, decided)))
        return sum_of_rows(self.working_units, self.required, units, counts, decided, level)

    def running_patterns(self, units: Sequence[Unit], levels: Floats) -> Ints:
        """A number for each of these rising levels of demand, which rises wherever other units are meant to run."""
        patterns = np.zeros(len(levels), dtype=np.int64)
        if self.follows_demand:
            for unit in units:
                patterns += units_to_run(self.required, unit.capacity, levels)
        return patterns

    def outage_rate(self, units: Sequence[Unit], counts: Sequence[int], decided: Decided) -> float | None:
        """Outages an hour in the steady state, or None if that is not known.

        As many outages end as begin, and each ends by a repair while one unit too few is working.
        """
        held, way = [(unit, n) for unit, n in zip(units, counts, strict=True) if n], np.array([decided], dtype=float)
        if not all(unit.mttr for unit, _ in held):
            return None
        chances, repairs = np.ones(1), np.zeros(1)  # by the number of working units
        for unit, n in held:
            row = self.working_units(unit, np.array([n]), way, self.required, n)[0]
            rates = np.minimum(n - np.arange(n + 1), self.crews_for(n)) / (unit.mttr or math.inf)
            chances, repairs = np.convolve(chances, row), np.convolve(repairs, row) + np.convolve(chances, row * rates)
        return float(repairs[self.required - 1 : self.required].sum())

    def crews_for(self, units: int) -> int:
        """How many of this many failed units can be under repair at once."""
        return units

    def outside_model(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> str:
        """Why the model does not hold for a batch of one configuration, or nothing if it does."""
        return ""

    # The decisions

    @property
    def decisions(self) -> tuple[str, ...]:
        """The names of what a design decides beside the counts."""
        return ()

    @property
    def design_columns(self) -> tuple[DesignColumn, ...]:
        """Where the design table holds each decision. A design is written and read by these."""
        return tuple(DesignColumn(name) for name in self.decisions)

    def values(self, most_units: int) -> list[Sequence[float]]:
        """The values that each decision can take with up to this many units, the usual one first."""
        return []

    def fixed(self, decided: Decided) -> "Redundancy":
        """The kind with these decisions taken, where that is a simpler kind."""
        return self

    def split_at(self, decided: Decided) -> tuple["Redundancy", list["Redundancy"]]:
        """For a ranking of designs: a kind that allows only these decisions, and kinds that allow all the others.

        By default, designs that differ only in their decisions count as one, so nothing is split off.
        """
        return self, []

    # The configurations that are allowed

    @property
    def most_units(self) -> float:
        """The most units for which the model can be computed."""
        return math.inf

    @property
    def most_mixed_units(self) -> float:
        """The most units that a configuration of several parts may have."""
        return math.inf

    @property
    def one_part_reason(self) -> str:
        """Why a subsystem holds only one part, or nothing if some configurations may mix parts."""
        return "its model"

    @property
    def adds_one_part(self) -> bool:
        """Whether a mix may hold only one row beside those that must be kept. Other mixes need not then be listed."""
        return False

    def may_mix(self, decided: Floats) -> Bools:
        """Whether parts may be mixed under each row of decisions."""
        return np.full(len(decided), not self.one_part_reason)

    @property
    def restricts(self) -> bool:
        """Whether `allows` can say no. If not, nobody need ask it."""
        return bool(self.decisions)

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        """Whether each configuration is allowed. The unit bounds and `may_mix` are checked elsewhere."""
        return np.ones(len(counts), dtype=bool)

    def objections(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> list[str]:
        """Why a batch of one configuration is not allowed, as phrases that follow the subsystem's name."""
        return []

    def ways(self, units: Sequence[Unit], counts: Ints) -> tuple[Ints, Floats]:
        """Every allowed way to run each row of `counts`: the position of that row, and the decisions."""
        rows, decided = self._with_every_decision(counts.sum(axis=1))
        one_part = (counts > 0).sum(axis=1) <= 1
        kept = (one_part[rows] | self.may_mix(decided)) & self.allows(units, counts[rows], decided)
        return rows[kept], decided[kept]

    def ways_of_row(self, unit: Unit, held: Ints) -> RowWays:
        """As `ways`, for one components row with these numbers of units, alone or beside other rows.

        It serves to bound what the row uses, so it may list too many ways, but never too few.
        """
        return RowWays(*self.ways([unit], held[:, None]), {})

    def _with_every_decision(self, totals: Ints) -> tuple[Ints, Floats]:
        """Each position in `totals`, paired with each combination of the decisions' values."""
        values = np.array(list(itertools.product(*self.values(int(totals.max(initial=0))))), dtype=float)
        return np.tile(np.arange(len(totals)), len(values)), np.repeat(values, len(totals), axis=0)

    # The shortcuts that solvers may take

    @property
    def is_parallel(self) -> bool:
        """Whether the unreliability of a configuration is the product of its units' unreliabilities."""
        return False

    @property
    def mixes_in_parallel(self) -> bool:
        """Whether that holds at least wherever two rows are held beside those that must be kept."""
        return self.is_parallel

    @property
    def mixes_by_chains(self) -> bool:
        """Whether a mix of parts may need a Markov chain of its own, which is far slower than a formula."""
        return False

    @property
    def is_monotone(self) -> bool:
        """Whether R is known to rise with a unit's reliability. A proof over a reliability range rests on this."""
        return True

    @property
    def follows_demand(self) -> bool:
        """Whether the number of units that run depends on the level of demand."""
        return True

    def saturation(self, unit: Unit) -> float:
        """The number of units of a part beyond which more would lower Q by less than NEGLIGIBLE."""
        return math.inf

    # Names in resource formulas

    def running(self, counts: Ints, decided: Floats) -> Ints:
        """[configuration, part]: the units that run from the start."""
        return counts

    def quantities(self, unit: Unit, units: Ints, decided: Floats) -> dict[str, Floats | float]:
        """What a formula may ask of a components row beside its columns, for each of these numbers of units."""
        running = self.running(units[:, None], decided)[:, 0]
        decisions = dict(zip(self.decisions, decided.T, strict=False))
        return {**decisions, "active": running.astype(float), "required": float(self.required)}

    def quantities_in_a_mix(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> dict[str, Floats]:
        """[configuration, part]: those of the quantities whose value on a row depends on what the other rows hold."""
        return {}

    # Words for tables and reports

    @property
    def strategy_name(self) -> str:
        """How its spares are held, as the column `strategy` would say it."""
        return "active"

    def cells(self, decided: Decided) -> dict[str, str | float]:
        """The decisions as cells of the design table."""
        return {column.name: column.cell(value) for column, value in zip(self.design_columns, decided, strict=True)}

    def decision_words(self, decided: Decided) -> list[str]:
        """Those cells in the words of traces and reports. That units are active goes unsaid."""
        cells = self.cells(decided).items()
        return [cell if isinstance(cell, str) else f"{name} {cell:g}" for name, cell in cells if cell != "active"]

    def notes(self, decided: Decided) -> list[str]:
        """How the units work together, in a few words each. Plain parallel units need none."""
        return [f"{self.required} needed"] if self.required > 1 else []

    def describe(self, total: int, decided: Decided) -> str:
        """The arrangement of this many units, such as "2 of 3, cold standby"."""
        if total < self.required:
            return "too few units" if total else "left out"
        return f"{self.required} of {total}" if total > 1 else "single"


def enough_units(required: int, q: float, r: float) -> float:
    """How many units make the chance that fewer than `required` work NEGLIGIBLE, if each fails with at most q.

    Split them into `required` groups of g. Some group fails whole with a chance of at most required x q^g.
    """
    gain = loss_of(r, q)  # -ln q
    if gain <= NEGLIGIBLE:
        return math.inf
    return required * max(1.0, float(np.ceil(math.log(required / NEGLIGIBLE) / gain)))
