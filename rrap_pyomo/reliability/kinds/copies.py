"""Copies of an assembly: all alike, all active, and each with its members in series.

With r the reliability of one copy and b the beta factor of the copies' common cause,

    R = r^b x P(at least `required` of the n copies work, each with chance r^(1 - b))
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrap_pyomo.reliability.capacity import Output, in_parallel
from rrap_pyomo.reliability.chance import Chances, Floats, Ints, chance_of, losses_of, products_of_others
from rrap_pyomo.reliability.kinds.active import LOG_OF_ZERO, binomial, k_out_of_n, parallel
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy
from rrap_pyomo.reliability.unit import Unit


class MemberColumns(NamedTuple):
    """A member's kind, and where its counts and decisions stand among those of its assembly."""

    kind: Redundancy
    parts: slice
    decisions: slice


@dataclass(frozen=True)
class Copies(Redundancy):
    """The kind of an assembly.

    Its parts are those of all its members, one member after another, and their counts are for one copy. Its
    decisions are the number of copies, followed by the decisions of each member.
    """

    common_cause: float = 0.0  # the beta factor among the copies
    members: tuple[tuple[Redundancy, int], ...] = ()  # the kind of each, and its number of parts

    @cached_property
    def decisions(self) -> tuple[str, ...]:
        return ("copies", *(name for kind, _ in self.members for name in kind.decisions))

    @cached_property
    def member_columns(self) -> list[MemberColumns]:
        found, first_part, first_decision = [], 0, 1
        for kind, parts in self.members:
            end_part, end_decision = first_part + parts, first_decision + len(kind.decisions)
            found.append(MemberColumns(kind, slice(first_part, end_part), slice(first_decision, end_decision)))
            first_part, first_decision = end_part, end_decision
        return found

    @property
    def follows_demand(self) -> bool:
        return False

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        loss = np.sum([losses_of(*chances) for chances in self._member_chances(units, counts, decided)], axis=0)
        return self.of_copies(loss, decided[:, 0].astype(np.int64))

    def _member_chances(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Iterator[Chances]:
        for kind, parts, decisions in self.member_columns:
            yield kind.evaluate(units[parts], counts[:, parts], decided[:, decisions])

    def of_copies(self, loss: Floats, copies: Ints) -> Chances:
        """(Q, R) of so many copies, each with this loss, -ln r. Both arrays have an entry for each configuration."""
        loss = np.minimum(loss, -LOG_OF_ZERO)
        own, shared = (1 - self.common_cause) * loss, self.common_cause * loss
        q, r = -np.expm1(-own), np.exp(-own)
        if self.required == 1:
            too_few, enough = parallel(q[:, None], r[:, None], copies[:, None])
        else:
            too_few, enough = k_out_of_n([binomial(q, r, copies, self.required)])
        spared = np.exp(-shared)
        return np.minimum(-np.expm1(-shared) + spared * too_few, 1.0), spared * enough

    def output_of_copies(self, one_copy: Output, copies: Ints, level: float) -> Output:
        """What the copies deliver together: their sum, or nothing while fewer than `required` deliver anything.

        A copy delivers at all with some chance p. So w copies deliver with a binomial chance, and their sum is then
        that of w copies which are known to deliver. The amounts of `one_copy` start at 0.
        """
        idle, delivering = one_copy.masses[0], one_copy.masses[1:].sum(axis=0)
        most = int(copies.max(initial=0))
        chance_of_number = binomial(idle, delivering, copies, max(most, 1))
        masses = one_copy.masses / np.where(delivering > 0, delivering, 1.0)
        masses[0] = 0.0
        given_delivery = Output(one_copy.amounts, masses)
        total = Output(np.zeros(1), np.ones((1, len(copies))))
        mixture = Output(np.zeros(1), chance_of_number[:, : self.required].sum(axis=1)[None])
        for number in range(1, most + 1):
            total = in_parallel(total, given_delivery, level)
            if number >= self.required:
                mixture = _added(mixture, Output(total.amounts, total.masses * chance_of_number[:, number]))
        return mixture

    def outage_rate(self, units: Sequence[Unit], counts: Sequence[int], decided: Decided) -> float | None:
        """A copy's outage is one of the assembly if exactly `required` - 1 other copies work.

        The formula for a common cause gives an availability and no rates, so the outages are then not known.
        """
        copies = int(decided[0])
        if copies < self.required:
            return 0.0
        rates = [kind.outage_rate(units[own], counts[own], decided[its]) for kind, own, its in self.member_columns]
        if None in rates or (self.common_cause and copies > 1):
            return None
        members = self._member_chances(units, np.array([counts]), np.array([decided]))
        q, r = np.hstack([np.array(chances) for chances in members])
        of_one_copy = float(np.array(rates) @ products_of_others(r))
        down, up = chance_of(losses_of(q, r).sum())
        others = binomial(np.array(down), np.array(up), np.array([copies - 1]), self.required)
        return copies * of_one_copy * float(others[0, self.required - 1])

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        said = ["One copy is its members in series. All copies are alike, and run from the start."]
        if self.common_cause:
            said.append(f"A common cause fails all copies at once, with a beta factor of {self.common_cause:.3g}.")
        else:
            said.append("The copies fail independently.")
        if any(unit.mttr is not None for unit in units):
            said.append("Each copy has its own repair crews.")
        return said

    def cells(self, decided: Decided) -> dict[str, str | float]:
        """None: the copies are the `units` of the assembly's row, and each member has rows of its own."""
        return {}


def _added(a: Output, b: Output) -> Output:
    """The masses of both, on the amounts of both."""
    amounts = np.union1d(a.amounts, b.amounts)
    masses = np.zeros((len(amounts), a.masses.shape[1]))
    masses[np.searchsorted(amounts, a.amounts)] += a.masses
    masses[np.searchsorted(amounts, b.amounts)] += b.masses
    return Output(amounts, masses)
