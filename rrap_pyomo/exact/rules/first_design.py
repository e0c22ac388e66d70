"""A first design and a first bound for a large system with rules: price, round and repair.

The linear programme of a thousand subsystems takes seconds. Here its rows are priced by an auction instead. A few
subsystems at a time take their cheapest option, and each row's price rises while the row is overfilled and falls while
it has room. Those prices give a Lagrangian bound. The flags are then rounded, the auction is held again among the
options that they allow, and its last picks are repaired until they fit.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.rules.master import entries_of
from rrap_pyomo.exact.rules.nodes import NodeRelaxation, RuleNode, lagrangian_bound
from rrap_pyomo.exact.rules.options import TOTAL, CountBounds, RuleOptions, joined, least_by
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.highs.lp import LinearProgramme
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import relax_at
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE

MANY_SUBSYSTEMS = 200  # with fewer, the linear programme gives a better design about as soon

_ROUNDS = 2  # of an auction and a search for new options at its prices, before the flags are rounded
_NEW_OPTIONS = 6  # of each subsystem in one round
_RULED = 100  # the same for a subsystem with a rule of its own
_SWEEPS, _BATCHES = 20, 16  # over all subsystems in one auction, and the batches of each sweep
_REACTION = 2.0  # a row that is overfilled by 1% costs so many percent more at once
_LEARNING = 0.35  # and its lasting price rises by so many percent with each batch
_MOST_CELLS = 20_000_000  # of rows times options


def find_first_design(relaxation: NodeRelaxation, root: RuleNode, incumbent: DesignIncumbent) -> None:
    """Give the incumbent a bound and, usually, a design. Raises OutOfTime."""
    rows, run = relaxation.rows, incumbent.run
    most_options = len(root.options) + 2 * (_ROUNDS + 1) * _NEW_OPTIONS * relaxation.groups
    if most_options * rows.eager > _MOST_CELLS:
        return
    run.took("auction of the rules")
    auction = _Auction(relaxation, root.options, run)
    all_raised = root.spans[:, 1]
    auction.find_options(relaxation.box(root))
    for _ in range(_ROUNDS):
        if not auction.hold(all_raised, relaxation.box(root)):
            return
        incumbent.raise_bound(auction.find_options(relaxation.box(root)))
    variables = _rounded_flags(relaxation, auction.chosen, run)
    if variables is None:
        return
    box = relaxation.box(replace(root, spans=np.column_stack([variables, variables])))
    for _ in range(_ROUNDS + 1):
        auction.find_options(box)
        if auction.hold(variables, box) and (chosen := auction.repaired()) is not None:
            incumbent.offer_design(relaxation.pricing.design(chosen))
    incumbent.raise_bound(auction.find_options(relaxation.box(root)))


class _Auction:
    """Each side of a row is one row `weight <= capacity` of a knapsack, in which the variables are held fixed."""

    def __init__(self, relaxation: NodeRelaxation, options: RuleOptions, run: Run) -> None:
        self.relaxation, self.options, self.run = relaxation, options, run
        rows = relaxation.rows
        # Rows that define a total, or that hold only flags, ask nothing of the options.
        on_options = np.bincount(rows.row[rows.feature < rows.first_variable], minlength=len(rows.lower)) > 0
        is_priced = on_options & (np.arange(len(rows.lower)) < rows.eager) & (rows.lower < rows.upper)
        uppers, lowers = (np.flatnonzero(is_priced & np.isfinite(side)) for side in (rows.upper, rows.lower))
        self.row, self.sign = np.append(uppers, lowers), np.append(np.ones(len(uppers)), -np.ones(len(lowers)))
        self.side = np.append(rows.upper[uppers], -rows.lower[lowers])
        self.prices = np.full(len(self.row), relaxation.master.size / max(len(self.row), 1))
        self.random = np.random.default_rng(0)

    @property
    def chosen(self) -> RuleOptions:
        """The option that each subsystem held at the end of the last auction."""
        return self.offered[self.picks]

    def hold(self, variables: Floats, box: CountBounds) -> bool:
        """Hold an auction among the options in the box. Returns False if a subsystem has none."""
        rows, groups = self.relaxation.rows, self.relaxation.groups
        self.offered = offered = self.options[self.options.inside(box)].distinct()  # sorted by subsystem
        starts = np.searchsorted(offered.owner, np.arange(groups + 1))
        if not np.diff(starts).all():
            return False
        each = np.arange(len(variables))
        fixed = self._weights(*rows.times(np.zeros_like(each), rows.first_variable + each, variables), 1)[:, 0]
        weight = self._weights(*rows.times(*rows.features_of(offered)), len(offered))
        self.knapsack = Knapsack(starts, rows.goal_of(offered), weight, self.side - fixed)
        self.picks = self._bids()
        return True

    def _weights(self, column: Ints, row: Ints, value: Floats, columns: int) -> Floats:
        """These entries of the master problem as a dense matrix, with the knapsack's rows."""
        eager = row < self.relaxation.rows.eager
        dense = np.zeros((self.relaxation.rows.eager, columns))
        dense[row[eager], column[eager]] = value[eager]
        return dense[self.row] * self.sign[:, None]

    def _bids(self) -> Ints:
        """Let batches of subsystems pick in turn, and move the prices after each. Returns the last picks."""
        knapsack = self.knapsack
        batches = []
        for groups in np.array_split(self.random.permutation(knapsack.groups), min(_BATCHES, knapsack.groups)):
            groups.sort()
            options = np.flatnonzero(np.isin(knapsack.owner, groups))
            starts = np.append(0, np.cumsum(np.diff(knapsack.starts)[groups]))
            batch = Knapsack(starts, knapsack.value[options], knapsack.weight[:, options], knapsack.capacity)
            batches.append((groups, options, batch))
        picks = knapsack.cheapest(knapsack.value + self.prices @ knapsack.weight)
        overfill = knapsack.weight[:, picks].sum(axis=1) - knapsack.capacity
        for sweep in range(_SWEEPS):
            self.run.check()
            learning = _LEARNING / (1 + sweep / 8)
            for groups, options, batch in batches:
                pressure = overfill.clip(-0.2, 0.2)
                self.prices *= np.exp(learning * pressure)
                taken = options[batch.cheapest(batch.value + self.prices * np.exp(_REACTION * pressure) @ batch.weight)]
                overfill += (knapsack.weight[:, taken] - knapsack.weight[:, picks[groups]]).sum(axis=1)
                picks[groups] = taken
            # A price that has died away must be able to recover.
            self.prices = np.clip(self.prices, max(1e-5 * self.prices.max(initial=0.0), NEGLIGIBLE), 1e100)
        return picks

    def find_options(self, box: CountBounds) -> float:
        """Add each subsystem's cheapest options in the box. Returns the Lagrangian bound on the designs in the box."""
        rows, groups = self.relaxation.rows, self.relaxation.groups
        prices = rows.prices(-np.bincount(self.row, self.sign * self.prices, len(rows.lower)).astype(float))
        found, floor = self.relaxation.pricing.cheapest(prices, box, np.full(groups, np.inf), _NEW_OPTIONS)
        self.options = joined([self.options, found])
        if self.relaxation.pricing.local:  # a subsystem's own rule may forbid all of its cheapest options
            ceilings = np.where(np.isin(np.arange(groups), list(self.relaxation.pricing.local)), np.inf, -np.inf)
            self.options = joined([self.options, self.relaxation.pricing.cheapest(prices, box, ceilings, _RULED)[0]])
        bound = lagrangian_bound(
            prices, np.minimum(least_by(found.owner, found.priced(prices), groups), floor), rows.spans
        )
        return 0.0 if math.isnan(bound) else bound

    def repaired(self) -> RuleOptions | None:
        """The last picks, changed until they fit every row."""
        relaxation = relax_at(self.knapsack, self.prices)
        relaxation.reduced[self.picks] = 0.0
        picks = repaired(self.knapsack, replace(relaxation, picks=self.picks), self.run)
        return None if picks is None else self.offered[picks]


