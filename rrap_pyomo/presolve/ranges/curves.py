"""The options of a problem in which unit reliability r is a decision variable. Their loss and use are curves in r."""

import math
from typing import Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.presolve.menus import Menu, build_menu
from rrap_pyomo.presolve.unit_bounds import Caps, unit_caps
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.expressions.formula import Formula
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import formula_values, part_usage, subsystem_chances
from rrap_pyomo.problem.structure.evaluation import network_chances
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of
from rrap_pyomo.reliability.kinds.own_model import OwnModel

MAX_COUNTS = 300_000  # options of all range rows together
UNLIMITED = 1e300  # the capacity of a resource without a limit: its use must still be a number


class Curves:
    """An option is a number of units of a range row with its kind's decisions, or an entry in an ordinary menu.

    Options lie flat, subsystem after subsystem. Each has a value in every *column*: first its loss, -ln R,
    and then its use of each of `resources`. Building raises MenuTooLarge and OutOfTime.
    """

    def __init__(self, system: System, run: Run) -> None:
        self.system, self.run, self.caps = system, run, unit_caps(system, run=run)
        deciding = system.deciding_resources
        curved = [j for j, each in enumerate(system.resources) if each.formula and "r" in each.formula.names]
        self.resources = sorted({*deciding, *curved})
        self.formulas: dict[int, Formula] = {
            column: formula
            for column, j in enumerate(self.resources, start=1)
            if j in curved and (formula := system.resources[j].formula)
        }
        most_loss = system.most_loss
        # [column]: the most that a design may have in all
        self.capacity = np.array([most_loss, *(min(system.resources[j].ceiling, UNLIMITED) for j in self.resources)])
        # The column of the objective
        self.minimised = 1 + self.resources.index(system.minimised_position) if system.minimises else 0

        self.loss_price = system.resources[system.minimised_position].loss_price if system.minimises else 0.0

        _refuse_too_many_counts(system, self.caps)
        self.menus = [_menu(system, i, self.caps, run) for i in range(len(system.subsystems))]
        self._flatten_menus()
        self._group_by_model()
        self._constants = {column: self._constants_of(formula) for column, formula in self.formulas.items()}

    def _flatten_menus(self) -> None:
        """Lay the options of all menus end to end, with an array for each of their properties."""
        system = self.system
        self.starts = np.cumsum([0, *map(len, self.menus)])  # the first option of each subsystem
        self.owner = np.repeat(np.arange(len(self.menus)), np.diff(self.starts))  # [option]: its subsystem
        self.units = np.concatenate([menu.counts.sum(axis=1) for menu in self.menus])
        # [column, option]: the values that do not depend on r
        self.flat = np.concatenate([np.column_stack([m.loss, m.usage[:, self.resources]]) for m in self.menus]).T
        spans = np.array([each.parts[0].reliability_range or (math.nan, math.nan) for each in system.subsystems])
        self.varies: Bools = ~np.isnan(spans[self.owner, 0]) & (self.units > 0)
        self.span = np.where(self.varies, spans[self.owner].T, 0.5)  # [end, option]; r means nothing to the others

        self.decisions = np.zeros((len(self.owner), max(menu.decisions.shape[1] for menu in self.menus)))
        self.running = self.units.copy()
        for each, menu, start in zip(system.subsystems, self.menus, self.starts, strict=False):
            self.decisions[start : start + len(menu), : menu.decisions.shape[1]] = menu.decisions
            self.running[start : start + len(menu)] = each.kind.running(menu.counts, menu.decisions).sum(axis=1)

    def _group_by_model(self) -> None:
        """Note which options share a function for their loss, so that `losses` can evaluate them together."""
        system = self.system
        self.is_parallel = np.array([each.is_parallel for each in system.subsystems])[self.owner]
        self.is_own_model = np.array([isinstance(each.kind, OwnModel) for each in system.subsystems])[self.owner]
        self.has_level_lines = bool(self.is_own_model[self.varies].any())  # see `pieces._under_loss`
        self.is_monotone = all(each.kind.is_monotone for each in system.subsystems if each.is_continuous)
        laws = list(map(_law, system.subsystems))
        examples = {law: each for law, each in zip(laws, system.subsystems, strict=True) if law}
        self._laws = [(each, np.array([law == own for law in laws])[self.owner]) for own, each in examples.items()]

    def _constants_of(self, formula: Formula) -> dict[str, Floats]:
        """[option]: the value of each name in the formula, apart from r."""
        constants = {name: np.zeros(len(self.owner)) for name in formula.names}
        for each, menu, start in zip(self.system.subsystems, self.menus, self.starts, strict=False):
            if each.is_continuous:
                held = each.parts[0], formula, menu.counts[:, 0], menu.decisions, 0.0
                for name, value in formula_values(self.system, each, *held).items():
                    constants[name][start : start + len(menu)] = value
        return constants

    def signature(self, position: int) -> tuple:
        """A key that is equal for two subsystems if their options have the same curves."""
        subsystem, own = self.system.subsystems[position], slice(*self.starts[position : position + 2])
        constants = (values for names in self._constants.values() for values in names.values())
        arrays = (self.flat, self.span, self.units, self.decisions.T, self.varies, *constants)
        return _law(subsystem), *(array[..., own].tobytes() for array in arrays)

    def names_at(self, column: int, options: Ints, r: Any) -> dict[str, Any]:
        """The value of each name in a column's formula, for these options at these unit reliabilities."""
        return {name: values[options] for name, values in self._constants[column].items() if name != "r"} | {"r": r}

    def losses(self, options: Ints, q: Floats, r: Floats) -> Floats:
        """-ln R of each of these options, whose r varies, when one unit has the chances (q, r)."""
        found = np.empty(len(options))
        for subsystem, members in self._laws:
            if (rows := members[options]).any():
                held = self.units[options[rows], None], self.decisions[options[rows], : len(subsystem.kind.decisions)]
                found[rows] = losses_of(*subsystem_chances(subsystem, *held, (q[rows], r[rows])))
        return found

    def at(self, options: Ints, r: Floats) -> Floats:
        """[column, ...]: the value of each option at the unit reliability beside it. An undefined value is inf."""
        return self.with_priced_loss(self.unpriced_at(options, r))

    def with_priced_loss(self, values: Floats) -> Floats:
        """Add the price of the loss to the minimised column, in place. In series, each subsystem pays for its own."""
        if self.loss_price:
            values[self.minimised] += self.loss_price * values[0]
        return values

    def unpriced_at(self, options: Ints, r: Floats) -> Floats:
        """As `at`, without any price on the loss."""
        shape, options, r = options.shape, options.ravel(), r.ravel()
        values, rows = self.flat[:, options], np.flatnonzero(self.varies[options])
        options, r = options[rows], r[rows]
        values[0, rows] = self.losses(options, complements(r)[0], r)
        for column, formula in self.formulas.items():
            use = formula.evaluate(self.names_at(column, options, r))
            values[column, rows] = np.where(np.isfinite(use), use, np.inf)
        return values.reshape(len(values), *shape)

    def totals(self, values: Floats) -> Floats:
        """[column, design]: the system's values, from its subsystems' as [column, design, subsystem]."""
        with np.errstate(over="ignore"):
            totals = values.sum(axis=2)
        if self.system.structure is not None:
            totals[0] = losses_of(*network_chances(self.system.structure, -np.expm1(-values[0]), np.exp(-values[0])))
        return totals

    def design(self, options: Ints, r: Floats) -> Design:
        """The design that takes these options, one for each subsystem, at these unit reliabilities."""
        choices = []
        for menu, start, option, unit in zip(self.menus, self.starts, options.tolist(), r.tolist(), strict=False):
            choice = menu.choice(option - start)
            choices.append(choice._replace(reliability=unit) if self.varies[option] else choice)
        return Design(self.system, choices)


