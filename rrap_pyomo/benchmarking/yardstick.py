"""The objectives of a multi-objective bench, and the exact front that its runs are measured against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rrap_pyomo.benchmarking.indicators import covered, hypervolume, igd_plus
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.chance import Bools, Floats
from rrap_pyomo.tolerances import PROOF_GAP

REFERENCE = 1.1  # in each scaled objective: a little past the worst exact point, so that the front's ends count


class Indicators(NamedTuple):
    hypervolume_ratio: float
    igd_plus: float | None
    front_share: float


@dataclass(frozen=True)
class Objectives:
    """`resources` has the position of each objective among the system's resources, and None for the reliability.

    The *figures* of a design are its objectives, with -ln R for the reliability, and then its unreliability.
    """

    names: tuple[str, ...]
    resources: tuple[int | None, ...]

    @property
    def traded(self) -> list[int]:
        return [j for j in self.resources if j is not None]

    @property
    def minimised_names(self) -> list[str]:
        """The names of `values`."""
        opposites = {"reliability": "unreliability", "availability": "unavailability"}
        return [
            opposites.get(name, name) if j is None else name for name, j in zip(self.names, self.resources, strict=True)
        ]

    def figures(self, scores: Scores) -> Floats:
        columns = [scores.loss if j is None else scores.usage[:, j] for j in self.resources]
        return np.column_stack([*columns, scores.unreliability])

    def figures_of(self, designs: Sequence[Design]) -> Floats:
        rows = [
            [*(design.loss if j is None else design.amounts[j] for j in self.resources), design.unreliability]
            for design in designs
        ]
        return np.array(rows).reshape(-1, len(self.names) + 1)

    def values(self, figures: Floats) -> Floats:
        """The objectives as the user sees them, all to be minimised: with the unreliability for the reliability."""
        return figures[:, [-1 if j is None else k for k, j in enumerate(self.resources)]]


class Yardstick:
    """An exact front. Each objective is scaled to run from 0 at its best on this front to 1 at its worst."""

    def __init__(self, objectives: Objectives, designs: Sequence[Design]) -> None:
        self.objectives, self.figures = objectives, objectives.figures_of(designs)
        self.values = values = objectives.values(self.figures)
        if designs:
            self.best, spans = values.min(axis=0), np.ptp(values, axis=0)
            # An objective with one value on the whole front is scaled by that value, or not at all if it is 0.
            self.scales = np.where(spans > PROOF_GAP * self.best, spans, np.where(self.best > 0, self.best, 1.0))
            self.volume = hypervolume(self._scaled(self.figures), REFERENCE)

    def __len__(self) -> int:
        """The number of exact points. With none, the yardstick is false, and there is nothing to measure."""
        return len(self.figures)

    def scaling(self) -> list[dict[str, Any]]:
        """For each objective, the values that are scaled to 0, to 1 and to the reference point."""
        if not self:
            return []
        spans = zip(self.objectives.minimised_names, self.best.tolist(), self.scales.tolist(), strict=True)
        return [
            {"objective": name, "zero": best, "one": best + span, "reference": best + REFERENCE * span}
            for name, best, span in spans
        ]

    def _scaled(self, figures: Floats) -> Floats:
        return (self.objectives.values(figures) - self.best) / self.scales

    def hypervolume_ratio(self, figures: Floats) -> float:
        return min(hypervolume(self._scaled(figures), REFERENCE) / self.volume, 1.0)

    def holds(self, values: Floats) -> Bools:
        """Which of these feasible points lie on the exact front: those that are nowhere worse than some exact point."""
        if not len(values):
            return np.zeros(0, dtype=bool)
        return covered(-self.values * (1 + PROOF_GAP), -values)  # negated, since here the exact point is the larger

    def measure(self, figures: Floats) -> Indicators:
        """The indicators of a run's points. An exact point is found if one matches it to the tolerance of a proof."""
        share = float(covered(figures[:, :-1], self.figures[:, :-1] * (1 + PROOF_GAP)).mean())
        if share == 1:
            return Indicators(1.0, 0.0, 1.0)
        distance = igd_plus(self._scaled(figures), self._scaled(self.figures))
        return Indicators(self.hypervolume_ratio(figures), distance, share)
