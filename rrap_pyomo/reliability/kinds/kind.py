"""What every kind of subsystem offers. Each default is the safe one: it allows no shortcut."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints, loss_of
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import NEGLIGIBLE

Decided = tuple[float, ...]  # a value for each of a kind's decisions


@dataclass(frozen=True)
class Redundancy(ABC):
    """Arrays have a row per configuration: `counts` a column per part, and `decided` one per decision."""

    required: int = 1  # units that must work

    decisions: ClassVar[tuple[str, ...]] = ()  # what a design decides beside the counts

    @property
    def most_units(self) -> float:
        """How many units the kind can be searched for."""
        return math.inf

    @property
    def one_part_reason(self) -> str:
        """Why a subsystem holds only one part, or nothing if some configurations may mix parts."""
        return "its model"

    @property
    def is_parallel(self) -> bool:
        """Whether its unreliability is the product of its units'. Every shortcut asks this."""
        return False

    @property
    def mixes_in_parallel(self) -> bool:
        """Whether that is so at least of every configuration with two parts or more."""
        return self.is_parallel

    @property
    def follows_demand(self) -> bool:
        """Whether the number of units that run depends on the level of demand."""
        return True

    @abstractmethod
    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        """The model, in sentences for a report."""

    @abstractmethod
    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        """(Q, R) of each configuration, with no cancellation in either."""

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        """As `evaluate`, for one part whose unit has other chances in each configuration.

        The proof for a reliability range assumes that R rises with r.
        """
        rows = [
            self.evaluate([unit.with_chances(*pair)], counts[[k]], decided[[k]])
            for k, pair in enumerate(zip(q.tolist(), r.tolist(), strict=True))
        ]
        failing, working = np.reshape(rows, (-1, 2)).T
        return failing, working

    def working_units(self, unit: Unit, held: Ints, decided: Floats, running: int, top: int) -> Floats:
        """[configuration, w]: the chance that w of a row's units work, with `running` meant to run.

        The last column, `top`, counts that many or more. A kind that has this can meet a demand.
        """
        raise InputError("this kind of subsystem has no model under a demand.", "Make it active.")

    def crews_for(self, units: int) -> int:
        return units

    def outage_rate(self, units: Sequence[Unit], counts: Sequence[int], decided: Decided) -> float | None:
        """Outages an hour in the steady state, if repair times are known. Each ends by a repair at k - 1 working."""
        held, way = [(unit, n) for unit, n in zip(units, counts, strict=True) if n], np.array([decided], dtype=float)
        if not all(unit.mttr for unit, _ in held):
            return None
        chances, repairs = np.ones(1), np.zeros(1)  # by the number of working units
        for unit, n in held:
            row = self.working_units(unit, np.array([n]), way, self.required, n)[0]
            rates = np.minimum(n - np.arange(n + 1), self.crews_for(n)) / (unit.mttr or math.inf)
            chances, repairs = np.convolve(chances, row), np.convolve(repairs, row) + np.convolve(chances, row * rates)
        return float(repairs[self.required - 1 : self.required].sum())

    def saturation(self, unit: Unit) -> float:
        """The number of units after which more gain under NEGLIGIBLE."""
        return math.inf

    def values(self, most_units: int) -> list[Sequence[float]]:
        """The values that each decision can take, the usual one first."""
        return []

    def may_mix(self, decided: Floats) -> Bools:
        return np.full(len(decided), not self.one_part_reason)

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        """Whether the decisions suit the counts."""
        return np.ones(len(counts), dtype=bool)

    def ways(self, units: Sequence[Unit], counts: Ints) -> tuple[Ints, Floats]:
        """Every way to run each row of `counts`: the row, and the decisions."""
        values = np.array(list(itertools.product(*self.values(int(counts.sum(axis=1).max(initial=0))))), dtype=float)
        rows, decided = np.tile(np.arange(len(counts)), len(values)), np.repeat(values, len(counts), axis=0)
        one_part = (counts > 0).sum(axis=1) <= 1
        kept = (one_part[rows] | self.may_mix(decided)) & self.allows(units, counts[rows], decided)
        return rows[kept], decided[kept]

    def fixed(self, decided: Decided) -> "Redundancy":
        """The kind with these decisions taken, where that is a simpler kind."""
        return self

    def split_at(self, decided: Decided) -> tuple["Redundancy", list["Redundancy"]]:
        """The kind held to the decisions that count as the same design as these, and kinds that share out the rest."""
        return self, []

    def running(self, counts: Ints, decided: Floats) -> Ints:
        """The units of each part that run from the start. No more than these ever run at once."""
        return counts

    def quantities(self, unit: Unit, units: Ints, decided: Floats) -> dict[str, Any]:
        """What a resource formula may ask of a row beside its columns, for each of these numbers of units."""
        return {"active": self.running(units[:, None], decided)[:, 0].astype(float), "required": float(self.required)}

    def cells(self, decided: Decided) -> dict[str, str | float]:
        """The decisions as cells of the design table."""
        return dict(zip(self.decisions, decided, strict=True))

    def decision_words(self, decided: Decided) -> list[str]:
        """Those cells in the words of traces and reports. That units are active goes unsaid."""
        cells = self.cells(decided).items()
        return [cell if isinstance(cell, str) else f"{name} {cell:g}" for name, cell in cells if cell != "active"]

    def notes(self, decided: Decided) -> list[str]:
        """How the units work together, in a few words each, leaving out what is plain parallel."""
        return [f"{self.required} needed"] * (self.required > 1)

    def describe(self, total: int, decided: Decided) -> str:
        """The arrangement of this many units, such as "2 of 3, cold standby"."""
        if total < self.required:
            return "too few units" if total else "left out"
        return f"{self.required} of {total}" if total > 1 else "single"


def enough_units(required: int, q: float, r: float) -> float:
    """`required` groups, each all but sure to have a working unit if every unit fails with a chance of at most q."""
    gain = loss_of(r, q)
    return (
        required * max(1.0, float(np.ceil(math.log(required / NEGLIGIBLE) / gain))) if gain > NEGLIGIBLE else math.inf
    )
