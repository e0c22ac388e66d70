"""What the model of one subsystem offers, whatever the formulation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import NonNegativeIntegers, NonNegativeReals, Var

from rrap_pyomo.models.linear import Linear, Rows
from rrap_pyomo.models.scope import NOISE, Scope
from rrap_pyomo.problem.design import Configuration


class Fill(ABC):
    """The variables and constraints that say how one subsystem is filled."""

    noise = NOISE
    loss = Linear()  # in the scope's loss unit; at its least it is never above the true loss

    def __init__(self, model: Any, scope: Scope, position: int) -> None:
        self.model, self.scope, self.position = model, scope, position
        self.subsystem = scope.system.subsystems[position]
        self.block = model.subsystem_block[self.subsystem.name]
        self.rows = Rows(self.block)

    def new_variable(self, kind: str, name: str, most: float = 1, integer: bool = True) -> Any:
        """A variable from 0 to `most`, named kind[name]."""
        family = getattr(self.block, kind, None)
        if family is None:
            self.block.add_component(kind, family := Var(AnyIndex, dense=False, domain=NonNegativeReals))
        variable = family[f"{name} {len(family)}" if name in family else name]
        if integer:
            variable.domain = NonNegativeIntegers
        variable.setub(most)
        return variable

    def count_variable(self, part: int) -> Any:
        """units[subsystem, component], which the model has only once something asks for it."""
        variable = self.model.units[self.subsystem.name, self.subsystem.parts[part].name]
        variable.setub(self.scope.caps[self.position][part])
        return variable

    @abstractmethod
    def units(self, part: int) -> Linear: ...

    @abstractmethod
    def presence(self, parts: Sequence[int]) -> tuple[Linear, Linear]:
        """Two expressions that are 0 if none of the parts has a unit, and otherwise in (0, 1] and at least 1."""

    @abstractmethod
    def use(self, resource: int) -> Linear: ...

    @abstractmethod
    def difference(self, choice: Configuration, any_strategy: bool) -> Linear:
        """An expression that is 0 at this choice, and can reach 1 at every other."""

    @abstractmethod
    def read(self) -> Configuration:
        """The choice that the variables' values stand for."""

    @abstractmethod
    def write(self, choice: Configuration) -> bool:
        """Give the variables the values that stand for a choice. False if the model does not cover it."""
