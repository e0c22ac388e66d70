"""A subsystem whose unreliability is a function of the user's. Nothing is assumed of it, not even that units help."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints
from rrap_pyomo.reliability.kinds.kind import Decided, DesignColumn, Redundancy, RowWays
from rrap_pyomo.reliability.subsystem_model import SubsystemModel
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import ROUNDING

Held = list[Mapping[str, Any]]  # the function's `units`

_NOT_ALLOWED = math.nan  # stands for None in arrays of unreliabilities
_MOST_REMEMBERED = 500_000  # values of the function, for one subsystem


@dataclass(frozen=True, eq=False)
class OwnModel(Redundancy):
    model: SubsystemModel = field(kw_only=True)
    name: str = field(kw_only=True)
    subsystem: str = field(kw_only=True)  # its name and its place, for messages
    place: str = field(kw_only=True)
    mixing: bool = False
    only_ways: frozenset[Decided] | None = None  # the decisions to which a ranking of designs has narrowed it
    _remembered: dict[tuple[Unit, ...], dict[tuple[float, ...], float]] = field(default_factory=dict, repr=False)

    # The model

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        """A configuration that is not allowed counts as one that fails."""
        failing = np.nan_to_num(self._unreliabilities(units, counts, decided), nan=1.0)
        return failing, 1 - failing

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        failing = np.nan_to_num(self.over_range(unit, counts, decided, q, r), nan=1.0)
        return failing, 1 - failing

    def over_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Floats:
        """The function's values for one part with its own (q, r) in each configuration, and NaN for None."""
        columns, values = unit.as_mapping(), []
        for n, way, own_q, own_r in zip(counts[:, 0].tolist(), decided.tolist(), q.tolist(), r.tolist(), strict=True):
            row = MappingProxyType(columns | {"unreliability": own_q, "reliability": own_r})
            values.append(self._call([row] * n, tuple(way)))
        return np.array(values, dtype=float)

    def _unreliabilities(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Floats:
        """The function is called once for each configuration, however often that is asked about."""
        if sum(map(len, self._remembered.values())) > _MOST_REMEMBERED or len(self._remembered) > 1000:
            self._remembered.clear()
        known, parts = self._remembered.setdefault(tuple(units), {}), len(units)
        rows = [MappingProxyType(unit.as_mapping()) for unit in units]
        keys = list(zip(*counts.T.tolist(), *decided.T.tolist(), strict=True))
        for key in keys:
            if key not in known:
                held: Held = []
                for row, n in zip(rows, key, strict=False):
                    held += [row] * n
                known[key] = self._call(held, key[parts:])
        return np.array([known[key] for key in keys], dtype=float)

    def _call(self, held: Held, way: Decided) -> float:
        keywords = self._keywords.get(way)
        if keywords is None:
            return _NOT_ALLOWED
        if not held:
            return 1.0
        try:
            value = self.model.function(list(held), **keywords)
        except Exception as error:
            raise self._refusal(f"raised {type(error).__name__}: {error}", held, keywords) from error
        if value is None:
            return _NOT_ALLOWED
        is_number = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
        if not (is_number and 0 <= value <= 1):
            raise self._refusal(f"returned {value!r}, which is not an unreliability from 0 to 1", held, keywords)
        return value

    @cached_property
    def _keywords(self) -> dict[Decided, dict[str, float | str]]:
        """The function's keywords for each combination of decisions, with the values as the user gave them."""
        ways = product(*(map(float, values) for values in self.values(0)))
        given = product(*self.model.decisions.values())
        return {way: dict(zip(self.model.decisions, own, strict=True)) for way, own in zip(ways, given, strict=True)}

    def _refusal(self, what: str, held: Held, keywords: Mapping[str, object]) -> InputError:
        words = [f'{n} x "{name}"' for name, n in Counter(row["component"] for row in held).items()]
        words += [f"{name} = {value}" for name, value in keywords.items()]
        if "reliability_min" in held[0]:
            words.append(f"reliability = {held[0]['reliability']!r}")
        fix = f"Correct the function, or let it return None where it does not apply. A unit has {', '.join(held[0])}."
        return self._error(f'for {", ".join(words)}, the model "{self.name}" {what}.', fix)

    def _error(self, cause: str, fix: str) -> InputError:
        return InputError(f'Subsystem "{self.subsystem}": {cause}', fix, self.place)

    def working_units(self, unit: Unit, held: Ints, decided: Floats, running: int, top: int) -> Floats:
        cause = f'the model "{self.name}" says whether it works, and not how much of its capacity it delivers.'
        raise self._error(cause, "Leave its capacities empty, so that it delivers any amount while it works.")

    def outage_rate(self, units: Sequence[Unit], counts: Sequence[int], decided: Decided) -> float | None:
        return None

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        return [f'Its unreliability is what the user\'s function "{self.name}" returns.']

    # The decisions

    @cached_property
    def decisions(self) -> tuple[str, ...]:
        return tuple(self.model.decisions)

    @cached_property
    def design_columns(self) -> tuple[DesignColumn, ...]:
        words = ([value for value in values if isinstance(value, str)] for values in self.model.decisions.values())
        return tuple(DesignColumn(name, tuple(own)) for name, own in zip(self.decisions, words, strict=True))

    def values(self, most_units: int) -> list[Sequence[float]]:
        """A word stands as its position among its decision's values."""
        return [
            [position if isinstance(value, str) else value for position, value in enumerate(values)]
            for values in self.model.decisions.values()
        ]

    def quantities(self, unit: Unit, units: Ints, decided: Floats) -> dict[str, Floats | float]:
        of_decisions = {name.casefold(): values for name, values in zip(self.decisions, decided.T, strict=False)}
        return super().quantities(unit, units, decided) | of_decisions

    # The configurations that are allowed

    @property
    def one_part_reason(self) -> str:
        return "" if self.mixing else "a model of your own"

    @property
    def restricts(self) -> bool:
        return True

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        allowed = ~np.isnan(self._unreliabilities(units, counts, decided))
        if self.only_ways is not None:
            allowed &= np.array([tuple(way) in self.only_ways for way in decided.tolist()], dtype=bool)
        return allowed

    def split_at(self, decided: Decided) -> tuple[Redundancy, list[Redundancy]]:
        """Other decisions make another design."""
        others = frozenset(self._keywords if self.only_ways is None else self.only_ways) - {decided}
        return replace(self, only_ways=frozenset([decided])), [replace(self, only_ways=others)] if others else []

    def objections(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> list[str]:
        words = ", ".join([f"{counts[0].sum()} units", *self.decision_words(tuple(decided[0]))])
        return [f'the model "{self.name}" does not allow {words}']

    def ways(self, units: Sequence[Unit], counts: Ints) -> tuple[Ints, Floats]:
        """With no units there is nothing to decide, so only the first way is listed."""
        rows, decided = super().ways(units, counts)
        kept = counts[rows].any(axis=1) | (decided == [values[0] for values in self.values(0)]).all(axis=1)
        return rows[kept], decided[kept]

    def ways_of_row(self, unit: Unit, held: Ints) -> RowWays:
        """The function is not asked, since bounds are sought for far more units than any design can have."""
        return RowWays(*self._with_every_decision(held), {})

    @property
    def is_monotone(self) -> bool:
        return self.model.monotone

    @property
    def follows_demand(self) -> bool:
        return False

    # Words for tables and reports

    def notes(self, decided: Decided) -> list[str]:
        return [self.name, *self.decision_words(decided)]

    def describe(self, total: int, decided: Decided) -> str:
        return ", ".join(self.notes(decided)) if total else "left out"

    def check_range(self, unit: Unit, sizes: Sequence[int], reliabilities: Floats) -> None:
        """Sample the function over a rising range of unit reliabilities, for what a search over it relies on."""
        ways = list(self._keywords)
        for n, way in product(sizes, ways[:: len(ways) // 12 + 1]):
            counts, decided = np.full((len(reliabilities), 1), n), np.tile(way, (len(reliabilities), 1))
            failing = self.over_range(unit, counts, decided, 1 - reliabilities, reliabilities)
            what = ", ".join([f"{n} units", *self.decision_words(way)])
            if 0 < np.isnan(failing).sum() < len(failing):
                cause = f'the model "{self.name}" allows {what} at some unit reliabilities only.'
                raise self._error(cause, "Let it return a number over the whole range, or narrow the range.")
            rises = np.flatnonzero(failing[1:] > failing[:-1] * (1 + ROUNDING) + ROUNDING)
            if self.model.monotone and len(rises):
                low, high = reliabilities[rises[0] : rises[0] + 2]
                raise self._error(
                    f'the model "{self.name}" is declared monotone, but with {what} its unreliability rises as the '
                    f"unit reliability goes from {low:.9g} to {high:.9g}.",
                    "Correct the function, or leave out monotone=True.",
                )
