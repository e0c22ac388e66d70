"""The core of `choice`: the options whose Lagrangian bound is least, with a bound on every design outside it.

All the systems' menus are priced as one series. Each quantity that adds up over the subsystems is a column of their
usage, and a chance of failing is taken at the one chord that spans its range, which is never above it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, chain

import numpy as np

from rrap_pyomo.exact.milp.space import Space
from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.propagation import Spans
from rrap_pyomo.problem.relations import ONE, Additions, Quantity, Terms, Variable, used
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.column_generation import Prices
from rrap_pyomo.relaxation.restricted_master import Matrix
from rrap_pyomo.reliability.chance import Bools, Floats

_ADDITIVE = ("use", "loss", "subsystem_loss", "failure")
_MOST_ENTRIES = 30_000_000  # options x additive quantities


def can_price(spaces: Sequence[Space], spare: int) -> bool:
    """Whether a core can be formed, and is worth it.

    Every subsystem must be listed and in series, and there must be more than `spare` options in all.
    """
    programme, lengths = spaces[0].programme, [len(each) for space in spaces for each in space.candidates]
    if set(programme.formulations) != {"choice"} or not all(space.is_series for space in spaces) or not all(lengths):
        return False
    return spare < sum(lengths) <= _MOST_ENTRIES / max(sum(q.kind in _ADDITIVE for q in programme.quantities), 1)


class Core:
    """The Lagrangian prices of a programme's relations, and the spaces of the options that these prices favour."""

    def __init__(
        self, programme: Programme, spaces: Sequence[Space], spans: Spans, size: float | None, run: Run
    ) -> None:
        self.spaces = spaces
        first = [0, *accumulate(len(space.candidates) for space in spaces)]
        quantities = sorted(
            programme.quantities, key=lambda quantity: (quantity.kind, quantity.block, repr(quantity.of))
        )
        additive = [each for each in quantities if each.kind in _ADDITIVE]
        free = [each for each in quantities if each.kind in ("variable", "worst", "bought")]
        meaning = {ONE: ONE} | {each: Quantity("use", j) for j, each in enumerate(additive)}
        meaning |= {each: Quantity("variable", k) for k, each in enumerate(free)}

        def merged(terms: Terms) -> Terms:
            """The terms in the quantities of the one series that all the systems are priced as."""
            for kind, of, b in terms.keys() - meaning.keys():
                rows = [(first[b] + i, p) for i, p in (of if kind == "used" else [of])]
                meaning[Quantity(kind, of, b)] = used(rows) if kind == "used" else Quantity("units", rows[0])
            return {meaning[quantity]: value for quantity, value in terms.items()}

        menus = [
            replace(each.options, usage=usage)
            for space in spaces
            for each, usage in zip(space.candidates, _columns(space, additive), strict=True)
        ]
        variables = tuple(Variable("", *spans[each], programme.additions.is_whole(each)) for each in free)
        matrix = Matrix(menus, Additions(variables))
        for relation in programme.relations:
            run.check()
            matrix.add(relation._replace(terms=merged(relation.terms)))
        seeds = [meaning[each] for each in additive] or [Quantity("units", (0, 0))]
        self.prices = Prices(matrix, matrix.vector(merged(programme.objective)), seeds, size, run)

    def _with(self, kept: Iterable[Bools]) -> list[Space]:
        """The spaces with only these options. `kept` has a mask for each subsystem of each space in turn."""
        masks = iter(kept)
        return [replace(space, candidates=[each[next(masks)] for each in space.candidates]) for space in self.spaces]

    def scouted(self, spare: int) -> list[Space] | None:
        """Small spaces that are likely to hold a first solution, or None if there are none to suggest.

        Where rules leave the relaxation fractional, a dive has settled one way to meet them. These are its best
        options.
        """
        reduced = self.prices.dived
        if reduced is None:
            return None
        ranked = np.sort(np.concatenate(reduced))[: len(reduced) + spare]
        highest = ranked.max(initial=0, where=np.isfinite(ranked))
        return self._with(costs <= highest for costs in reduced)

    def of_size(self, spare: int, best: Solution | None) -> tuple[list[Space], float]:
        """The spaces of the options of least bound, and a bound on every solution outside them.

        They hold one option for each subsystem, about `spare` more, and those of the best solution.
        """
        cutoff = best.objective if best else math.inf
        bounds = self.prices.option_bounds(cutoff)
        ranked = np.sort(np.concatenate(bounds))
        useful, size = int(np.searchsorted(ranked, cutoff, side="right")), len(bounds) + spare
        size = useful if useful <= 1.5 * size else size
        highest = ranked[:size].max(initial=-math.inf, where=ranked[:size] < math.inf)
        kept = [each <= highest for each in bounds]
        if best is not None:
            subsystems = (each for space in self.spaces for each in space.candidates)
            for mask, candidates, choice in zip(kept, subsystems, chain(*best.choices), strict=True):
                if (option := candidates.options.find(choice)) is not None:
                    mask[option] = True
        return self._with(kept), float(ranked[ranked > highest].min(initial=math.inf))


def _columns(space: Space, additive: Sequence[Quantity]) -> Iterable[Floats]:
    """For each subsystem, [option, quantity]: what each of its options adds to each additive quantity."""
    highest = space.loss_ranges()[1].tolist()
    slopes = np.array([space.within.chances_at(loss)[0] / loss if loss else 1.0 for loss in highest])
    for i, each in enumerate(space.candidates):
        usage = np.zeros((len(each), len(additive)))
        for j, (kind, of, b) in enumerate(additive):
            if b == space.block and kind == "use":
                usage[:, j] = each.options.usage[:, of]
            elif b == space.block and kind != "subsystem_loss":
                usage[:, j] = each.losses @ (space.weights[of] * (slopes if kind == "failure" else 1.0))
            elif b == space.block and of == i:
                usage[:, j] = each.losses[:, 0]
        yield usage
