"""Dynamic programming with dominance (Kumar and Sankar, 2013), for any number of resources and any amounts."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.parameters import Between
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.heuristics.trace_text import option_text
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.menus import Menu, build_menus, design_from
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome, relative_gap
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import ROW_ROUNDING, TOLERANCE

MOST_TRACE_ROWS = 50_000  # longer tables are sampled
_FULL_TABLE_CANDIDATES = 50_000  # past this many in one stage, or ten times as many in all, a bound prunes the tables
_WIDENING = (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 1)  # a thin first pass improves the design that prunes the next
_MOST_COMPARED = 40_000  # under three or more resources, comparing states takes time that grows with their square


class _TooManyStates(InputError):
    """The tables have outgrown their limit. Complete tables then give way to pruned ones, and those to this error."""


@dataclass(frozen=True)
class _Stage:
    """A row per state: its totals, the option that this stage takes, and the state that it comes from."""

    totals: Floats  # [state, column]
    option: Ints
    previous: Ints


def dp(system: System, run: Run, *, max_states: Annotated[int, Between(1, 10**9)] = 2_000_000) -> Outcome:
    """With s the resources used by stages 1 to n, and x an option of stage n with reliability p(x) and use c(x):

        f_n(s) = max over x of p(x) f_(n-1)(s - c(x))

    A table keeps the states that no other beats in reliability and in every resource, so amounts need no grid.
    """
    menus = build_menus(system, "undominated", run)
    if not all(map(len, menus)):
        return INFEASIBLE
    tables = _Tables(system, menus, run)
    no_pruning = np.zeros(len(tables.columns))
    try:
        return tables.solved(no_pruning, 0.0, min(max_states, _FULL_TABLE_CANDIDATES), in_full=True)
    except _TooManyStates:
        return _pruned(tables, max_states)


def _pruned(tables: "_Tables", max_states: int) -> Outcome:
    """Fill the tables without the states that the Lagrangian bound shows to be worse than a known design.

    Early passes allow only a share of the gap to that design. They are quick, and a better design narrows the
    next pass.
    """
    system, menus, run, series = tables.system, tables.menus, tables.run, tables.series
    knapsack = series.for_objective()
    relaxation = relax(knapsack, run)
    if relaxation.bound == math.inf:
        return INFEASIBLE
    picks = repaired(knapsack, relaxation, run)
    known = best_of(run.start, None if picks is None else design_from(system, menus, picks - series.starts[:-1]))
    bound = max(0.0, relaxation.bound if system.minimises else series.true_loss(relaxation.bound))
    with suppress(OutOfTime):
        for share in _WIDENING:
            run.report(known.objective if known else None, bound)
            if known and run.gap and relative_gap(known.objective, bound) <= run.gap:
                break
            # A design that beats the known one has reduced costs that add up to no more than this.
            needed = math.inf
            if known:
                needed = known.objective * (1 + 10 * TOLERANCE) - relaxation.bound + relaxation.noise
            outcome = tables.solved(relaxation.reduced, share * needed, max_states, in_full=False)
            known = best_of(outcome.design, known)
            # The tables have held every design up to this objective.
            seen = relaxation.bound + share * needed - relaxation.noise
            is_best = outcome.design and outcome.design.objective * (1 + 5 * TOLERANCE) <= seen
            if share == 1 or needed == math.inf or is_best:
                return outcome
            if seen < series.failed_loss / 2:  # a larger loss only stands in for a subsystem that cannot work
                bound = max(bound, min(seen, outcome.bound or 0.0))
    return Outcome(known, bound)


class _Tables:
    """The stage tables. Column 0 of a state is its loss, and the others its use of the deciding resources.

    Amounts that lie on a grid are counted in its steps, so that equal totals compare as equal.
    """

    def __init__(self, system: System, menus: list[Menu], run: Run) -> None:
        self.system, self.menus, self.run = system, menus, run
        self.series, self.resources = Series.of(system, menus), system.deciding_resources
        usage = self.series.usage[self.resources]
        steps = [grid_step(row) for row in usage]
        self.steps = np.array([step or 1.0 for step in steps])
        whole = [np.rint(row / step) if step else row for row, step in zip(usage, steps, strict=True)]
        self.columns = np.column_stack([self.series.loss, *whole])
        limits = np.divide([system.resources[j].ceiling for j in self.resources], self.steps)
        ceilings = np.array([self.series.most_loss, *limits])
        least = np.minimum.reduceat(self.columns, self.series.starts[:-1])
        least_of_later = np.vstack([np.cumsum(least[:0:-1], axis=0)[::-1], np.zeros(len(ceilings))])
        # [stage, column]: the most that a state may hold. The ceilings are widened so that rounding loses no design.
        self.room = ceilings * (1 + ROW_ROUNDING * (len(menus) + 4)) - least_of_later

    def solved(self, reduced: Floats, allowance: float, most: int, in_full: bool) -> Outcome:
        """Fill the tables, without the states whose options' reduced costs add up to more than `allowance`.

        `most` limits the candidate states of one stage. All stages together may try ten times as many if the
        tables are
        `in_full`, and may otherwise keep three times as many.
        """
        stages: list[_Stage] = []
        totals, spent, work = np.zeros((1, self.columns.shape[1])), np.zeros(1), 0
        most_work = (10 if in_full else 3) * most
        for n, room in enumerate(self.room):
            first, last = self.series.starts[n : n + 2]
            options = first + np.flatnonzero(reduced[first:last] <= allowance)
            sources, size = [], 0
            for option in options.tolist():
                self.run.check()
                fits = (totals + self.columns[option] <= room).all(axis=1) & (spent + reduced[option] <= allowance)
                sources.append(np.flatnonzero(fits))
                size += len(sources[-1])
                if size > most or work + size > most_work:
                    raise self._too_many(n, most)
            if not size:
                return Outcome(bound=math.inf, trace=self._trace(stages, []))
            previous, taken = np.concatenate(sources), np.repeat(options, list(map(len, sources)))
            totals, spent = totals[previous] + self.columns[taken], spent[previous] + reduced[taken]
            kept = undominated(totals, self.run) if _can_compare(totals) else np.arange(size)
            totals, spent = totals[kept], spent[kept]
            work += size if in_full else len(kept)
            stages.append(_Stage(totals, taken[kept] - first, previous[kept]))
        return self._best(stages)

    def _too_many(self, n: int, most: int) -> _TooManyStates:
        return _TooManyStates(
            f'The tables of "dp" would outgrow memory at subsystem "{self.system.subsystems[n].name}" '
            f"({n + 1} of {len(self.menus)}): max_states allows {most:,} states in a stage, and 3 times that in all.",
            'Use the method "auto", which is exact too, or raise the parameter max_states.',
        )

    def _best(self, stages: list[_Stage]) -> Outcome:
        """The best design among the states of the last stage, with its objective as the bound."""
        totals = stages[-1].totals
        if self.system.minimised is not None:
            k = self.resources.index(self.system.minimised)
            amounts = totals[:, 1 + k] * self.steps[k]
            bound = float(amounts.min())
            order = np.lexsort([totals[:, 0], np.maximum(amounts, bound * (1 + TOLERANCE))])
        else:
            order = np.argsort(totals[:, 0])
            bound = self.series.true_loss(float(totals[order[0], 0]))
        for state in order[:100].tolist():  # past the first only if rounding let a state in that breaks a limit
            path = _path(stages, state)
            options = [int(stage.option[k]) for stage, k in zip(stages, path, strict=True)]
            design = design_from(self.system, self.menus, options)
            if design.feasible:
                return Outcome(design, bound, trace=self._trace(stages, path))
        return Outcome(bound=min(bound, 1e300), message="The best designs miss a limit by a rounding error.")

    def _trace(self, stages: list[_Stage], path: list[int]) -> list[dict[str, Any]]:
        """The stage tables. `path` has the optimum's state in each stage, or is empty if there is no design."""
        chosen_states: list[int | None] = [*path] if path else [None] * len(stages)
        return [row for n, stage in enumerate(stages) for row in self._stage_rows(n, stage, chosen_states[n])]

    def _stage_rows(self, n: int, stage: _Stage, chosen: int | None) -> Iterator[dict[str, Any]]:
        """One table by rising use. Of a long one, an even sample and the chosen state."""
        subsystem, names = self.system.subsystems[n], [f"total {self.system.resources[j].name}" for j in self.resources]
        stride = math.ceil(len(stage.option) / max(1, MOST_TRACE_ROWS // len(self.menus)))
        states = np.arange(0, len(stage.option), stride)
        if chosen is not None:
            states = np.union1d(states, [chosen])
        losses, *amounts = stage.totals[states].T
        states = states[np.lexsort([losses, *reversed(amounts)])]
        options = stage.option[states].tolist()
        decisions = {option: option_text(subsystem, self.menus[n].choice(option)) for option in set(options)}
        totals = (stage.totals[states] * [1.0, *self.steps]).tolist()
        for state, option, (loss, *used) in zip(states.tolist(), options, totals, strict=True):
            q, r = self.system.chances_at(self.series.true_loss(loss))
            row: dict[str, Any] = {"stage": subsystem.name}
            row |= {name: float(f"{amount:.14g}") for name, amount in zip(names, used, strict=True)}
            yield row | {"reliability": r, "unreliability": q, "decision": decisions[option], "chosen": state == chosen}


def _path(stages: list[_Stage], state: int) -> list[int]:
    """The state of each stage that leads to this one of the last."""
    path = [state]
    for stage in stages[:0:-1]:
        path.append(int(stage.previous[path[-1]]))
    return path[::-1]


def _can_compare(totals: Floats) -> bool:
    """Whether sifting out dominated states is quick: with two resources, few states or few distinct amounts."""
    if totals.shape[1] <= 3 or len(totals) <= _MOST_COMPARED:
        return True
    return math.prod(len(np.unique(column)) + 1 for column in totals.T[1:]) <= 4_000_000