def _refuse_too_many_counts(system: System, caps: Caps) -> None:
    counts = {i: caps.units[i][0] for i, each in enumerate(system.subsystems) if each.is_continuous}
    if sum(counts.values()) > MAX_COUNTS:
        raise InputError(
            f"The limits allow the rows with a reliability range {sum(counts.values()):,} units in all, "
            f"and the most that can be searched is {MAX_COUNTS:,}.",
            "Set max_units.",
            system.subsystems[max(counts, key=counts.__getitem__)].parts[0].origin.at("max_units"),
        )


def complements(r: Floats) -> tuple[Floats, Bools]:
    """1 - r, and where that is exactly the decimal complement that a design would use.

    It is exact for an r of up to 15 decimals. Any other is off by at most half the spacing of floats at r.
    """
    scaled = np.rint(r * 1e15)
    short = scaled / 1e15 == r
    return np.where(short, (1e15 - scaled) / 1e15, 1 - r), short


def _law(subsystem: Subsystem) -> tuple | None:
    """A key that is equal for two range rows if their loss is the same function of units, decisions and r."""
    return (subsystem.kind, subsystem.parts[0].unit.with_chances(0.0, 1.0)) if subsystem.is_continuous else None


def _menu(system: System, position: int, caps: Caps, run: Run) -> Menu:
    """The options of one subsystem.

    A range row has one for each count and decision, valued at the lowest r. Any other subsystem has its ordinary
    menu, by falling loss.
    """
    run.check()
    subsystem = system.subsystems[position]
    if not subsystem.is_continuous:
        menu = build_menu(system, position, caps, run=run)
        return menu[np.arange(len(menu))[::-1]]
    part = subsystem.parts[0]
    units = np.arange(max(subsystem.min_units, part.min_units), caps.units[position][0] + 1)
    rows, decided = subsystem.kind.ways([part.unit], units[:, None])
    units, decided = units[rows[order := np.argsort(rows, kind="stable")]], decided[order]
    none = np.zeros(len(units))
    return Menu(units[:, None], decided, none + 1, none, part_usage(system, subsystem, part, units, decided))
