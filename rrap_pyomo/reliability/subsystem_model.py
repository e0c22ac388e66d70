"""A user's own model of one subsystem."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real

from rrap_pyomo.errors import InputError

MAX_DECISION_COMBINATIONS = 10_000

# The columns of the design table, and the names that formulas already have.
_TAKEN = ("subsystem", "component", "units", "reliability", "run", "n", "r", "mission_time")


class SubsystemModel:
    """A model of one subsystem of your own, with the decisions that it has beside the numbers of units.

    Pass it in `models`, under the name that the column or setting `model` gives. A plain function will do in its
    place if it has no decisions.

    Parameters
    ----------
    function : callable
        `function(units, **decisions)` returns the subsystem's unreliability, or None for a configuration that is not
        allowed. `units` has a mapping for each unit held, in the order of the rows. It holds the row's columns, with
        times in hours, `mission_time`, and `reliability` and `unreliability` if the row has a life or a range.
    decisions : dict of str to iterable, optional
        The values that each decision can take: all numbers, or all words. A decision is a column of the design, and
        a number is also a name in resource formulas.
    monotone : bool
        Declares that the unreliability never rises with the unit reliability. A proof over a reliability range needs
        that, and without it the status is `feasible`. The claim is sampled, and refused if it is false.

    Examples
    --------
    >>> def with_spare_kits(units, kits):
    ...     return (units[0]["unreliability"] / (1 + kits)) ** len(units)
    >>> problem = rrap.from_tables(
    ...     components=[{"subsystem": "pump", "reliability": 0.9, "cost": 3}],
    ...     limits=[{"resource": "cost", "limit": 8, "formula": "cost*n + kits"}],
    ...     settings={"model": "kits"},
    ...     models={"kits": rrap.SubsystemModel(with_spare_kits, decisions={"kits": range(4)})},
    ... )
    >>> rrap.solve(problem).design.to_rows()
    [{'subsystem': 'pump', 'component': '1', 'units': 2, 'kits': 2}]
    """

    def __init__(
        self,
        function: Callable[..., float | None],
        decisions: Mapping[str, Iterable[float] | Iterable[str]] | None = None,
        monotone: bool = False,
    ) -> None:
        if not callable(function):
            raise InputError(f"A subsystem model needs a function, not {function!r}.", "Give function(units, ...).")
        self.function = function
        self.decisions = {name: _checked_values(name, values) for name, values in (decisions or {}).items()}
        self.monotone = bool(monotone)
        if math.prod(map(len, self.decisions.values())) > MAX_DECISION_COMBINATIONS:
            raise _too_many_values()

    def __repr__(self) -> str:
        name = getattr(self.function, "__name__", repr(self.function))
        return f"SubsystemModel({name}, decisions={list(self.decisions)}, monotone={self.monotone})"


def _checked_values(name: str, given: Iterable[float] | Iterable[str]) -> tuple[float | str, ...]:
    if not (isinstance(name, str) and name.isidentifier()) or name.casefold() in _TAKEN:
        raise InputError(f"A decision cannot be called {name!r}.", f"Use one word, other than {', '.join(_TAKEN)}.")
    fix = "Give a list of its values: all numbers, or all words."
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f'The values of the decision "{name}" are {given!r}.', fix)
    values: list[float | str] = []
    for value in given:
        values.append(value)
        if len(values) > MAX_DECISION_COMBINATIONS:
            raise _too_many_values()
    are_numbers = all(isinstance(value, Real) and math.isfinite(value) for value in values)
    if not values or not (are_numbers or all(isinstance(value, str) for value in values)):
        raise InputError(f'The values of the decision "{name}" are {values[:10]!r}.', fix)
    return tuple(dict.fromkeys(values))


def _too_many_values() -> InputError:
    return InputError(
        f"The decisions of a subsystem model have more than {MAX_DECISION_COMBINATIONS:,} combinations of values, "
        "which is the limit.",
        "Offer fewer values.",
    )
