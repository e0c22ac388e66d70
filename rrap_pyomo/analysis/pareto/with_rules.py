"""The Nemhauser-Ullmann algorithm for a series whose subsystems are coupled by rules, stock or fixed charges.

A partial design also carries a ledger: the value so far of each rule, and which groups of rows (the part behind a
fixed charge, a vendor) are in use. Two partial designs with equal ledgers have the same completions, so one may
dominate the other. An entry that can no longer matter is wiped, which makes more ledgers equal.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.analysis.pareto.nemhauser_ullmann import MOST_STATES, FrontTooLarge, backtrack
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import TOLERANCE

_MOST_CANDIDATES = 1.5e7  # done and foreseen: past this, a solve per point is sooner finished
_BATCH = 300_000  # sums made at once


class _Ledger:
    """What each option adds to the rules, and what a group of rows adds when it is first used."""

    def __init__(self, system: System, menus: Sequence[Menu], charges: Floats) -> None:
        rules = system.rules
        used = [term.rows for rule in rules for term in rule.terms if term.kind == "used"]
        groups = list(dict.fromkeys([*used, *(charge.rows for charge in system.fixed_charges)]))
        self.on_first_use = np.zeros((len(groups), len(rules)))
        self.charged = np.zeros((len(groups), charges.shape[1]))
        self.adds = [np.zeros((len(menu), len(rules))) for menu in menus]
        self.opens = [np.zeros((len(menu), len(groups)), dtype=bool) for menu in menus]
        for g, rows in enumerate(groups):
            for i, p in rows:
                self.opens[i][:, g] |= menus[i].counts[:, p] > 0
        for charge, amounts in zip(system.fixed_charges, charges, strict=True):
            self.charged[groups.index(charge.rows)] += amounts
        for k, rule in enumerate(rules):
            for term in rule.terms:
                if term.kind == "used":
                    self.on_first_use[groups.index(term.rows), k] += term.coefficient
                    continue
                for i, p in term.rows:
                    self.adds[i][:, k] += term.coefficient * menus[i].counts[:, p]
        sides = np.array([(rule.lower, rule.upper) for rule in rules]).reshape(-1, 2)
        weights = [max((abs(term.coefficient) for term in rule.terms), default=0) for rule in rules]
        slack = TOLERANCE * np.maximum(weights, abs(sides).min(axis=1))
        self.lower, self.upper = sides[:, 0] - slack, sides[:, 1] + slack

    def settle(self, values: Floats, in_use: Bools, done: int) -> Bools:
        """Which ledgers can still meet every rule, after the first `done` subsystems.

        It also wipes, in place, the entries that can no longer matter.
        """
        later = slice(done, None)
        ahead = np.concatenate([in_use[:0], *self.opens[later]]).any(axis=0)
        unopened = (~in_use & ahead).astype(float)
        low = values + sum(adds.min(axis=0) for adds in self.adds[later]) + unopened @ self.on_first_use.clip(max=0)
        high = values + sum(adds.max(axis=0) for adds in self.adds[later]) + unopened @ self.on_first_use.clip(min=0)
        # NaN marks a rule that is met whatever follows: it fails no comparison, and stays NaN.
        values[(low >= self.lower) & (high <= self.upper)] = np.nan
        in_use &= ahead
        return ~((low > self.upper) | (high < self.lower)).any(axis=1)


def under_rules(
    system: System,
    menus: Sequence[Menu],
    scores: Sequence[Floats],
    usages: Sequence[Floats],
    charges: Floats,
    spare: Floats,
    run: Run,
) -> list[Ints]:
    """Each subsystem's option in every undominated design. The menus hold dominated options too."""
    ledger = _Ledger(system, menus, charges)
    points, values = np.zeros((1, 1 + len(spare))), np.zeros((1, len(system.rules)))
    in_use, steps, candidates = np.zeros((1, len(ledger.charged)), dtype=bool), [], 0
    tables = [np.column_stack(pair) for pair in zip(scores, usages, strict=True)]
    usefuls = [_best_per_ledger(*each, run) for each in zip(tables, ledger.adds, ledger.opens, strict=True)]
    for i, (options, usage, useful) in enumerate(zip(tables, usages, usefuls, strict=True)):
        if candidates + len(points) * sum(map(len, usefuls[i:])) > _MOST_CANDIDATES:
            raise FrontTooLarge
        candidates += len(points) * len(useful)
        kept = [np.zeros((0, 2), dtype=np.int64), points[:0], values[:0], in_use[:0]]
        for batch in np.array_split(useful, 1 + len(points) * len(useful) // _BATCH):
            run.check()
            option, state = np.nonzero((usage[batch, None] + points[:, 1:] <= spare).all(axis=2))
            option = batch[option]
            first_uses = (ledger.opens[i][option] & ~in_use[state]).astype(float)
            sums = points[state] + options[option]
            sums[:, 1:] += first_uses @ ledger.charged
            its_values = values[state] + ledger.adds[i][option] + first_uses @ ledger.on_first_use
            its_uses = in_use[state] | ledger.opens[i][option]
            alive = ledger.settle(its_values, its_uses, i + 1) & (sums[:, 1:] <= spare).all(axis=1)
            new = np.column_stack([state, option]), sums, its_values, its_uses
            kept = [np.concatenate([old, more[alive]]) for old, more in zip(kept, new, strict=True)]
            best = _best_per_ledger(kept[1], kept[2], kept[3], run)
            if len(best) > MOST_STATES:
                raise FrontTooLarge
            kept = [each[best] for each in kept]
        pairs, points, values, in_use = kept
        steps.append(pairs)
    return backtrack(steps)(np.arange(len(points)))


def _best_per_ledger(points: Floats, values: Floats, in_use: Bools, run: Run) -> Ints:
    """The points that no other point with the same ledger dominates.

    One test of dominance serves all ledgers: the first two columns are shifted by the ledger's number, one up and
    one down, so that no point can dominate one of another ledger.
    """
    kind = np.zeros(len(points), dtype=np.int64)
    for column in (*values.T, *np.packbits(in_use, axis=1).T):
        distinct, positions = np.unique(column, return_inverse=True)
        kind = kind * len(distinct) + positions
        if kind.max(initial=0) > 2**31:
            kind = np.unique(kind, return_inverse=True)[1]
    shift = np.unique(kind, return_inverse=True)[1] * float(len(points))
    first, second = (np.unique(column, return_inverse=True)[1] for column in points.T[:2])
    return undominated(np.column_stack([first + shift, second - shift, points[:, 2:]]), run)
