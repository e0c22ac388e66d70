"""The formulation `choice`: one binary for each option on a subsystem's menu."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pyomo.models.fill import Fill
from rrap_pyomo.models.linear import Linear
from rrap_pyomo.models.scope import FAILED, Scope
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.design import Configuration


class Listed(Fill):
    """pick[o] is 1 for the option taken, so every quantity is linear in the picks.

    sum of pick[o] = 1
    loss = sum of -ln R[o] pick[o],   units[p] = sum of count[o, p] pick[o],   and likewise each use
    """

    integer_picks = True

    def __init__(self, model: Any, scope: Scope, position: int, menu: Menu) -> None:
        super().__init__(model, scope, position)
        self.menu = menu
        self.picks = [self.new_variable("pick", name, integer=self.integer_picks) for name in self._option_names()]
        self.counts: dict[int, Any] = {}
        self.rows.add("one option", Linear.sum_of(self.picks), 1, 1)
        if scope.loss_size is not None and scope.system.structure is None:
            with np.errstate(over="ignore"):
                self.loss = Linear.of(np.minimum(menu.loss / scope.loss_unit, FAILED), self.picks)

    def _option_names(self) -> list[str]:
        names = [part.name for part in self.subsystem.parts]
        return [
            (" ".join(f"{n}x{name}" for n, name in zip(counts, names, strict=True) if n) or "none")
            + "".join(f" {value}" for value in self.subsystem.kind.cells(way).values() if value != "active")
            for counts, way in zip(self.menu.counts.tolist(), self.menu.decisions.tolist(), strict=True)
        ]

    def units(self, part: int) -> Linear:
        if part not in self.counts:
            self.counts[part] = self.count_variable(part)
            held = Linear.of(self.menu.counts[:, part], self.picks)
            self.rows.equate(f"count {self.subsystem.parts[part].name}", Linear.sum_of([self.counts[part]]), held)
        return Linear.sum_of([self.counts[part]])

    def presence(self, parts: Sequence[int]) -> tuple[Linear, Linear]:
        holding = Linear.of(self.menu.counts[:, parts].any(axis=1), self.picks)
        return holding, holding

    def use(self, resource: int) -> Linear:
        return Linear.of(self.menu.usage[:, resource], self.picks)

    def difference(self, choice: Configuration, any_strategy: bool) -> Linear:
        same = (self.menu.counts == choice.counts).all(axis=1)
        if not any_strategy:
            same &= (self.menu.decisions == choice.decisions).all(axis=1)
        return Linear.of(-1.0 * same, self.picks)._replace(constant=1.0)

    def read(self) -> Configuration:
        return self.menu.choice(int(np.argmax([pick.value for pick in self.picks])))

    def write(self, choice: Configuration) -> bool:
        taken = self.menu.find(choice)
        for option, pick in enumerate(self.picks):
            pick.set_value(int(option == taken), skip_validation=True)
        for part, variable in self.counts.items():
            variable.set_value(choice.counts[part], skip_validation=True)
        return taken is not None
