"""The design that any solver has left in a block."""

import warnings
from typing import Any

import pyomo.environ as pyo

from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.models.choice import read_option
from rrap_pyomo.models.decisions import read_counts
from rrap_pyomo.models.reading import present_system
from rrap_pyomo.problem.design import Configuration, Design

_WHOLE = 1e-3  # far above any solver's tolerance for an integer
_UNDERSTATED = 1e-5  # relative, and above that tolerance too


def design_in(block: Any) -> Design:
    """Warns if the block takes the design for better than it is, since the solver's optimum is then in doubt."""
    for units in block.units.values():
        if units.value is None:
            raise InputError(f"{units.name} has no value: the block holds no solution.", "Solve the model first.")
        if abs(units.value - round(units.value)) > _WHOLE:
            raise InputError(f"{units.name} is {units.value:g}, which is not whole.", "Solve with integer variables.")
    names = block._rrap.source.scope.named
    design = Design(present_system(block), [_configuration(block, i, s) for i, s in enumerate(names)])
    is_loss = block.component("loss") is not None
    modelled = pyo.value(block.loss if is_loss else block.unreliability, exception=False)
    true = design.loss if is_loss else design.unreliability
    if modelled is not None and modelled < true * (1 - _UNDERSTATED) and design.reliability:
        warnings.warn(
            f"The model's {'loss' if is_loss else 'unreliability'} is {modelled:.6g}, but the design's is {true:.6g}, "
            "so the design may not be the best. Use rrap.solve, which refines the model until the two agree.",
            InputWarning,
            stacklevel=3,
        )
    if missed := [violation for violation in design.violations if violation.kind == "target"]:
        warnings.warn(
            f"The solver's tolerance let in a design whose {missed[0]}. Use rrap.solve, which rechecks each design.",
            InputWarning,
            stacklevel=3,
        )
    return design


def _configuration(block: Any, position: int, s: str) -> Configuration:
    """The units say what is there, and the option that was picked, or else the design that was held, how it runs."""
    scope, held = block._rrap.source.scope, block._rrap.held
    counts = read_counts(block, scope, s)
    if not scope.named[s].subsystem.kind.decisions:
        return Configuration(counts)
    for choice in (read_option(block, scope, s), held and held.choices[position]):
        if choice and choice.counts == counts:
            return choice
    raise InputError(f'The units of subsystem "{s}" are not those of the option that is picked.', "Solve the model.")
