"""The design that any solver has left in a block."""

from contextlib import suppress
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.models.choice import read_option
from rrap_pyomo.models.decisions import read_counts
from rrap_pyomo.models.reading import built_of, present_system
from rrap_pyomo.models.straight import OR_ACCEPT, check_answer
from rrap_pyomo.models.textbook import has_own_objective, textbook_design, textbook_origin
from rrap_pyomo.problem.design import Configuration, Design

_WHOLE = 1e-3  # far above any solver's tolerance for an integer
_LEAST_SEEN = 1e-5  # the least unreliability that is well above a solver's usual tolerance on a reliability near 1


def is_block(thing: Any) -> bool:
    """Whether it came from `rrap.block` or `rrap.build_model`."""
    return hasattr(thing, "component_objects") and (built_of(thing) is not None or textbook_origin(thing) is not None)


def design_in(block: Any) -> Design:
    """The block's design. Raises an InputError if it comes from another solver and is not to be trusted."""
    if textbook_origin(block):
        return _checked_textbook_design(block)
    built, design = block._rrap, _read_design(block)
    is_exact = built.holds_exact_answer and design.choices == built.held.choices
    if not is_exact and not built.source.approximate:
        designs = {block: design}
        for other in filter(built_of, block.model().block_data_objects()):
            with suppress(InputError):  # the other blocks need not have been solved
                designs.setdefault(other, _read_design(other))
        check_answer(block, designs)
    return design


def _check_units(block: Any) -> None:
    for units in block.units.values():
        if units.value is None:
            raise InputError(f"{units.name} has no value: the block holds no solution.", "Solve the model first.")
        if abs(units.value - round(units.value)) > _WHOLE:
            raise InputError(f"{units.name} is {units.value:g}, which is not whole.", "Solve with integer variables.")


def _read_design(block: Any) -> Design:
    _check_units(block)
    names = block._rrap.source.scope.named
    return Design(present_system(block), [_configuration(block, i, s) for i, s in enumerate(names)])


def _configuration(block: Any, position: int, s: str) -> Configuration:
    """What subsystem s holds. Its counts are in `units`, and any other decision is in the option that is picked.

    `rrap.solve` may have found a design that is on no menu, under a raised limit. Its decisions are in the held design.
    """
    scope, held = block._rrap.source.scope, block._rrap.held
    counts = read_counts(block, scope, s)
    if not scope.named[s].subsystem.kind.decisions:
        return Configuration(counts)
    for choice in (read_option(block, scope, s), held and held.choices[position]):
        if choice and choice.counts == counts:
            return choice
    raise InputError(f'The units of subsystem "{s}" are not those of the option that is picked.', "Solve the model.")


def _checked_textbook_design(block: Any) -> Design:
    _check_units(block)
    origin, design = block._rrap_textbook, textbook_design(block)
    if origin.source.approximate or design.choices == origin.held:
        return design
    fix = f"Solve it with rrap.solve, which scales the objective and rechecks the design. {OR_ACCEPT}"
    if not design.feasible:
        raise InputError(f"The solver's answer is infeasible at the design's true values: {design.violations[0]}.", fix)
    if 0 < design.unreliability < _LEAST_SEEN and has_own_objective(block) and not design.system.minimises:
        cause = f"The unreliability is {design.unreliability:.2g}, which is so small that a solver's tolerances hide "
        raise InputError(cause + "better designs.", fix)
    return design
