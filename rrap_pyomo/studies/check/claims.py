"""A claimed number stands for all the values that print as it does. Comparisons are in exact fractions."""

import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.expressions.scanner import column_key
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import ROUNDING

MOST_DIGITS = 300  # floats end soon after

About = Literal["reliability", "failure", "amount"]  # failure is the unreliability, unavailability or PFD

_NUMBER = re.compile(r"\+?(\d{1,400}(?:\.\d{0,400})?|\.\d{1,400}|0,\d{1,400})([eE][-+]?\d{1,3})?\s*(%?)", re.ASCII)
_OWN_ERROR = Fraction(ROUNDING)
_FLOAT_DIGITS = 17  # with this many, a claim is a float printed in full
_FINE_CLAIM = 100  # last digits in 1 - claim, from which a claim that was cut off counts as rounded


@dataclass(frozen=True)
class Claim:
    """A number as it was printed, and what it is about."""

    value: Decimal
    digits: int  # decimals printed
    about: About = "reliability"

    def __str__(self) -> str:
        return f"{self.value:.{max(self.digits, 0)}f}"

    @property
    def is_amount(self) -> bool:
        return self.about == "amount"

    @property
    def less_is_better(self) -> bool:
        return self.about != "reliability"

    @property
    def is_whole_float(self) -> bool:
        """Whether it has about as many digits as a float holds, as when a program prints a result in full."""
        return len(self.value.as_tuple().digits) >= _FLOAT_DIGITS - 2

    @property
    def step(self) -> Fraction:
        """What one unit of the last digit is worth. A probability of plain 0 or 1 is taken as exact, not as rounded."""
        is_bare = not self.is_amount and self.digits <= 1 and self.value in (0, 1)
        return Fraction(10) ** -(_FLOAT_DIGITS - 2 if is_bare else self.digits)

    @property
    def lowest(self) -> Fraction:
        """The least value that rounds to the claim."""
        return max(Fraction(self.value) - self.step / 2, Fraction(0))

    @property
    def highest(self) -> Fraction:
        """Values under this print as the claim, if their digits are cut off."""
        return Fraction(self.value) + self.step

    def is_above(self, value: Fraction) -> bool:
        """Whether the claim is more than the value, however that was printed."""
        return value + self._noise(value) < self.lowest

    def is_below(self, value: Fraction) -> bool:
        """Whether the claim is less than the value, however that was printed."""
        return self._is_rounded_below(value) and value + self._own_error(value) >= self.highest

    def _is_rounded_below(self, value: Fraction) -> bool:
        """Whether the value rounds to more than the claim."""
        return value - self._noise(value) > Fraction(self.value) + self.step / 2

    def beats(self, value: Fraction) -> bool:
        """Whether the claim is better than the value, however that was printed."""
        return self.is_below(value) if self.less_is_better else self.is_above(value)

    def loses_to(self, value: Fraction) -> bool:
        """Whether the value is better than the claim, at the claim's digits.

        A value that is cut off to the claim counts as equal only if the claim is fine. So 0.98 loses to 0.9868,
        since cutting that off would hide a third of its unreliability.
        """
        if self.less_is_better:
            return self.is_above(value)
        is_fine = 1 - Fraction(self.value) >= _FINE_CLAIM * self.step
        return self.is_below(value) if is_fine else self._is_rounded_below(value)

    def _own_error(self, value: Fraction) -> Fraction:
        return _OWN_ERROR * (value if self.less_is_better else min(value, 1 - value))

    def _noise(self, value: Fraction) -> Fraction:
        """By how much another program's result for the same design may differ from ours."""
        if self.less_is_better or self.digits > _FLOAT_DIGITS:
            return 100 * self._own_error(value)
        # Others mostly multiply reliabilities, which costs a small unreliability its last digits.
        spacing = value / 2**53 if self.digits >= _FLOAT_DIGITS - 1 else 0
        return 100 * self._own_error(value) + min(_OWN_ERROR * value, (1 - value) / 1000) + spacing

    @property
    def as_target(self) -> tuple[float, float]:
        """(q, r) of the worst design that rounds to a claimed probability."""
        r = max(1 - self.lowest - self.step, Fraction(0)) if self.less_is_better else self.lowest
        return float(1 - r), float(r)

    def objective(self, system: System) -> float:
        """The claim as a `Design.objective`."""
        r = 1 - Fraction(self.value) if self.less_is_better else Fraction(self.value)
        return float(self.value) if self.is_amount else system.loss_at(float(1 - r), float(r))

    def value_at(self, system: System, objective: float) -> Fraction:
        """What the claim is about, at this `Design.objective`."""
        return Fraction(objective) if self.is_amount else self.chance(exact_chance(*system.chances_at(objective)))

    def value_of(self, design: Design) -> Fraction:
        """What the claim is about, for this design."""
        if self.is_amount:
            return Fraction(design.objective)
        return self.chance(exact_chance(design.unreliability, design.reliability))

    def chance(self, reliability: Fraction) -> Fraction:
        """The probability that the claim is about, at this reliability."""
        return 1 - reliability if self.less_is_better else reliability


