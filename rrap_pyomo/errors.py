"""What bad input raises: each fault has a place, a cause and a fix."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

MOST_FAULTS_SHOWN = 50
_MOST_REPEATS_NAMED = 5
_LONGEST_COMPARED = 100  # characters of a mistyped name, since comparing is quadratic


@dataclass(frozen=True, slots=True)
class Origin:
    """The table row that a piece of data came from, so that a later check can name its cell."""

    table: str = ""  # such as: plant.xlsx, sheet "Components"
    row: int = 0
    letters: Mapping[str, str] = field(default_factory=dict)  # column name -> letter, where there are cells

    def at(self, column: str = "") -> str:
        if not self.row:
            return self.table
        if column in self.letters:
            letters = self.letters[column]  # the whole address, in a table that lies on its side
            return f"{self.table}, cell {letters}{'' if letters[-1:].isdigit() else self.row}"
        return f"{self.table}, row {self.row}" + (f', column "{column}"' if column else "")


@dataclass(frozen=True, slots=True)
class Fault:
    cause: str
    fix: str = ""
    place: str = ""

    def __str__(self) -> str:
        return "\n".join(line for line in (self.place and f"{self.place}:", self.cause, self.fix) if line)


class InputError(ValueError):
    """The problem, a design or an argument cannot be used.

    Parameters
    ----------
    cause, fix, place : str
        What is wrong, the step that settles it, and the file, sheet and cell where it stands.

    Attributes
    ----------
    faults : tuple
        All that was found wrong, each with its `cause`, `fix` and `place`.

    Examples
    --------
    >>> try:
    ...     rrap.from_tables(components=[{"subsystem": "pump", "reliability": 95}])
    ... except rrap.InputError as error:
    ...     print(error.faults[0].fix)
    If you meant 95%, enter 0.95.
    """

    def __init__(self, cause: str, fix: str = "", place: str = "") -> None:
        super().__init__(cause, fix, place)
        self.faults: tuple[Fault, ...] = (Fault(cause, fix, place),)

    def __str__(self) -> str:
        alike: dict[tuple[str, str], list[Fault]] = {}
        for fault in self.faults:
            alike.setdefault((fault.cause, fault.fix), []).append(fault)
        groups = list(alike.values())
        shown = [_once(group) for group in groups[:MOST_FAULTS_SHOWN]]
        if left := sum(map(len, groups[MOST_FAULTS_SHOWN:])):
            shown.append(f"... and {left} more.")
        return "\n\n".join(shown)


def _once(alike: Sequence[Fault]) -> str:
    """A fault that repeats, with a count and the first of its other places."""
    first, *others = alike
    if not others:
        return str(first)
    table = first.place.rpartition(", cell ")[0] or first.place.rpartition(", row ")[0]
    places = [fault.place.removeprefix(f"{table}, ") for fault in others[:_MOST_REPEATS_NAMED]]
    more = "; ..." if len(others) > len(places) else "."
    count = f"{len(others):,} more places" if len(others) > 1 else "1 more place"
    return f"{first}\nThe same in {count}: {'; '.join(places)}{more}"


class InputWarning(UserWarning):
    """A remark on how something was run, such as a benchmark that was stopped early.

    The input of a problem never causes one: what is in doubt there raises an `InputError`.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=rrap.InputWarning):
    ...     rrap.solve("fyffe").status
    'optimal'
    """


def did_you_mean(typed: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The question for a name that is close to a known one, or nothing."""
    close = get_close_matches(typed[:_LONGEST_COMPARED], list(known), n=1, cutoff=cutoff)
    return f'Did you mean "{close[0]}"?' if close else ""


def raise_faults(faults: Iterable[Fault]) -> None:
    """Raise one InputError for all the faults, if there are any."""
    distinct = tuple(dict.fromkeys(faults))
    if distinct:
        error = InputError(distinct[0].cause, distinct[0].fix, distinct[0].place)
        error.faults = distinct
        raise error
