"""Any problem as a black box: bounded variables in, reliability and violation out."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.scores import WORST_VIOLATION, Scorer, Scores
from rrap_pyomo.heuristics.black_box.support import ON_THE_BOX
from rrap_pyomo.heuristics.black_box.unit_bounds import box_caps, most_units_in_all
from rrap_pyomo.problem.design import Configuration, Design, Violation
from rrap_pyomo.problem.features import features_of, unsupported
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

Encoding = Literal["counts", "slots"]
ENCODINGS = ("counts", "slots")
MAX_VARIABLES = 1_000_000  # a population of more would not fit in memory
_CELLS_AT_ONCE = 130_000  # a batch is scored in pieces that stay in the processor's cache


def check_encoding(encoding: str) -> None:
    if encoding not in ENCODINGS:
        raise InputError(f'"{encoding}" is not an encoding.', f"Use {' or '.join(ENCODINGS)}.")


class BlackBox:
    """A point x holds, in this order (`names` spells it out):

    - for `counts`, the units of each components row; for `slots`, a variable per place in each subsystem,
      which is 0 for empty or the part's position from 1 (where parts may not mix, the first filled slot decides);
    - each decision of a subsystem's kind, such as its strategy, by its position among its values, from 0
      (one that does not suit the units, such as 3 active of 2, counts as the nearest that does);
    - the unit reliability of each subsystem where that is a decision variable.

    Integer variables are rounded. A point outside `lower` and `upper` is infeasible, and is otherwise
    scored as the nearest one inside. All scoring goes through `score`, so a subclass counts it there.
    With a `run`, building it raises OutOfTime when that ends.
    """

    _owner: Ints  # the subsystem of each variable that holds units

    def __init__(self, system: System, encoding: Encoding = "counts", run: Run | None = None) -> None:
        check_encoding(encoding)
        if refusal := unsupported(features_of(system), ON_THE_BOX):
            raise InputError(f"The black box does not support {refusal}.", 'Use the method "auto".')
        self.system, self.encoding = system, encoding
        subsystems, implied = system.subsystems, box_caps(system, run or Run())
        caps = [
            tuple(max(cap, part.min_units) for cap, part in zip(units, subsystem.parts, strict=True))
            for units, subsystem in zip(implied.units, subsystems, strict=True)
        ]
        if encoding == "slots":
            places = list(map(most_units_in_all, subsystems, caps, implied.room))
            if sum(places) > MAX_VARIABLES:
                raise InputError(
                    f"The slots encoding would need {sum(places):,} variables (the limit is {MAX_VARIABLES:,}).",
                    "Set max_units, or use the counts encoding.",
                )
            caps = [(count,) * len(units) for count, units in zip(places, caps, strict=True)]
        self._scorer = scorer = Scorer(system, caps)
        if encoding == "slots":
            self._lay_out_slots(np.array(places))
            low, high = np.zeros(len(self._owner)), np.diff(scorer.starts)[self._owner]
        else:
            self._owner = scorer.owner
            high = np.concatenate(caps)
            alone = (np.diff(scorer.starts) == 1)[self._owner]
            low = np.maximum(scorer.installed, np.minimum(alone * scorer.fewest[self._owner], high))
        spans = np.array([subsystems[i].parts[0].reliability_range for i in scorer.ranged]).reshape(-1, 2)
        self.lower: Floats = np.concatenate([low, np.zeros(len(scorer.values)), spans[:, 0]])
        self.upper: Floats = np.concatenate([high, [len(values) - 1 for values in scorer.values], spans[:, 1]])
        deciding = [i for i in scorer.deciding for _ in subsystems[i].kind.decisions]
        self._subsystem_of = np.array([*self._owner, *deciding, *scorer.ranged])
        self._whole = len(self.lower) - len(spans)
        self.integer: Bools = np.arange(len(self.lower)) < self._whole
        for shared in (self.lower, self.upper, self.integer):
            shared.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Box: {len(self.lower)} variables, encoded as {self.encoding}>"

    @property
    def names(self) -> list[str]:
        """What each variable stands for."""
        subsystems = self.system.subsystems
        if self.encoding == "counts":
            names = [f"units[{each.name}, {part.name}]" for each in subsystems for part in each.parts]
        else:
            names = [f"slot[{subsystems[i].name}, {k - self._first_slots[i] + 1}]" for k, i in enumerate(self._owner)]
        names += [f"{decision}[{each.name}]" for each in subsystems for decision in each.kind.decisions]
        return names + [f"reliability[{subsystems[i].name}]" for i in self._scorer.ranged]

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The reliability and the violation of each row of X. The violation is 0 exactly if the design is feasible."""
        scores = self.score(X)
        return scores.reliability, scores.violation

    def score(self, X: ArrayLike) -> Scores:
        """As `evaluate`, with the unreliability, -ln R, the objective and the use of each resource as well."""
        points = self._points(X)
        step = max(_CELLS_AT_ONCE // points.shape[1], 16)
        if len(points) <= step:
            return self._score_piece(points)
        figures = np.empty((len(Scores._fields) - 1, len(points)))
        scores = Scores._make([*figures, np.empty((len(points), len(self.system.resources)))])
        for start in range(0, len(points), step):
            for column, piece in zip(scores, self._score_piece(points[start : start + step]), strict=True):
                column[start : start + step] = piece
        return scores

    def decode(self, x: ArrayLike) -> Design:
        """The design that one point stands for."""
        point = self._points(x)
        if len(point) != 1:
            raise InputError(f"decode takes one point, not {len(point)}.", "Decode one row of X at a time.")
        inside, outside = self._inside(point)
        design = self._design(*(array[0] for array in self._unpacked(inside)))
        if outside is not None:
            k = int(outside[0].argmax())
            text = f"{self.names[k]} is {point[0, k]:g}, outside {self.lower[k]:g} to {self.upper[k]:g}"
            design.violations = (Violation("range", self.names[k], outside[0, k], text), *design.violations)
        return design

    def _encode(self, design: Design) -> Floats:
        """The point of a design, or the nearest that the box holds."""
        choices, scorer = design.choices, self._scorer
        x = np.zeros(len(self.lower))
        if self.encoding == "counts":
            x[: len(self._owner)] = np.concatenate([choice.counts for choice in choices])
        else:
            for first, places, choice in zip(self._first_slots, np.bincount(self._owner), choices, strict=True):
                held = np.repeat(np.arange(len(choice.counts)) + 1, choice.counts)[:places]
                x[first : first + len(held)] = held
        decided = zip(scorer.values, (value for choice in choices for value in choice.decisions), strict=True)
        x[len(self._owner) : self._whole] = [np.abs(values - value).argmin() for values, value in decided]
        x[self._whole :] = [choices[i].reliability or 0.0 for i in scorer.ranged]
        return np.clip(x, self.lower, self.upper)

    def _points(self, X: ArrayLike) -> Floats:
        wanted = f"Give a row of {len(self.lower)} numbers for each design."
        try:
            points = np.atleast_2d(np.asarray(X, dtype=float))
        except (TypeError, ValueError, OverflowError):
            raise InputError("X is not an array of numbers.", wanted) from None
        if points.ndim != 2 or points.shape[1] != len(self.lower):
            raise InputError(f"X has the shape {np.shape(X)}, but the box has {len(self.lower)} variables.", wanted)
        return points

    def _inside(self, points: Floats) -> tuple[Floats, Floats | None]:
        """The rounded points moved into the box, and how far each variable was outside, if any was."""
        rounded = np.rint(points)
        rounded[:, self._whole :] = points[:, self._whole :]
        if (rounded >= self.lower).all() and (rounded <= self.upper).all():
            return rounded, None
        inside = np.fmin(np.fmax(rounded, self.lower), self.upper)
        return inside, np.fmin(np.abs(rounded - inside), WORST_VIOLATION)

    def _unpacked(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Counts, decisions and unit reliabilities of points that lie inside."""
        scorer = self._scorer
        units, chosen = points[:, : len(self._owner)], points[:, len(self._owner) : self._whole]
        if self.encoding == "slots":
            units = self._counted(units, chosen)
        chosen = scorer.suited(units, chosen) if scorer.deciding else chosen
        return units, chosen, points[:, self._whole :]

    def _counted(self, slots: Floats, chosen: Floats) -> Floats:
        """Works on small integers laid out as [slot, design], which numpy compares many at a time."""
        scorer = self._scorer
        held = np.ascontiguousarray(slots.astype(self._small).T)
        if scorer.deciding or scorer.unmixed.any():
            last = len(held) - 1
            first = np.minimum.reduceat(np.where(held > 0, np.arange(last + 1)[:, None], last), self._first_slots)
            deciding = np.take_along_axis(held, first, axis=0)[self._owner]
            held = np.where(scorer.holds_one_part(chosen).T[self._owner] & (held > 0), deciding, held)
        counts = np.empty((len(scorer.owner), len(slots)))
        for parts, their_slots, numbers in self._tallies:
            counts[parts] = (held[their_slots] == numbers).view(np.uint8).sum(axis=1, dtype=self._small)
        return counts.T

    def _lay_out_slots(self, places: Ints) -> None:
        """Parts whose subsystems have equally many slots are counted together."""
        scorer = self._scorer
        self._owner = np.repeat(np.arange(len(places)), places)
        self._first_slots = np.cumsum(places) - places
        numbers = np.arange(len(scorer.owner)) - scorer.starts[scorer.owner] + 1
        self._small = np.min_scalar_type(max(places.max(), numbers.max()))
        self._tallies = []
        for size in np.unique(places).tolist():
            parts = np.flatnonzero(places[scorer.owner] == size)
            their_slots = self._first_slots[scorer.owner[parts], None] + np.arange(size)
            self._tallies.append((parts, their_slots, numbers[parts, None, None].astype(self._small)))

    def _design(self, counts: Floats, chosen: Floats, unit: Floats) -> Design:
        scorer, whole = self._scorer, counts.astype(np.int64).tolist()
        decided = {i: tuple(scorer.held(i, counts[None], chosen[None])[1][0].tolist()) for i in scorer.deciding}
        ranged = dict(zip(scorer.ranged, unit.tolist(), strict=True))
        ends = enumerate(zip(scorer.starts[:-1].tolist(), scorer.starts[1:].tolist(), strict=True))
        return Design(
            self.system, (Configuration(tuple(whole[a:b]), decided.get(i, ()), ranged.get(i)) for i, (a, b) in ends)
        )

    def _score_piece(self, points: Floats) -> Scores:
        inside, outside = self._inside(points)
        arrays = self._unpacked(inside)
        scores, doubtful = self._scorer.score(*arrays)
        violation = scores.violation
        for row in np.flatnonzero(doubtful & (violation < 1e-6)).tolist():
            feasible = self._design(*(array[row] for array in arrays)).feasible
            violation[row] = 0.0 if feasible else max(violation[row], 1e-16)
        if outside is not None:
            distance = outside.sum(axis=1)
            violation += distance + (distance > 0)
        return scores
