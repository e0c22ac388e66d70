"""A first design for a series whose menus may take longer to score than the time limit allows.

It is the best design of an estimate, in which each subsystem holds one part and all its units run independently. That
takes no subsystem's own model, so it is quick whatever the kinds are. The design is then scored by the true models.
"""

import math
import time
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.series.on_menus import best_options
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.presolve.unit_bounds import Caps, implied_caps
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import HUGE_AMOUNT, Part, Subsystem, System
from rrap_pyomo.reliability.chance import Floats, Ints, chance_of
from rrap_pyomo.tolerances import SUM_ROUNDING, TOLERANCE

MANY_SUBSYSTEMS = 100

_SECONDS_A_MENU = 0.01  # with this much for each subsystem and condition, the exact solve has a design in time
_OPTIONS_OF_A_PART = 8
_MOST_FAILURES = 20  # the estimate gives no credit for more spares than this
_GUESSED_UNRELIABILITY = 0.1  # of a part that has no life, since a user's own model scores it
_TRIES = 3  # each with a tighter target, if the true models miss it
_SAMPLES, _SAMPLE = 3, 15  # so many samples of so many subsystems are scored to foresee the time for all
_GRACE = 0.5  # seconds by which scoring the design may overrun the time limit


def needs_first_design(system: System, run: Run) -> bool:
    """Whether the time limit is short for the size of the problem, and the estimate can stand in for it."""
    subsystems = system.subsystems
    if run.start or len(subsystems) < MANY_SUBSYSTEMS or system.structure or system.is_coupled or system.is_continuous:
        return False
    is_plain = system.has_one_condition and all(each.is_parallel for each in subsystems)  # its menus are made in bulk
    is_short = run.remaining() < _SECONDS_A_MENU * len(subsystems) * len(system.conditions)
    return is_short and not is_plain and system.measure != "pfd" and not any(each.members for each in subsystems)


def first_design(system: System, run: Run) -> Outcome:
    """Usually a design, and a bound that says only what the subsystems use at the least."""
    run.took("first design from an estimate")
    incumbent = DesignIncumbent(run)
    with run.until_stopped():
        caps = implied_caps(system, run=run)
        if system.minimised is not None:
            incumbent.raise_bound(caps.least[:, system.minimised].sum() * (1 - SUM_ROUNDING))
        estimate, most_loss = _Estimate(system, caps, run), system.most_loss
        for _ in range(_TRIES):
            run.check()
            design, estimated_loss = estimate.best_design(most_loss)
            if design is None or not _can_be_scored_in_time(design, run):
                break
            if incumbent.offer_design(design) or not system.most_loss < design.loss < math.inf:
                break
            most_loss = 0.8 * estimated_loss * system.most_loss / design.loss
    return incumbent.outcome()