def _rounded_flags(relaxation: NodeRelaxation, chosen: RuleOptions, run: Run) -> Floats | None:
    """Values of the variables that keep the rules on flags alone, and allow as many of the chosen units as can be.

    Every subsystem must keep a part that no lowered flag forbids. Returns None if no such values are found.
    """
    rows, flags = relaxation.rows, len(relaxation.rows.flags)
    variables = rows.spans[:, 1].copy()
    if not rows.ruled:
        return variables
    units = chosen.counts.ravel()
    worth = np.array([units[cells].sum() + 0.5 for cells in rows.flag_cells])
    other_rows = rows.row[(rows.feature < rows.first_variable) | (rows.feature >= rows.first_variable + flags)]
    own = ~np.isin(rows.row, other_rows)
    used_rows, row = np.unique(rows.row[own], return_inverse=True)
    programme = LinearProgramme()
    programme.add_rows(rows.lower[used_rows], rows.upper[used_rows])
    entries = entries_of(rows.feature[own] - rows.first_variable, row, rows.value[own], flags)
    programme.add_columns(-worth, np.zeros(flags), np.ones(flags), entries)
    high = relaxation.pricing.box.high
    for _ in range(flags):
        values, _ = programme.solve_whole(run, {})
        if values is None:
            return None
        variables[:flags] = values.round()
        lowered = np.flatnonzero(variables[:flags] == 0)
        allowed = high.copy()
        for flag in lowered.tolist():
            allowed.ravel()[rows.flag_cells[flag]] = 0
        bare = np.flatnonzero(~allowed[:, :TOTAL].any(axis=1) & (relaxation.pricing.box.low[:, TOTAL] > 0))
        if not len(bare):
            return variables
        # One of the flags that leave this subsystem without a part must be raised.
        culprits = np.array([k for k in lowered.tolist() if bare[0] in np.array(rows.flag_cells[k]) // high.shape[1]])
        cut = entries_of(np.zeros_like(culprits), culprits, np.ones(len(culprits)), 1)
        programme.add_rows(np.ones(1), np.full(1, np.inf), cut)
    return None
