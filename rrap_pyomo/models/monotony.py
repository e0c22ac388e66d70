"""Finding what would make a model gain from a higher loss.

Chords, tangents and flows understate a loss, and dominated options are dropped. Both are sound only if a lower loss
never hurts. An equation such as  risk == 900 unreliability  is fine while lowering `risk` never hurts either.
"""

from collections.abc import Iterator

from rrap_pyomo.errors import Fault
from rrap_pyomo.problem.relations import RISKS, Additions, Quantity, Relation, Terms, times

_FIX = "A loss or an unreliability may only be minimised, or kept under a bound. Check the signs."


def gains_from_loss(additions: Additions, objective_name: str) -> Iterator[Fault]:
    """A fault for each objective, usage or constraint of the user's that would be helped by a higher loss."""
    if _falls_with_loss(additions.objective or {}):
        yield Fault(f"The objective {objective_name} gains from a higher loss.", _FIX)
    if any(map(_falls_with_loss, additions.usage.values())):
        yield Fault("A term was added to usage by which the model gains from a higher loss.", _FIX)
    for relation in additions.relations:
        for side in relation.sides():
            if _falls_with_loss(side.terms) and not _is_harmless(additions, relation, side, []):
                yield Fault(f"The constraint {relation.name} gains from a higher loss.", _FIX)


def _falls_with_loss(terms: Terms) -> bool:
    return any(coefficient < 0 for quantity, coefficient in terms.items() if quantity.kind in RISKS)


def _is_harmless(additions: Additions, relation: Relation, side: Relation, path: list[Relation]) -> bool:
    """Whether a side that a higher loss would help can never make the model want one.

    That is so if the side always holds, or if it is half of an equation in which a real variable can absorb a
    lower loss. `path` has the equations that led here, so that a circle of them ends.
    """
    if -additions.least(dict(times(-1, side.terms))) <= side.upper:
        return True
    if relation.lower != relation.upper or any(relation is each for each in path):
        return False
    return any(
        _can_give_way(additions, side, quantity, [*path, relation])
        for quantity in side.terms
        if additions.is_real_variable(quantity)
    )


def _can_give_way(additions: Additions, side: Relation, variable: Quantity, path: list[Relation]) -> bool:
    """Whether the variable can move to keep this side true, unhindered by its bounds, the objective or other rows."""
    weight = side.terms[variable]
    most_of_rest = -additions.least({each: -value for each, value in side.terms.items() if each != variable})
    if additions.least({variable: weight}) > side.upper - most_of_rest:
        return False  # its own bound may stop it
    if any(terms.get(variable, 0) * weight < 0 for terms in (additions.objective or {}, *additions.usage.values())):
        return False
    return all(
        _is_harmless(additions, relation, other, path)
        for relation in additions.relations
        if variable in relation.terms and relation is not path[-1]
        for other in relation.sides()
        if other.terms[variable] * weight < 0
    )
