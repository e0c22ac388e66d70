"""The best real-valued unit counts of a series of parallel subsystems under linear limits (Shu, 1989)."""

import math
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, losses_of

_WIDEST_LOG = 690.0  # of a multiplier: its exponential is still a float
_SUBSTITUTIONS = 60  # before bisection takes over
_MOST_ROUNDS = 200  # the bound holds however few are done
_SETTLED = 1e-13  # relative: a limit counts as used up exactly


@dataclass(frozen=True)
class IdealCounts:
    """Minimise the sum of -ln(1 - q_i^m_i) over real m in [low, high], with shares @ m <= 1.

    A limit l has a multiplier C_l >= 0, the -ln R saved per relative rise of the limit.
    """

    gain: Floats  # -ln q
    shares: Floats  # [limit, subsystem]: one unit's use over the limit, w / W
    low: Floats
    high: Floats

    def counts(self, multipliers: Floats) -> Floats:
        """The counts at which one more unit saves just what it costs. With A_li = w_li / (W_l (-ln q_i)):

        m_i = ln(1 + 1 / sum over l of C_l A_li) / (-ln q_i)
        """
        with np.errstate(divide="ignore", over="ignore"):
            ideal = np.logaddexp(0, np.log(self.gain) - np.log(multipliers @ self.shares)) / self.gain
        return np.clip(ideal, self.low, self.high)

    def losses(self, counts: Floats) -> Floats:
        return losses_of(np.exp(-self.gain * counts), -np.expm1(-self.gain * counts))

    def excess(self, multipliers: Floats) -> Floats:
        """By what share the best counts under these multipliers pass each limit."""
        return self.shares @ self.counts(multipliers) - 1

    def bound(self, multipliers: Floats, tolerance: float = 0.0) -> float:
        """The Lagrangian dual, which no design's -ln R is under, however rough the multipliers."""
        counts = self.counts(multipliers)
        return float(self.losses(counts).sum() + multipliers @ (self.shares @ counts - 1 - tolerance))

    def balanced(self, multipliers: Floats, limit: int) -> Floats:
        """These multipliers, with that of `limit` set to use it up exactly, or to 0 if it is not reached.

        For one limit, sum of A_i ln(1 + 1 / (C A_i)) = 1 is solved by substitution from C = C_0:

            C = C_0 exp(sum of A_i ln(1 + C A_i) / sum of A_i),    C_0 = exp(-(1 + sum of A_i ln A_i) / sum of A_i)

        which is ln C <- ln C + excess / sum of A_i. Where that crawls, bisection takes over.
        """
        trial = multipliers.copy()

        def excess_at(log: float) -> float:
            trial[limit] = math.exp(log)
            return float(self.excess(trial)[limit])

        if excess_at(-math.inf) <= 0:
            return trial
        a = self.shares[limit] / self.gain
        a, below, above = a[a > 0], -_WIDEST_LOG, _WIDEST_LOG
        log = float(-(1 + a @ np.log(a)) / a.sum())
        for step in range(2 * _SUBSTITUTIONS):
            if step >= _SUBSTITUTIONS or not below < log < above:
                log = (below + above) / 2
            if abs(excess := excess_at(log)) < _SETTLED / 100:
                break
            below, above = (log, above) if excess > 0 else (below, log)
            log += excess / float(a.sum())
        return trial

    def together(self, multipliers: Floats, run: Run) -> Floats:
        """Multipliers under which each limit is used up exactly, or is not reached and has none.

        Each round balances the limits in turn, then takes a Newton step on the active ones.
        """
        for _ in range(_MOST_ROUNDS):
            excess = self.excess(multipliers)
            if run.expired() or (np.where(multipliers > 0, np.abs(excess), excess) < _SETTLED).all():
                break
            for limit in np.argsort(-excess).tolist():
                multipliers = self.balanced(multipliers, limit)
            multipliers = self._newton_step(multipliers)
        return multipliers

    def _newton_step(self, multipliers: Floats) -> Floats:
        """The multipliers after a Newton step on the active limits, which is halved until the bound does not fall.

        The step is relative to each multiplier, since they can be many orders of magnitude apart.
        """
        active, counts = multipliers > 0, self.counts(multipliers)
        free = (self.low < counts) & (counts < self.high)
        if active.sum() < 2 or not free.any():
            return multipliers
        shares = self.shares[active][:, free]
        priced = multipliers[active, None] * shares
        slopes = -np.expm1(-self.gain * counts)[free] / self.gain[free]  # -dm / d ln(price)
        jacobian = (shares * slopes) @ (priced / priced.sum(axis=0)).T
        jacobian += np.diag(1e-11 * np.diag(jacobian) + 1e-100)
        step = np.zeros(len(multipliers))
        step[active] = np.linalg.solve(jacobian, self.excess(multipliers)[active])
        step /= max(1.0, -step.min(), step.max() / 1e3)
        floor = self.bound(multipliers) * (1 - _SETTLED)
        trials = (multipliers * (1 + step / 2**halvings) for halvings in range(40))
        return next((trial for trial in trials if self.bound(trial) >= floor), multipliers)
