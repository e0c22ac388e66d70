"""The black box as a heuristic sees it."""

from typing import Any

from numpy.typing import ArrayLike

from rrap_pyomo.benchmarking.meter import Meter
from rrap_pyomo.benchmarking.yardstick import Objectives
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.chance import Floats


class Box:
    """A problem as a black box: points in, reliability and violation out. Get one from `box`, or from `bench`.

    A point has one number for each variable: first the units, then other decisions and the copies of assemblies,
    and last the unit reliabilities that are decisions.

    Attributes
    ----------
    lower, upper : ndarray
        The bounds of each variable. They are the problem's own, wherever it states them.
    integer : ndarray of bool
        Which variables are whole. The box rounds those.
    derived : ndarray of bool
        Which variables have no stated max_units, so that their bound is derived from the limits or the target.

    Examples
    --------
    >>> box = rrap.box("narasimhalu")
    >>> box
    <Box: 5 variables, encoded as counts, 5 with a derived upper bound>
    >>> box.score([[3, 4, 5, 4, 3], box.upper]).violation > 0
    array([False,  True])
    >>> box.decode([3, 4, 5, 4, 3]).feasible
    True
    """

    __slots__ = ("_box", "_meter", "derived", "integer", "lower", "upper")

    def __init__(self, box: BlackBox, meter: Meter | None = None) -> None:
        self._box, self._meter = box, meter
        # These are copies, so that a heuristic which changes them misleads no later run.
        self.lower, self.upper, self.integer = box.lower.copy(), box.upper.copy(), box.integer.copy()
        self.derived = box.variables.derived.copy()

    def __repr__(self) -> str:
        text = f"Box: {len(self.lower)} variables, encoded as {self._box.encoding}"
        if derived := int(self._box.variables.derived.sum()):
            text += f", {derived} with a derived upper bound"
        return f"<{text}>"

    @property
    def names(self) -> list[str]:
        """What each variable stands for."""
        return self._box.names

    @property
    def evaluations_left(self) -> int | None:
        """What is left of the run's budget. None where evaluations have no limit."""
        meter = self._meter
        return None if meter is None or meter.limit is None else meter.limit - meter.evaluations

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The reliability and the violation of each point. The violation is 0 exactly where the design is feasible.

        Parameters
        ----------
        X : array_like
            One point, or a row for each of several. Each point is one evaluation.
        """
        scores = self.score(X)
        return scores.reliability, scores.violation

    def score(self, X: ArrayLike) -> Scores:
        """Arrays of `reliability`, `unreliability`, `loss`, `objective` (to be minimised), `violation` and `usage`.

        Parameters
        ----------
        X : array_like
            One point, or a row for each of several. Each point is one evaluation.
        """
        return (self._meter or self._box).score(X)

    def decode(self, x: ArrayLike) -> Design:
        """The design that a point stands for. This is not counted as an evaluation.

        Parameters
        ----------
        x : array_like
            One point.
        """
        return self._box.decode(x)


class FrontBox(Box):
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


class OpenBox(Box):
    """For the built-in searches, whose local moves need to know which subsystem a variable belongs to."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._box, name)