class _Estimate:
    """The options of all subsystems, in flat arrays. An option adds units of one part to those that must be there."""

    def __init__(self, system: System, caps: Caps, run: Run) -> None:
        self.system, self.run = system, run
        rows = [(i, p) for i, each in enumerate(system.subsystems) for p in range(len(each.parts))]
        subsystems = [system.subsystems[i] for i, _ in rows]
        parts = [system.subsystems[i].parts[p] for i, p in rows]
        owner, fewest = np.array([i for i, _ in rows]), np.array([part.min_units for part in parts])
        others = np.bincount(owner, fewest)[owner] - fewest  # the units of other parts that must be there
        needed, weights = _units_needed(system, subsystems, parts)

        # Each row's options run from one unit short of the peak demand upwards, as far as the bounds on units allow.
        least = np.maximum(np.maximum(fewest, [each.min_units for each in subsystems] - others), 1)
        most = np.minimum(np.concatenate(caps.units), [each.most_units for each in subsystems] - others)
        first = np.maximum(least, np.minimum(needed[:, -1] - 1, most))
        units = first[:, None] + np.arange(_OPTIONS_OF_A_PART)
        may_add = (others == 0) | np.array([each.can_mix for each in subsystems])
        row, step = np.nonzero((units <= most[:, None]) & may_add[:, None])
        self.rows, self.row, self.units = rows, row, units[row, step].astype(np.int64)
        self.starts = np.searchsorted(owner[row], np.arange(len(system.subsystems) + 1))

        q = np.nan_to_num([part.unreliability for part in parts], nan=_GUESSED_UNRELIABILITY)
        self.loss = _too_few(q[row, None], (self.units + others[row])[:, None], needed[row]) @ weights
        usage = self._usage(subsystems, parts, owner)
        self.usage = usage + np.outer(self.loss, [resource.failure_cost for resource in system.resources])

    def _usage(self, subsystems: list[Subsystem], parts: list[Part], owner: Ints) -> Floats:
        """[option, resource]: what the option's own row uses, and the fewest units of the subsystem's other rows."""
        system, row, fewest = self.system, self.row, np.array([part.min_units for part in parts])
        amounts = np.array([part.amounts for part in parts], dtype=float)
        own, at_fewest = self.units[:, None] * amounts[row], fewest[:, None] * amounts
        if system.has_formulas:
            firsts = np.searchsorted(row, np.arange(len(parts) + 1))
            for k, (subsystem, part) in enumerate(zip(subsystems, parts, strict=True)):
                self.run.check()
                options = slice(firsts[k], firsts[k + 1])
                uses = part_usage(system, subsystem, part, np.append(part.min_units, self.units[options]))
                at_fewest[k], own[options] = uses[0], uses[1:]
        whole = np.zeros((len(system.subsystems), len(system.resources)))
        np.add.at(whole, owner, at_fewest)
        return np.nan_to_num(own + (whole[owner] - at_fewest)[row], nan=HUGE_AMOUNT, posinf=HUGE_AMOUNT)

    def best_design(self, most_loss: float) -> tuple[Design | None, float]:
        """Nearly the best design of the estimate with at most this loss, and the loss that the estimate gives it."""
        if not np.diff(self.starts).all():
            return None, math.inf
        system, cuts = self.system, self.starts[1:-1]
        plain = replace(system, requirements=system.requirements[:1]).without_failure_costs()
        if system.minimises:
            plain = plain.minimising(system.minimised, chance_of(most_loss))
        series = Series(plain, np.split(self.loss, cuts), np.split(self.usage, cuts))
        options, _ = best_options(series, self.run.aside(gap=0.02))
        if options is None:
            return None, math.inf
        picks, choices = options + self.starts[:-1], []
        for row, units in zip(self.row[picks].tolist(), self.units[picks].tolist(), strict=True):
            i, p = self.rows[row]
            if (choice := _configuration(system.subsystems[i], p, units)) is None:
                return None, math.inf
            choices.append(choice)
        return Design(system, choices), float(self.loss[picks].sum())


def _units_needed(system: System, subsystems: list[Subsystem], parts: list[Part]) -> tuple[Floats, Floats]:
    """[row, level]: the units of each row that must work at each level of demand. Also the weights of the levels."""
    demand = system.conditions[0].demand
    levels, weights = (np.array(demand.levels), demand.weights) if demand else (np.zeros(1), np.ones(1))
    capacities = np.array([part.unit.capacity or math.inf for part in parts])
    required = np.array([each.required for each in subsystems])
    return np.maximum(np.ceil(levels / capacities[:, None] * (1 - TOLERANCE)), required[:, None]), weights


def _too_few(q: Floats, units: Floats, needed: Floats) -> Floats:
    """About the chance that fewer than `needed` units work: C(units, f) q^f, where f failures are one too many."""
    failures = units - needed + 1
    chance = np.ones(failures.shape)
    for f in range(min(int(failures.max(initial=0)), _MOST_FAILURES)):
        chance *= np.where(f < failures, q * (units - f) / (f + 1), 1.0)
    return np.minimum(chance, 1.0)


def _configuration(subsystem: Subsystem, position: int, units: int) -> Configuration | None:
    """So many units of one part, with the last decisions that the kind allows. In the mixed strategy, all then run."""
    counts = tuple(units if p == position else part.min_units for p, part in enumerate(subsystem.parts))
    if not subsystem.kind.decisions:
        return Configuration(counts)
    _, decided = subsystem.kind.ways(subsystem.units(), np.array([counts]))
    return Configuration(counts, tuple(decided[-1].tolist())) if len(decided) else None


def _can_be_scored_in_time(design: Design, run: Run) -> bool:
    """Scoring a design cannot be stopped half way, so its time is foreseen from the quickest of a few samples."""
    system, seconds = design.system, []
    stride = max(len(system.subsystems) // _SAMPLE, _SAMPLES)
    for first in range(_SAMPLES):
        began = time.perf_counter()
        sample = Design(replace(system, subsystems=system.subsystems[first::stride]), design.choices[first::stride])
        _ = sample.loss
        seconds.append(time.perf_counter() - began)
    return min(seconds) * stride < run.remaining() + _GRACE
