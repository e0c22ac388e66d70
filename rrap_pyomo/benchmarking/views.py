"""The black box as a heuristic sees it."""

from typing import Any

from numpy.typing import ArrayLike

from rrap_pyomo.benchmarking.meter import Meter
from rrap_pyomo.benchmarking.yardstick import Objectives
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.chance import Floats


class SearchBox:
    """A problem as a black box. A point x has `len(lower)` numbers, of which those marked `integer` are rounded."""

    __slots__ = ("_box", "_meter", "integer", "lower", "upper")

    def __init__(self, box: BlackBox, meter: Meter | None = None) -> None:
        self._box, self._meter = box, meter
        self.lower, self.upper, self.integer = box.lower.copy(), box.upper.copy(), box.integer.copy()

    def __repr__(self) -> str:
        return repr(self._box)

    @property
    def names(self) -> list[str]:
        """What each variable stands for."""
        return self._box.names

    @property
    def evaluations_left(self) -> int | None:
        """None where evaluations have no limit."""
        meter = self._meter
        return None if meter is None or meter.limit is None else meter.limit - meter.evaluations

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The reliability and the violation (0 if feasible) of each row of X. Each row is one evaluation."""
        scores = self.score(X)
        return scores.reliability, scores.violation

    def score(self, X: ArrayLike) -> Scores:
        """As `evaluate`, with `unreliability`, `loss` (-ln R), `objective` (to be minimised) and `usage` too."""
        return (self._meter or self._box).score(X)

    def decode(self, x: ArrayLike) -> Design:
        """The design that one point stands for."""
        return self._box.decode(x)


class FrontBox(SearchBox):
    """The box of a problem with several objectives."""

    __slots__ = ("_objectives",)

    def __init__(self, box: BlackBox, objectives: Objectives, meter: Meter | None = None) -> None:
        super().__init__(box, meter)
        self._objectives = objectives

    @property
    def objectives(self) -> list[str]:
        return list(self._objectives.names)

    def evaluate_objectives(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """[point, objective], all to be minimised, and the violations. The reliability is given as unreliability."""
        scores = self.score(X)
        return self._objectives.values(self._objectives.figures(scores)), scores.violation


class OpenBox(SearchBox):
    """For the built-in searches, whose local moves need to know which subsystem a variable belongs to."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._box, name)
