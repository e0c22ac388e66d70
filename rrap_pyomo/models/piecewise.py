"""The formulation `piecewise`: integer unit counts, and each subsystem's loss above linear pieces."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rrap_pyomo.models.fill import Fill
from rrap_pyomo.models.linear import Linear, weighted
from rrap_pyomo.models.scope import FAILED, Scope, worst_finite_loss
from rrap_pyomo.problem.design import Choice
from rrap_pyomo.problem.menus import Menu
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.reliability.chance import NEGLIGIBLE, chance_of, loss_of

_LEAST_PIECE = 1e-7  # in loss units: a lower piece is left out, which only understates
_TANGENT_STEP = 0.5  # in ln loss
_TANGENT_DEPTH = 6.0  # how far the first tangents reach under an even share of the loss
_SINGLE_TOTALS = 20  # further totals share a binary, in ranges that double
_MOST_LOSS = 700.0  # e^-loss is still a normal float
_PERFECT = 1e4  # stands in for -ln 0


class Counted(Fill):
    """A subsystem whose variables are its unit counts."""

    def __init__(self, model: Any, scope: Scope, position: int) -> None:
        super().__init__(model, scope, position)
        self.caps = scope.caps[position]
        self.most = min(
            sum(self.caps), sum(self.caps) if self.subsystem.max_units is None else self.subsystem.max_units
        )
        self.counts = [self.count_variable(p) for p in range(len(self.caps))]
        self.levels: dict[int, list[Any]] = {}
        self.departures: list[tuple[Any, Sequence[int], int, int]] = []

    def units(self, part: int) -> Linear:
        return Linear.sum_of([self.counts[part]] if self.caps[part] else [])

    def total(self, parts: Sequence[int]) -> Linear:
        return weighted((1, self.units(p)) for p in parts)

    def presence(self, parts: Sequence[int]) -> tuple[Linear, Linear]:
        return weighted([(1 / max(self.most, 1), self.total(parts))]), self.total(parts)

    def use(self, resource: int) -> Linear:
        system, parts = self.scope.system, self.subsystem.parts
        if system.resources[resource].formula is None:
            return weighted((part.amounts[resource], self.units(p)) for p, part in enumerate(parts))
        tables = (part_usage(system, part, np.arange(cap + 1)) for part, cap in zip(parts, self.caps, strict=True))
        return weighted((1, Linear.of(table[:, resource], self._levels(p))) for p, table in enumerate(tables))

    def _levels(self, part: int) -> list[Any]:
        """A formula may have any shape, so it takes a binary for each count: units = sum of n has[n]."""
        if part not in self.levels:
            name, counts = self.subsystem.parts[part].name, range(self.caps[part] + 1)
            self.levels[part] = [self.new_variable("has", f"{n}x{name}") for n in counts]
            self.rows.add(f"one count {name}", Linear.sum_of(self.levels[part]), 1, 1)
            self.rows.equate(f"count {name}", self.units(part), Linear.of(counts, self.levels[part]))
        return self.levels[part]

    def difference(self, choice: Choice, any_strategy: bool) -> Linear:
        """Other counts have more units in all, or fewer of some part. A binary stands for each way."""
        first, everything, total = len(self.departures), range(len(self.caps)), sum(choice.counts)
        more = self.new_variable("differs", "more")
        self.rows.at_most("more", Linear([total + 1.0], [more]), self.total(everything))
        self.departures.append((more, everything, total + 1, self.most))
        for p, n in enumerate(choice.counts):
            if n:
                fewer, cap = self.new_variable("differs", "fewer"), self.caps[p]
                self.rows.at_most("fewer", self.units(p), Linear([n - 1.0 - cap], [fewer], cap))
                self.departures.append((fewer, [p], 0, n - 1))
        return Linear.sum_of([variable for variable, *_ in self.departures[first:]])

    def read(self) -> Choice:
        return Choice(
            tuple(round(count.value or 0) if cap else 0 for count, cap in zip(self.counts, self.caps, strict=True))
        )

    def write(self, choice: Choice) -> bool:
        for count, n in zip(self.counts, choice.counts, strict=True):
            count.set_value(n, skip_validation=True)
        for p, levels in self.levels.items():
            for n, level in enumerate(levels):
                level.set_value(int(n == choice.counts[p]))
        for variable, parts, least, most in self.departures:
            variable.set_value(int(least <= sum(choice.counts[p] for p in parts) <= most))
        return all(n <= cap for n, cap in zip(choice.counts, self.caps, strict=True))


def has_chords(scope: Scope, menu: Menu) -> bool:
    """Whether the menu is a run of counts of one part, along which the loss is convex."""
    if menu.counts.shape[1] > 1 or len(menu) < 2 or scope.system.structure is not None:
        return False
    if (np.diff(menu.counts[:, 0]) != 1).any() or menu.in_standby.any():
        return False
    loss = menu.loss
    return bool(loss.max() <= FAILED * scope.loss_unit and (np.diff(loss, 2) >= 0).all())


class Chorded(Counted):
    """One part, whose loss l is convex in the count. At whole counts the chords are exact.

    loss >= l(n) + (l(n + 1) - l(n)) (units - n)    for each count n
    """

    def __init__(self, model: Any, scope: Scope, position: int, menu: Menu) -> None:
        super().__init__(model, scope, position)
        self.allowed = menu.counts[:, 0].tolist()
        self.rows.add("count", self.units(0), self.allowed[0], self.allowed[-1])
        self.losses = (menu.loss / scope.loss_unit).tolist()
        self.above = self.new_variable("loss", "chords", max(self.losses), integer=False)
        self.loss = Linear.sum_of([self.above])
        for n, loss, following in zip(self.allowed, self.losses, self.losses[1:], strict=False):
            if max(loss, following) >= _LEAST_PIECE:
                chord = Linear([following - loss], self.counts, loss - (following - loss) * n)
                self.rows.at_most(f"chord {n}", chord, self.loss)

    def write(self, choice: Choice) -> bool:
        covered = choice.counts[0] in self.allowed
        if covered:
            self.above.set_value(self.losses[self.allowed.index(choice.counts[0])])
        return super().write(choice) and covered


class _Total(NamedTuple):
    least: int
    most: int
    taken: Any
    shares: list[Any]  # per part that can have a unit
    loss: Any


class Mixed(Counted):
    """Mixed parts in parallel. With g = sum of -ln q[p] units[p], the loss f(g) = -ln(1 - e^-g) is convex.

    A binary z[k] says that there are k units in all, and then w[k, p] are the counts:

        sum of z[k] = 1,   sum over p of w[k, p] = k z[k],   units[p] = sum over k of w[k, p]
        loss[k] >= (f(t) - f'(t) t) z[k] + f'(t) sum over p of -ln q[p] w[k, p]    for each tangent point t

    Tangents for each total alone keep the relaxation from buying a fraction of a unit, which makes it quick.
    They understate between their points, so the search adds one at each mix that comes back.
    """

    def __init__(self, model: Any, scope: Scope, position: int) -> None:
        super().__init__(model, scope, position)
        parts = self.subsystem.parts
        self.open = [p for p, cap in enumerate(self.caps) if cap]
        self.gains = np.array([min(loss_of(parts[p].reliability, parts[p].unreliability), _PERFECT) for p in self.open])
        top = min(scope.most_loss, worst_finite_loss(self.subsystem, None))
        self.top = max(top, NEGLIGIBLE) * (1 + 1e-9)
        self.must_work = scope.most_loss < math.inf
        self.totals = [self._add_total(*span) for span in self._spans()]
        self.rows.add("one total", Linear.sum_of([total.taken for total in self.totals]), 1, 1)
        for k, p in enumerate(self.open):
            shares = Linear.sum_of([total.shares[k] for total in self.totals])
            self.rows.equate(f"count {parts[p].name}", self.units(p), shares)
        for p, part in enumerate(parts):
            if part.min_units:
                self.rows.add(f"installed {part.name}", self.units(p), lower=part.min_units)
        if scope.loss_size is not None:
            self.loss = Linear.sum_of([total.loss for total in self.totals])
            for total in self.totals:
                self._add_tangents(total)

    def _spans(self) -> Iterator[tuple[int, int]]:
        least = max(self.subsystem.min_units, sum(part.min_units for part in self.subsystem.parts))
        if self.must_work:
            best = float(self.gains.max(initial=0))
            needed = _mirrored(self.top) / best * (1 - 1e-9) if best else math.inf
            least = max(least, 1, math.ceil(min(needed, self.most + 1)))
        for total in range(least, min(least + _SINGLE_TOTALS, self.most + 1)):
            yield total, total
        least, width = least + _SINGLE_TOTALS, 2
        while least <= self.most:
            yield least, min(least + width - 1, self.most)
            least, width = least + width, 2 * width

    def _add_total(self, least: int, most: int) -> _Total:
        name = f"{least}" if least == most else f"{least} to {most}"
        taken, shares = self.new_variable("total_is", name), []
        for p in self.open:
            label, cap = f"{name} {self.subsystem.parts[p].name}", min(self.caps[p], most)
            shares.append(self.new_variable("share", label, cap, integer=False))
            if cap < most:
                self.rows.at_most(f"cap {label}", Linear.sum_of(shares[-1:]), Linear([cap], [taken]))
        if least == most:
            self.rows.equate(f"total {name}", Linear.sum_of(shares), Linear.of([most], [taken]))
        else:
            self.rows.at_most(f"total from {least}", Linear([least], [taken]), Linear.sum_of(shares))
            self.rows.at_most(f"total to {most}", Linear.sum_of(shares), Linear([most], [taken]))
        highest = self.top / self.scope.loss_unit if self.must_work else FAILED
        return _Total(least, most, taken, shares, self.new_variable("loss", name, min(highest, FAILED), integer=False))

    def _add_tangents(self, total: _Total) -> None:
        scope, unit = self.scope, self.scope.loss_unit
        worst = _mirrored(total.least * float(self.gains.min(initial=_PERFECT)))
        high = min(worst, self.top, _MOST_LOSS, FAILED * unit / 1e3)
        low = min(high, _mirrored(total.most * float(self.gains.max(initial=0))))
        floor = min(self.top, (scope.loss_size or 0) / len(scope.menus)) * math.exp(-_TANGENT_DEPTH)
        points = {high, low}
        if high > (deepest := max(low, floor, NEGLIGIBLE)):
            steps = math.ceil(math.log(high / deepest) / _TANGENT_STEP)
            points.update(np.geomspace(high, deepest, steps + 1).tolist())
        for choice in scope.tangents.get(self.position, ()):
            if total.least <= sum(choice.counts) <= total.most:
                points.update(min(high, self._loss_at(choice) * near) for near in (1, 0.85, 1.15))
        for loss in sorted(points, reverse=True):
            if loss / unit >= _LEAST_PIECE:
                self.rows.at_most(f"tangent {total.least}", self._tangent(total, loss), Linear.sum_of([total.loss]))
        if self.must_work and worst > high and high == self.top:
            reach = Linear([high / unit], [total.taken])
            self.rows.at_most(f"reach {total.least}", Linear.sum_of([total.loss]), reach)

    def _tangent(self, total: _Total, loss: float) -> Linear:
        q, r = chance_of(loss)
        height = loss + q / r * _mirrored(loss)
        # One unit need take the tangent no lower than 0, which also keeps a perfect part's coefficient finite.
        drops = np.minimum(q / r * self.gains, height)
        return Linear.of(np.append(height, -drops) / self.scope.loss_unit, [total.taken, *total.shares])

    def _loss_at(self, choice: Choice) -> float:
        return _mirrored(float(self.gains @ np.array(choice.counts)[self.open]))

    def presence(self, parts: Sequence[int]) -> tuple[Linear, Linear]:
        among, most = [k for k, p in enumerate(self.open) if p in parts], sum(self.caps[p] for p in parts)
        shares = [(min(total.most, most), Linear.sum_of([total.shares[k] for k in among])) for total in self.totals]
        return weighted((1 / units, share) for units, share in shares if units), self.total(parts)

    def write(self, choice: Choice) -> bool:
        covered = False
        for total in self.totals:
            taken = total.least <= sum(choice.counts) <= total.most
            covered |= taken
            total.taken.set_value(int(taken))
            for share, p in zip(total.shares, self.open, strict=True):
                share.set_value(choice.counts[p] * taken, skip_validation=True)
            loss = min(self._loss_at(choice) / self.scope.loss_unit, total.loss.ub) if taken else 0
            total.loss.set_value(loss)
        return super().write(choice) and covered


def _mirrored(x: float) -> float:
    """-ln(1 - e^-x), which takes -ln Q to -ln R, and back."""
    return loss_of(*reversed(chance_of(x)))
