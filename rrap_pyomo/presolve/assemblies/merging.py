"""The options of assemblies, by merging Pareto fronts from the leaves up.

One copy of an assembly is its members in series, so its points are sums of theirs. An assembly is more reliable with a
more reliable copy, whatever their number, so a dominated copy is never needed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rrap_pyomo.errors import Origin
from rrap_pyomo.presolve.assemblies.front import NOTHING, OptionFront
from rrap_pyomo.presolve.assemblies.losses import finite_losses, losses_of_options
from rrap_pyomo.presolve.assemblies.sums import MostLoss, admitted, all_pairs, undominated_sums
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.problem.system import Subsystem, System, assembly_of
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.reliability.kinds.copies import Copies

MAX_FRONT = 200_000  # options of one assembly, or of some of its members together
MAX_PAIRS = 1_000_000_000  # of options, when a member joins those before it
MAX_PAIRS_WITH_CONDITIONS = 2_000_000  # the same with a demand, scenarios or targets, where each pair costs far more

# A step of the merging: a subsystem's name, and how many of its members are merged. None is the system itself, and 0
# members is the subsystem as a whole.
Stage = tuple[str | None, int]


@dataclass
class Merger:
    """Merges the fronts of a system's leaves into those of its assemblies. Raises MenuTooLarge and OutOfTime."""

    system: System
    leaves: Mapping[str, OptionFront]  # by name, for one copy
    most_copies: Mapping[str, int]
    resources: Sequence[Sequence[int]]  # for each column of use, the system's resources that are all used like that
    run: Run
    keeps_dominated: bool = False
    most_options: int = MAX_FRONT
    ceilings: Mapping[Stage, MostLoss] = field(default_factory=dict)  # what is known to be of no use at each stage
    thinned: Callable[[OptionFront], OptionFront] = field(default=lambda front: front)
    fronts: dict[Stage, OptionFront] = field(default_factory=dict, init=False)  # of each stage so far

    def front(self, subsystem: Subsystem, room: Floats) -> OptionFront:
        """The options of a subsystem that use no more than the room."""
        stage = (subsystem.name, 0)
        most_loss = self._most_loss(stage, room)
        if subsystem.members:
            one_copy = self.in_series(subsystem, subsystem.members, room / max(subsystem.min_units, 1))
            front = self._in_copies(subsystem, one_copy, room, most_loss)
        else:
            front = self._pruned(self.leaves[subsystem.name], most_loss)
        return self._finished(stage, front, subsystem)

    def in_series(self, assembly: Subsystem | None, members: Sequence[Subsystem], room: Floats) -> OptionFront:
        """The options of one copy of an assembly. With None, the members are those of the system itself."""
        least = np.array([self.least_use(member) for member in members])
        spare = room - least.sum(axis=0)
        fronts = [self.front(member, spare + own) for member, own in zip(members, least, strict=True)]
        if self.system.peak_demand:
            fronts = self._with_losses_anew(members, fronts)
        merged = fronts[0]
        for number, front in enumerate(fronts[1:], 2):
            stage = (assembly.name if assembly else None, number)
            most_loss = self._most_loss(stage, spare + least[:number].sum(axis=0))
            merged = self._sums(merged, front, most_loss, assembly)
            if assembly or number < len(members):  # nothing is built on the whole system, so it need not be thinned
                merged = self._finished(stage, merged, assembly)
        return merged

    def room_of(self, amounts: Floats) -> Floats:
        """The room in each column of use, from the room in each resource of the system."""
        return np.array([amounts[list(twins)].min() for twins in self.resources])

    def use_of(self, whole: OptionFront) -> Floats:
        """What the first option on a front of the whole system uses, in each column."""
        system = self.system
        everything = assembly_of("", system.subsystems, Copies(), 1, 1, Origin())
        counts, decisions = whole.configurations()
        return self.room_of(subsystem_usage(system, everything, counts[:1], np.append(1.0, decisions[0])[None])[0])

    def least_use(self, subsystem: Subsystem) -> Floats:
        """No option of the subsystem uses less of any resource."""
        if subsystem.members:
            return subsystem.min_units * np.sum([self.least_use(member) for member in subsystem.members], axis=0)
        leaf = self.leaves[subsystem.name]
        return leaf.points[:, self._losses(leaf) :].min(axis=0) if len(leaf) else np.zeros(len(self.resources))

    def _losses(self, front: OptionFront) -> int:
        return int(front.points.shape[1]) - len(self.resources)

    def _most_loss(self, stage: Stage, room: Floats) -> MostLoss:
        return partial(_within, room, self.ceilings.get(stage))

    def _pruned(self, front: OptionFront, most_loss: MostLoss) -> OptionFront:
        kept = admitted(front.points, self._losses(front), most_loss)
        return front[kept if self.keeps_dominated else kept[undominated(front.points[kept], self.run)]]

    def _finished(self, stage: Stage, front: OptionFront, subsystem: Subsystem | None) -> OptionFront:
        self.fronts[stage] = self.thinned(front)
        if subsystem and subsystem.members:
            self._check_size(len(self.fronts[stage]), subsystem)
        return self.fronts[stage]

    def _sums(
        self, first: OptionFront, second: OptionFront, most_loss: MostLoss, assembly: Subsystem | None
    ) -> OptionFront:
        losses = self._losses(first)
        most_pairs = MAX_PAIRS if losses == 1 and not self.keeps_dominated else MAX_PAIRS_WITH_CONDITIONS
        if len(first) * len(second) > most_pairs:
            raise _too_large(assembly, f"{most_pairs:,} pairs of options to compare")
        if self.keeps_dominated:
            i, j = map(np.concatenate, zip(*all_pairs(len(first), len(second), self.run), strict=True))
            return self._pruned(OptionFront.in_series(first, i, second, j), most_loss)
        for i, j in undominated_sums(first.points, second.points, losses, most_loss, self.run):  # noqa: B007
            self._check_size(len(i), assembly)
        return OptionFront.in_series(first, i, second, j)

    def _in_copies(self, assembly: Subsystem, one_copy: OptionFront, room: Floats, most_loss: MostLoss) -> OptionFront:
        use = one_copy.points[:, self._losses(one_copy) :]
        picks = copies = np.zeros(0, dtype=np.int64)
        for number in range(assembly.min_units, self.most_copies[assembly.name] + 1):
            self.run.check()
            fitting = np.flatnonzero((number * use <= room).all(axis=1)) if number else np.array([NOTHING])
            picks, copies = np.append(picks, fitting), np.append(copies, np.full(len(fitting), number))
            if len(picks) > MAX_FRONT:
                so_far = self._pruned(self._copied(assembly, one_copy, picks, copies), most_loss)
                self._check_size(len(so_far), assembly)
                picks, copies = so_far.sources[0][1], so_far.decisions[:, 0].astype(np.int64)
        return self._pruned(self._copied(assembly, one_copy, picks, copies), most_loss)

    def _copied(self, assembly: Subsystem, one_copy: OptionFront, picks: Ints, copies: Ints) -> OptionFront:
        """The assembly with these numbers of copies of these options of one copy."""
        losses = self._losses(one_copy)
        points = np.vstack([one_copy.points, np.zeros(losses + len(self.resources))])[
            picks
        ]  # NOTHING picks the last row
        points[:, losses:] *= copies[:, None]
        front = OptionFront(
            points, np.zeros((len(picks), 0), np.int64), copies[:, None].astype(float), ((one_copy, picks),)
        )
        if self.system.peak_demand:
            return self._with_losses_anew([assembly], [front])[0]
        for column in range(losses):
            points[:, column] = finite_losses(assembly.copies.of_copies(points[:, column], copies))
        return front

    def _with_losses_anew(self, subsystems: Sequence[Subsystem], fronts: Sequence[OptionFront]) -> list[OptionFront]:
        """Under a demand, the columns of loss depend on the amounts that these subsystems can deliver."""
        filled = [(each, *front.configurations()) for each, front in zip(subsystems, fronts, strict=True)]
        return [
            replace(front, points=np.hstack([losses, front.points[:, self._losses(front) :]]))
            for front, losses in zip(fronts, losses_of_options(self.system, filled), strict=True)
        ]

    def _check_size(self, options: int, assembly: Subsystem | None) -> None:
        if options > self.most_options:
            raise _too_large(assembly, f"{self.most_options:,} options")


def _within(room: Floats, ceiling: MostLoss | None, use: Floats) -> Floats:
    return np.where((use <= room).all(axis=1), ceiling(use) if ceiling else np.inf, -np.inf)


def _too_large(assembly: Subsystem | None, limit: str) -> MenuTooLarge:
    what = f'The assembly "{assembly.name}"' if assembly else "The system"
    return MenuTooLarge(
        f"{what} has more than {limit}, which is the limit.",
        "Lower max_units, offer fewer parts, or round the amounts to fewer digits.",
        assembly.origin.at("subsystem") if assembly else "",
    )