def exact_chance(q: float, r: float) -> Fraction:
    """The reliability, from whichever of the pair holds more digits."""
    return 1 - Fraction(q) if q < 0.5 else Fraction(r)


def subject_names(system: System) -> dict[About, str]:
    """What a claim can be about, in the user's words. The first is what a bare probability means."""
    names: dict[About, str] = {"reliability": system.measure, "failure": f"un{system.measure}"}
    if system.measure == "pfd":
        names = {"failure": "PFD", "reliability": "reliability"}
    return names | {"amount": system.objective_name} if system.minimises else names


def published_claim(value: float, digits: int, system: System) -> Claim:
    """The claim of a `published` row. For a safety function, a value under 0.5 is the PFD and any other is 1 - PFD."""
    return Claim(Decimal(repr(value)), digits, "failure" if system.measure == "pfd" and value < 0.5 else "reliability")


def parse_claim(typed: object, system: System) -> tuple[Claim, bool]:
    """Read a claim as it was typed, and say whether it might have been meant as an amount.

    That is so for a number up to 1 with no name, in a problem that minimises a resource. It is read as a
    probability.
    """
    if isinstance(typed, bool) or not isinstance(typed, str | Decimal | numbers.Real):
        raise InputError(f"The claim is {typed!r:.60}, which is not a number.", 'Give it as printed, such as "0.9868".')
    name, _, text = str(typed).strip().rpartition("=")
    found = _NUMBER.fullmatch(text.strip())
    if found is None:
        cause = f'The claim "{typed!s:.60}" is not a number of 0 or more.'
        raise InputError(cause, "Type it as it was printed, with a decimal point, such as 0.9868.")
    _, figures, exponent = Decimal(found[1].replace(",", ".") + (found[2] or "")).as_tuple()
    is_percent = bool(found[3])
    digits = -int(exponent) + (2 if is_percent else 0)
    value = Decimal((0, figures, -digits))
    if abs(digits) > MOST_DIGITS:
        raise InputError(f"The claim has more than {MOST_DIGITS} digits.", "Type it as it was printed.")
    names = subject_names(system)
    subjects: dict[str, About] = {"reliability": "reliability", "unreliability": "failure"}
    subjects |= {column_key(words): about for about, words in names.items()}
    if name and column_key(name) not in subjects:
        fix = f"It can be about {' or '.join(names.values())}."
        raise InputError(f'A claim cannot be about "{name:.60}" here.', fix)
    is_bare = system.minimises and not name and not is_percent
    if name:
        about = subjects[column_key(name)]
    elif is_bare and value > 1:
        about = "amount"
    else:
        about = next(iter(names))
    if about != "amount" and value > 1:
        hint = f"If you meant {value}%, type {value / 100} or {value}%." if value <= 100 else ""
        raise InputError(f"The claim is {text.strip():.60}, but {names[about]} lies between 0 and 1.", hint)
    return Claim(value, digits, about), is_bare and about != "amount"
