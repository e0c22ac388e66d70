"""The formulation `piecewise`: integer unit counts, and each subsystem's loss above linear pieces."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rrap_pyomo.models.fill import Fill
from rrap_pyomo.models.linear import ROW_SIZE, Linear, weighted
from rrap_pyomo.models.scope import FAILED, Scope
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.presolve.unit_totals import MOST_LOSS, Total, gains_of, highest_loss, mirrored, totals_of
from rrap_pyomo.problem.design import Configuration
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.reliability.chance import chance_of
from rrap_pyomo.tolerances import NEGLIGIBLE

_LEAST_PIECE = 1e-7  # in loss units: a lower piece is left out, which only understates
_WIDEST_STEP, _FINEST_STEP = 0.5, 0.03  # between tangents, in ln loss
_FEW_TANGENTS = 12
_HEADROOM = 1.001
_TANGENT_DEPTH = 6.0  # how far the first tangents reach under an even share of the loss


class _Loss:
    """A variable for a loss of at most `most`, in a unit of its own.

    With a continuous variable that ranges over 3e5 or more, HiGHS can call a feasible model infeasible.
    """

    def __init__(self, fill: Fill, name: str, most: float) -> None:
        self.rows, self.unit = fill.rows, max(most, _LEAST_PIECE) / ROW_SIZE
        self.variable = fill.new_variable("loss", name, ROW_SIZE, integer=False)
        self.linear = Linear([self.unit], [self.variable])

    def hold_above(self, name: str, piece: Linear) -> None:
        self.rows.at_most(name, weighted([(1 / self.unit, piece)]), Linear.sum_of([self.variable]))

    def write(self, loss: float) -> None:
        self.variable.set_value(min(loss / self.unit, ROW_SIZE))


class Counted(Fill):
    """A subsystem whose variables are its unit counts."""

    noise = 2e-4  # HiGHS's 1e-7, on a loss variable whose unit is up to 1e3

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
        tables = (
            part_usage(system, self.subsystem, part, np.arange(cap + 1))
            for part, cap in zip(parts, self.caps, strict=True)
        )
        return weighted((1, Linear.of(table[:, resource], self._levels(p))) for p, table in enumerate(tables))

    def _levels(self, part: int) -> list[Any]:
        """A formula may have any shape, so it takes a binary for each count: units = sum of n has[n]."""
        if part not in self.levels:
            name, counts = self.subsystem.parts[part].name, range(self.caps[part] + 1)
            self.levels[part] = [self.new_variable("has", f"{n}x{name}") for n in counts]
            self.rows.add(f"one count {name}", Linear.sum_of(self.levels[part]), 1, 1)
            self.rows.equate(f"count {name}", self.units(part), Linear.of(counts, self.levels[part]))
        return self.levels[part]

    def difference(self, choice: Configuration, any_strategy: bool) -> Linear:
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

    def read(self) -> Configuration:
        return Configuration(
            tuple(round(count.value or 0) if cap else 0 for count, cap in zip(self.counts, self.caps, strict=True))
        )

    def write(self, choice: Configuration) -> bool:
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
    if scope.in_digits and scope.system.minimises:  # a target in whole numbers needs a number for each option
        return False
    if (np.diff(menu.counts[:, 0]) != 1).any() or menu.decisions.size:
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
        self.above = _Loss(self, "chords", max(self.losses) * _HEADROOM)
        self.loss = self.above.linear
        for n, loss, following in zip(self.allowed, self.losses, self.losses[1:], strict=False):
            if max(loss, following) >= _LEAST_PIECE:
                chord = Linear([following - loss], self.counts, loss - (following - loss) * n)
                self.above.hold_above(f"chord {n}", chord)

    def write(self, choice: Configuration) -> bool:
        covered = choice.counts[0] in self.allowed
        if covered:
            self.above.write(self.losses[self.allowed.index(choice.counts[0])])
        return super().write(choice) and covered


class _Share(NamedTuple):
    """The variables of one total."""

    total: Total
    taken: Any
    units: dict[int, Any]  # by part
    loss: _Loss
    can_be_too_poor: bool

    def held(self, parts: Iterable[int]) -> Linear:
        return Linear.sum_of([self.units[p] for p in parts if p in self.units])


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
        self.gains, self.top = gains_of(self.subsystem), highest_loss(self.subsystem, scope.most_loss)
        totals = scope.totals.get(position)
        if totals is None:
            totals = totals_of(self.subsystem, self.caps, scope.most_loss)
        self.shares = [self._add_total(total) for total in totals]
        self.rows.add("one total", Linear.sum_of([share.taken for share in self.shares]), 1, 1)
        for p, part in enumerate(self.subsystem.parts):
            self.rows.equate(f"count {part.name}", self.units(p), weighted((1, each.held([p])) for each in self.shares))
            if part.min_units:
                self.rows.add(f"installed {part.name}", self.units(p), lower=part.min_units)
        if scope.loss_size is not None:
            self.loss = weighted((1, share.loss.linear) for share in self.shares)
            for share in self.shares:
                self._add_tangents(share)

    def _add_total(self, total: Total) -> _Share:
        least, most = total.least, total.most
        name = f"{least}" if least == most else f"{least} to {most}"
        taken, units = self.new_variable("total_is", name), {}
        for p, cap in enumerate(total.caps):
            if cap:
                label = f"{name} {self.subsystem.parts[p].name}"
                units[p] = self.new_variable("share", label, cap, integer=False)
                if cap < most:
                    self.rows.at_most(f"cap {label}", Linear.sum_of([units[p]]), Linear([cap], [taken]))
        held = Linear.sum_of(list(units.values()))
        if least == most:
            self.rows.equate(f"total {name}", held, Linear.of([most], [taken]))
        else:
            self.rows.at_most(f"total from {least}", Linear([least], [taken]), held)
            self.rows.at_most(f"total to {most}", held, Linear([most], [taken]))
        worst = mirrored(least * float(self.gains[list(units)].min(initial=math.inf))) if least else math.inf
        highest = min((total.high if total.high < MOST_LOSS else worst) * _HEADROOM, self.top)
        if self.scope.most_loss == math.inf and worst > self.top:
            highest *= MOST_LOSS  # no tangent is higher, even at a mix that cannot work
        loss = _Loss(self, name, min(highest / self.scope.loss_unit, FAILED))
        return _Share(total, taken, units, loss, highest < worst and self.scope.most_loss < math.inf)

    def _tangent_points(self, total: Total) -> set[float]:
        """As losses. Where the range is short they lie closer, which saves passes."""
        scope = self.scope
        points = {total.high, total.low}
        even = min(self.top, (scope.loss_size or 0) / len(scope.menus))
        deepest = max(total.low, even * math.exp(-_TANGENT_DEPTH), NEGLIGIBLE)
        if total.high > deepest:
            span = math.log(total.high / deepest)
            steps = max(span / _WIDEST_STEP, min(span / _FINEST_STEP, _FEW_TANGENTS))
            points.update(np.geomspace(total.high, deepest, math.ceil(steps) + 1).tolist())
        for choice in scope.tangents.get(self.position, ()):
            if total.least <= sum(choice.counts) <= total.most:
                points.add(min(self._loss_at(choice), self.top, MOST_LOSS))
        return points

    def _add_tangents(self, share: _Share) -> None:
        unit, name = self.scope.loss_unit, share.total.least
        points = self._tangent_points(share.total)
        if share.can_be_too_poor:
            points.add(min(share.loss.unit * ROW_SIZE * unit, MOST_LOSS))
            self.rows.at_most(f"reach {name}", Linear.sum_of([share.loss.variable]), Linear([ROW_SIZE], [share.taken]))
        for loss in sorted(points, reverse=True):
            if _LEAST_PIECE <= loss / unit <= share.loss.unit * ROW_SIZE * _HEADROOM:
                share.loss.hold_above(f"tangent {name}", self._tangent(share, loss))

    def _tangent(self, share: _Share, loss: float) -> Linear:
        q, r = chance_of(loss)
        height = loss + q / r * mirrored(loss)
        # One unit need take the tangent no lower than 0, which also keeps a perfect part's coefficient finite.
        drops = np.minimum(q / r * self.gains[list(share.units)], height)
        return Linear.of(np.append(height, -drops) / self.scope.loss_unit, [share.taken, *share.units.values()])

    def _loss_at(self, choice: Configuration) -> float:
        return mirrored(float(self.gains @ choice.counts))

    def presence(self, parts: Sequence[int]) -> tuple[Linear, Linear]:
        sizes = [min(share.total.most, sum(share.total.caps[p] for p in parts)) for share in self.shares]
        pairs = zip(sizes, self.shares, strict=True)
        return weighted((1 / size, share.held(parts)) for size, share in pairs if size), self.total(parts)

    def write(self, choice: Configuration) -> bool:
        covered = False
        for total, taken, units, loss, _ in self.shares:
            holds = total.least <= sum(choice.counts) <= total.most
            covered |= holds and all(n <= cap for n, cap in zip(choice.counts, total.caps, strict=True))
            taken.set_value(int(holds))
            for p, variable in units.items():
                variable.set_value(choice.counts[p] * holds, skip_validation=True)
            loss.write(self._loss_at(choice) / self.scope.loss_unit if holds else 0)
        return super().write(choice) and covered
