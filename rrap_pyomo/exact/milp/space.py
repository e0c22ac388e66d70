"""The designs of one system that can still beat the best solution known, and the scope of a model of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrap_pyomo.exact.milp.completion import most_use
from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.propagation import Spans
from rrap_pyomo.models.scope import Candidates, Scope, condition_losses, highest_losses, list_candidates
from rrap_pyomo.presolve.unit_bounds import implied_caps, unit_caps
from rrap_pyomo.presolve.unit_totals import PricedTotal, mix_loss, totals_of, with_tangents
from rrap_pyomo.problem.relations import FLAGS, RISKS, Quantity, Relation
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, MAX_UNITS, Subsystem, System
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import GRID_ROUNDING, HEADROOM, SUM_ROUNDING

_FIRST_BREAKPOINTS = (0.1, 0.3, 1.0, 2.0, 4.0, 10.0)  # where 1 - exp(-L) bends


def limited(programme: Programme, b: int, spans: Spans, cutoff: Sequence[Relation], run: Run) -> System:
    """System b, with the limits and the unit caps that the whole programme implies for it.

    Each resource that a relation or the objective names gets a finite limit, so that dominance takes it into
    account. If one has no true limit, the system minimises it, so that trial budgets can bound the units.
    """
    system, limits = programme.systems[b], {}
    for use in programme.mentioned(b, "use"):
        most = spans[use][1]
        if (b, use.of) not in programme.additions.usage:
            most = min(most, system.resources[use.of].limit)
        elif most == math.inf:
            most = most_use(programme, use, [*programme.relations, *cutoff], run)
        limits[use.of] = min(most, HUGE_AMOUNT)
    unbounded = [j for j, most in limits.items() if most == HUGE_AMOUNT]
    if unbounded and system.minimised not in unbounded:
        system = system.minimising(unbounded[0])
    if not programme.additions:  # the system's own rules already give its caps
        return system.with_limits(limits)
    for units in programme.mentioned(b, "units"):
        (i, p), most = units.of, spans[units][1]
        part = system.subsystems[i].parts[p]
        if most < (MAX_UNITS if part.max_units is None else part.max_units):
            system = system.with_subsystem(i, system.subsystems[i].with_part(p, max_units=int(most)))
    return system.with_limits(limits)


def needs_idle_units(programme: Programme, b: int) -> bool:
    """Whether the user's additions could ask for units that add nothing to reliability."""
    return bool(programme.additions) and any(q.block == b and q.kind in ("units", "use") for q in programme.wanted)


