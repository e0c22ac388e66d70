"""Active units with a common cause: the beta-factor model, for a mission or a bare probability."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Floats, Ints, losses_of
from rrap_pyomo.reliability.kinds.active import LOG_OF_ZERO, Active, binomial
from rrap_pyomo.reliability.kinds.kind import Decided
from rrap_pyomo.reliability.unit import Unit


@dataclass(frozen=True)
class CommonCause(Active):
    """A row is lost with chance 1 - r^b, and otherwise each of its units works with chance r^(1 - b)."""

    by_part: bool = False  # whether each row has a cause of its own, so that rows may be mixed

    @property
    def one_part_reason(self) -> str:
        return "" if self.by_part else "a common cause"

    @property
    def is_parallel(self) -> bool:
        return False

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        return ["All units run from the start.", *shared_causes(units)]

    def _row(self, unit: Unit, q: Floats, r: Floats, held: Ints, top: int) -> Floats:
        hazard = np.minimum(losses_of(q, r), -LOG_OF_ZERO)
        own, shared = (1 - unit.common_cause) * hazard, unit.common_cause * hazard
        row = binomial(-np.expm1(-own), np.exp(-own), held, top) * np.exp(-shared).reshape(-1, 1)
        row[:, 0] = np.where(held > 0, row[:, 0] - np.expm1(-shared), 1.0)
        return row


def shared_causes(units: Sequence[Unit]) -> list[str]:
    """What is assumed of the common causes of the parts in use."""
    sharing = [unit for unit in units if unit.shares_cause]
    said = []
    if len(sharing) > 1:
        said.append(
            f"A common cause acts on the parts together, with a beta factor of {sharing[0].common_cause:.3g}. "
            "An event that fails one of them also fails those that are less reliable."
        )
        units = [unit for unit in units if not unit.shares_cause]
    if betas := " and ".join(dict.fromkeys(f"{unit.common_cause:.3g}" for unit in units if unit.common_cause)):
        said.append(f"A common cause fails all units of a part at once, with a beta factor of {betas}.")
        if len(units) > 1 or len(sharing) > 1:
            said.append("Different parts are taken to share no such cause.")
    return said
