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
    """System b with the limits and unit caps that the whole programme leaves to its units.

    Every resource that matters gets a limit, which makes it count in dominance. One with no true limit is minimised.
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
    for units in programme.mentioned(b, "units") if programme.additions else ():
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
    programme: Programme
    block: int
    within: System  # the system under the limits for which the candidates were listed
    candidates: list[Candidates]
    weights: Floats  # [requirement, condition]
    most_losses: Floats  # [condition]

    @classmethod
    def listed(cls, programme: Programme, b: int, within: System, run: Run, may_drop: bool = True) -> "Space":
        """With `may_drop`, a subsystem whose units no relation names keeps only what is not dominated."""
        formulation, every_design = programme.formulations[b], needs_idle_units(programme, b)
        if programme.barred and not every_design:
            every_design = max(map(max, implied_caps(within, True).units)) <= MAX_UNITS
        caps = unit_caps(within, every_design, run)
        named = {q.of[0] for q in programme.mentioned(b, "units")}
        named |= {i for flag in programme.mentioned(b, *FLAGS) for i, _ in flag.of}
        may_drop &= not programme.barred and programme.wanted.isdisjoint(programme.mentioned(b, "use"))
        are_free = [may_drop and i not in named for i in range(len(within.subsystems))]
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
        """Without what loses more than the spans allow, and with a bound on the loss if there are prices.

        A loss that a relation or the objective holds must be finite, so what cannot work is left out there.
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
        """A requirement's 1 - R of at most U leaves each of its conditions at most U / its weight."""
        most = np.full(self.weights.shape[1], math.inf)
        worst = np.sum([each.worst_losses for each in self.candidates], axis=0)
        for quantity in self.programme.mentioned(self.block, "loss", "failure") if self.is_series else ():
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
        """The least and the most that a design that matters loses under each condition."""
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
        """The model of this space, none of whose subsystems is empty. It is a part of `whole`."""
        programme, b = self.programme, self.block
        system, (lowest, highest) = programme.systems[b], self.loss_ranges()
        size = float(highest.max(initial=0)) if programme.mentioned(b, *RISKS) else None
        candidates = list(self.candidates)
        for i, each in enumerate(candidates):
            if each.menu is None and size is not None:
                mixes = {solution.choices[b][i].counts for solution in exact_at}
                totals = [
                    with_tangents(
                        total,
                        size / len(candidates),
                        (mix_loss(each.gains, mix) for mix in mixes if total.least <= sum(mix) <= total.most),
                    )
                    for total in each.totals
                ]
                candidates[i] = replace(each, totals=totals)
        failures, breakpoints = programme.mentioned(b, "failure"), {}
        if failures and self.is_series:
            known = [condition_losses(whole.candidates, solution.designs[b]) for solution in exact_at]
            for c in np.flatnonzero(self.weights[[each.of for each in failures]].any(axis=0)).tolist():
                inner = [*_FIRST_BREAKPOINTS, *(losses[c] for losses in known if losses)]
                breakpoints[c] = [lowest[c], highest[c], *(x for x in inner if lowest[c] < x < highest[c])]
        return Scope(
            system,
            programme.formulations[b],
            candidates,
            self.weights,
            loss_size=size,
            counted_rows=[quantity.of for quantity in programme.mentioned(b, "units")],
            flags=programme.mentioned(b, *FLAGS),
            needs_options=in_digits and system.most_loss < math.inf,  # digits need a number for each option
            breakpoints=breakpoints,
            most_failure=spans[Quantity("failure", 0, b)][1],
        )


def _without_dominated_parts(system: System, subsystem: Subsystem, caps: tuple[int, ...]) -> Iterator[int]:
    """A part is not needed if one with no cap of its own is as good in every way."""
    deciding = system.deciding_resources
    scores = np.array(
        [[part.unreliability, -part.reliability, *(part.amounts[j] for j in deciding)] for part in subsystem.parts]
    )
    free = np.array([part.max_units is None for part in subsystem.parts])
    for p, (part, cap) in enumerate(zip(subsystem.parts, caps, strict=True)):
        ahead = (scores < scores[p]).any(axis=1) | (np.arange(len(caps)) < p)
        yield part.min_units if (free & ahead & (scores <= scores[p]).all(axis=1)).any() else cap