@dataclass(frozen=True)
class Space:
    """The designs of one system of a programme that a model may have to hold, as each subsystem's candidates."""

    programme: Programme
    block: int
    within: System  # the system under the limits for which the candidates were listed
    candidates: list[Candidates]
    weights: Floats  # [requirement, condition]
    most_losses: Floats  # [condition]

    @classmethod
    def listed(cls, programme: Programme, b: int, within: System, run: Run, may_drop: bool = True) -> "Space":
        """The space of every design of system b that fits the limits of `within`.

        With `may_drop`, dominated options and parts are left out wherever no relation could prefer them.
        """
        formulation, every_design = programme.formulations[b], needs_idle_units(programme, b)
        if programme.barred and not every_design:
            every_design = max(map(max, implied_caps(within, True).units)) <= MAX_UNITS
        caps = unit_caps(within, every_design, run)
        named = {q.of[0] for q in programme.mentioned(b, "units")}
        named |= {i for flag in programme.mentioned(b, *FLAGS) for i, _ in flag.of}
        may_drop &= not programme.barred and programme.wanted.isdisjoint(programme.mentioned(b, "use"))
        are_free = [may_drop and i not in named for i in range(len(within.subsystems))]
        # Chords need an unbroken run of counts, so their menus keep dominated counts too.
        keeps_runs = formulation != "choice" and within.structure is None and within.has_one_condition
        candidates, weights = list_candidates(within, formulation, caps, [not keeps_runs and f for f in are_free], run)
        for i, each in enumerate(candidates):
            if each.menu is None and are_free[i] and not within.has_formulas:
                candidates[i] = replace(each, caps=tuple(_without_dominated_parts(within, each.subsystem, each.caps)))
        return cls(programme, b, within, candidates, weights, np.full(weights.shape[1], math.inf))

    @property
    def is_series(self) -> bool:
        return self.within.structure is None

    def narrowed(self, spans: Spans, prices: Floats | None, run: Run) -> tuple["Space", float]:
        """The space without the candidates that lose more than the spans allow, and a bound on the system's loss.

        The bound is 0 unless there are prices. A candidate that cannot work is dropped if the programme names its
        loss, which must be finite.
        """
        most = self._most_losses(spans)
        own = dict.fromkeys(range(len(self.candidates)), float(most.max(initial=0)))
        for quantity in self.programme.mentioned(self.block, "subsystem_loss"):
            worst = float(self.candidates[quantity.of].worst_losses[0])
            own[quantity.of] = min(own[quantity.of], spans[quantity][1], worst)
        candidates = []
        for i, each in enumerate(self.candidates):
            run.check()
            if each.menu is None:
                totals = totals_of(each.subsystem, each.caps, own[i])
                candidates.append(replace(each, most_loss=own[i]).with_totals(totals))
            else:
                kept = (each.true_losses <= np.minimum(most, own[i]) * (1 + GRID_ROUNDING)).all(axis=1)
                candidates.append(each if kept.all() else each[np.flatnonzero(kept)])
        space = replace(self, candidates=candidates, most_losses=most)
        return space._affordable(prices, run) if prices is not None and most[0] < math.inf else (space, 0.0)

    def _most_losses(self, spans: Spans) -> Floats:
        """[condition]: the most that the system may lose there.

        If a requirement's 1 - R is at most U, then that of each of its conditions is at most U / the condition's
        weight.
        """
        most = np.full(self.weights.shape[1], math.inf)
        if not self.is_series:
            return most
        worst = np.sum([each.worst_losses for each in self.candidates], axis=0)
        for quantity in self.programme.mentioned(self.block, "loss", "failure"):
            upper = spans[quantity][1]
            for c, weight in enumerate(self.weights[quantity.of].tolist()):
                if weight and quantity.kind == "loss":
                    most[c] = min(most[c], upper, worst[c])
                elif upper < weight * (1 - GRID_ROUNDING):
                    most[c] = min(most[c], self.within.loss_at(upper / weight, 1 - upper / weight))
        return most

    def _affordable(self, prices: Floats, run: Run) -> tuple["Space", float]:
        """Reduced-cost fixing, for one condition.

        At prices p >= 0, let m[i] bound subsystem i's loss + p . use, and L = sum of m[i] - p . limits.
        In a design that loses at most U, no subsystem's loss + p . use is above m[i] + U - L.
        """
        most_loss, least = float(self.most_losses[0]), []
        scores: list[Any] = []
        for each in self.candidates:
            run.check()
            if each.menu is None:
                gains, costs = each.gains, np.array([p.amounts for p in each.subsystem.parts]) @ prices
                scores.append([PricedTotal(total, gains, costs) for total in each.totals])
                least.append(min((total.bound for total in scores[-1]), default=math.inf))
            else:
                scores.append(each.true_losses[:, 0] + each.menu.usage @ prices)
                least.append(float(np.min(scores[-1], initial=math.inf)))
        charge = math.fsum(p * each.ceiling for p, each in zip(prices, self.within.resources, strict=True) if p)
        bound = math.fsum(least) * (1 - SUM_ROUNDING) - charge * (1 + SUM_ROUNDING)
        if not math.isfinite(bound):
            return self, 0.0
        candidates = []
        for each, score, lowest in zip(self.candidates, scores, least, strict=True):
            run.check()
            ceiling = lowest + (most_loss * (1 + GRID_ROUNDING) - bound)
            if each.menu is None:
                affordable = [total.within(ceiling) for total in score if total.bound <= ceiling]
                candidates.append(each.with_totals(affordable))
            else:
                candidates.append(each[score <= ceiling])
        return replace(self, candidates=candidates), min(bound, most_loss)

    def loss_ranges(self) -> tuple[Floats, Floats]:
        """[condition], twice: the least and the most that a design of this space loses."""
        lows = [[0.0] if each.menu is None else each.losses.min(axis=0) for each in self.candidates]
        lowest = np.sum(lows, axis=0) * (1 - GRID_ROUNDING)
        return lowest, np.maximum(np.minimum(self.most_losses, highest_losses(self.candidates)), lowest) * HEADROOM

    def is_refinable(self, solution: Solution, known: Sequence[Solution]) -> bool:
        """Whether tangents or breakpoints at this solution would change the model."""
        b, choices = self.block, solution.choices[self.block]
        if self.is_series and self.programme.mentioned(b, "failure"):
            return all(choices != each.choices[b] for each in known)
        mixed = [
            i for i, each in enumerate(self.candidates) if each.menu is None and self.programme.mentioned(b, *RISKS)
        ]
        return any(all(choices[i] != each.choices[b][i] for each in known) for i in mixed)

    def scope(self, whole: "Space", spans: Spans, exact_at: Sequence[Solution], in_digits: bool) -> Scope:
        """The scope of a model of this space, with tangents and breakpoints at the solutions `exact_at`.

        The space is a part of `whole`, and none of its subsystems is empty.
        """
        programme, b = self.programme, self.block
        system, (lowest, highest) = programme.systems[b], self.loss_ranges()
        size = float(highest.max(initial=0)) if programme.mentioned(b, *RISKS) else None
        return Scope(
            system,
            programme.formulations[b],
            self.candidates if size is None else self._with_tangents(size, exact_at),
            self.weights,
            loss_size=size,
            counted_rows=[quantity.of for quantity in programme.mentioned(b, "units")],
            flags=programme.mentioned(b, *FLAGS),
            needs_options=in_digits and system.most_loss < math.inf,  # digits need a number for each option
            breakpoints=self._breakpoints(whole, exact_at, lowest, highest),
            most_failure=spans[Quantity("failure", 0, b)][1],
        )

    def _with_tangents(self, loss_size: float, exact_at: Sequence[Solution]) -> list[Candidates]:
        """The candidates, with tangents for each subsystem that has no menu, also at its mix in each solution."""
        candidates = list(self.candidates)
        for i, each in enumerate(candidates):
            if each.menu is None:
                mixes, totals = {solution.choices[self.block][i].counts for solution in exact_at}, []
                for total in each.totals:
                    losses = (mix_loss(each.gains, mix) for mix in mixes if total.least <= sum(mix) <= total.most)
                    totals.append(with_tangents(total, loss_size / len(candidates), losses))
                candidates[i] = replace(each, totals=totals)
        return candidates

    def _breakpoints(
        self, whole: "Space", exact_at: Sequence[Solution], lowest: Floats, highest: Floats
    ) -> dict[int, list[float]]:
        """For each condition of a series whose 1 - R is needed, the losses at which its chords meet the curve."""
        failures = self.programme.mentioned(self.block, "failure")
        if not failures or not self.is_series:
            return {}
        known, breakpoints = [condition_losses(whole.candidates, each.designs[self.block]) for each in exact_at], {}
        for c in np.flatnonzero(self.weights[[each.of for each in failures]].any(axis=0)).tolist():
            inner = [*_FIRST_BREAKPOINTS, *(losses[c] for losses in known if losses)]
            breakpoints[c] = [lowest[c], highest[c], *(x for x in inner if lowest[c] < x < highest[c])]
        return breakpoints


def _without_dominated_parts(system: System, subsystem: Subsystem, caps: tuple[int, ...]) -> Iterator[int]:
    """The caps, lowered to its `min_units` for each part that an uncapped part beats or equals in every way."""
    deciding = system.deciding_resources
    scores = np.array(
        [[part.unreliability, -part.reliability, *(part.amounts[j] for j in deciding)] for part in subsystem.parts]
    )
    free = np.array([part.max_units is None for part in subsystem.parts])
    for p, (part, cap) in enumerate(zip(subsystem.parts, caps, strict=True)):
        ahead = (scores < scores[p]).any(axis=1) | (np.arange(len(caps)) < p)
        yield part.min_units if (free & ahead & (scores <= scores[p]).all(axis=1)).any() else cap
