"""An option picked from each menu, with the effect of picking any other, in series or in a network."""

from typing import Any

import numpy as np

from rrap_pyomo.heuristics.trace_text import option_text
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.menus import Menu, design_from
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.structure.evaluation import birnbaum, network_chances
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, Ints, chance_of, loss_of


class MenuPicks:
    """The option that is picked from each menu, which a method changes step by step, and the trace of those steps.

    Totals are a vector: first a measure of failure, then the deciding resources. `ceilings` bound them, and
    `objective`
    is the position of the one to minimise. In series the measure is -ln R, which adds up. In a network it is Q,
    which
    is linear in any one subsystem's Q, with the Birnbaum importance as its slope. There the effects of two
    changes add
    up only roughly.
    """

    def __init__(self, system: System, menus: list[Menu]) -> None:
        self.system, self.menus = system, menus
        self.series, self.resources = Series.of(system, menus), system.deciding_resources
        self.usage = self.series.usage[self.resources]
        self.options = Knapsack(self.series.starts, self.series.loss, self.usage, np.zeros(0))
        self.owner = self.options.owner
        self.objective = 1 + self.resources.index(system.minimised_position) if system.minimises else 0
        most = self.series.most_loss
        if system.structure is not None:
            self._q = np.concatenate([menu.unreliability for menu in menus])
            self._r = np.concatenate([menu.reliability for menu in menus])
            most = chance_of(system.most_loss)[0] if system.minimises else np.inf
        ceilings = np.array([most, *(system.resources[j].ceiling for j in self.resources)])
        self.ceilings = ceilings * (1 - 1e-13)  # leaves room for rounding in running totals
        self.picks: Ints = self.series.starts[:-1].copy()
        self.trace: list[dict[str, Any]] = []

    def totals(self, picks: Ints) -> Floats:
        if self.system.structure is None:
            failure = self.series.loss[picks].sum()
        else:
            failure = network_chances(self.system.structure, self._q[None, picks], self._r[None, picks])[0][0]
        return np.array([failure, *self.usage[:, picks].sum(axis=1)])

    def columns(self) -> Floats:
        """[total, option]: what each option adds."""
        if self.system.structure is None:
            return np.vstack([self.series.loss, self.usage])
        q, r = self._q[self.picks], self._r[self.picks]
        if self.totals(self.picks)[0] >= 1:  # no one change helps a system that cannot work, so look further
            q, r = np.minimum(q, 0.9), np.maximum(r, 0.1)
        return np.vstack([birnbaum(self.system.structure, q, r)[self.owner] * self._q, self.usage])

    def changes(self) -> Floats:
        """[total, option]: the effect of picking each option in place of its subsystem's present one."""
        columns = self.columns()
        return np.asarray(columns - np.repeat(columns[:, self.picks], np.diff(self.series.starts), axis=1))

    def take(self, action: str, options: Ints) -> None:
        """Pick these options in place of their subsystems' present ones, and add a row to the trace."""
        self.picks[self.owner[options]] = options
        failure, *amounts = self.totals(self.picks).tolist()
        in_series = self.system.structure is None
        q, r = self.system.chances_at(self.series.true_loss(failure) if in_series else loss_of(failure, 1 - failure))
        change = "; ".join(map(self._text, options.tolist())) if len(options) <= 2 else f"{len(options):,} subsystems"
        row = {"step": len(self.trace) + 1, "action": action, "change": change, "reliability": r, "unreliability": q}
        names = [f"total {self.system.resources[j].name}" for j in self.resources]
        self.trace.append(row | dict(zip(names, amounts, strict=True)))

    def _text(self, option: int) -> str:
        i = self.owner[option]
        subsystem = self.system.subsystems[i]
        return f"{subsystem.name}: {option_text(subsystem, self.menus[i].choice(option - self.series.starts[i]))}"

    def design(self) -> Design:
        return design_from(self.system, self.menus, self.picks - self.series.starts[:-1])
