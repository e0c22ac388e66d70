"""What is to be run, and what one run gives back: all that travels between processes."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from rrap_pyomo.benchmarking.yardstick import Yardstick
from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.encodings import Encoding
from rrap_pyomo.problem.system import System

Search = Callable[..., Any]  # f(box, rng)
Failure = Literal["no_design", "infeasible", "error", "timeout", "crashed", "unsupported"]


@dataclass(frozen=True)
class Entrant:
    """A method under test. With no `search` on the black box, the method `built_in` runs on the problem itself."""

    search: Search | bytes | None  # bytes: pickled, so that each run gets a copy that no other has touched
    built_in: str | None
    params: Mapping[str, Any]  # a search has them bound already
    encoding: Encoding | None
    fingerprint: str  # of its code and parameters
    remark: str = ""  # for the notes of the summary


@dataclass(frozen=True)
class Budget:
    evaluations: int | None
    time_limit: float | None
    timeout: float  # seconds without an evaluation, after which a run counts as hung


class Task(NamedTuple):
    instance: str
    method: str
    seed: int


@dataclass(frozen=True)
class Plan:
    systems: Mapping[str, System]
    entrants: Mapping[str, Entrant]
    budget: Budget
    yardsticks: Mapping[str, Yardstick]  # of each instance, if there are several objectives

    def packed(self) -> "Plan":
        """The plan for other processes. A function from a script or a notebook cell travels by value."""
        entrants = {label: _packed(label, entrant) for label, entrant in self.entrants.items()}
        return replace(self, systems=_PackedSystems(self.systems), entrants=entrants)


class _PackedSystems(Mapping[str, System]):
    """Systems are unpickled when a run first needs them, so that a subsystem model which fails to load fails a run."""

    def __init__(self, systems: Mapping[str, System]) -> None:
        self._names, self._pickled = list(systems), _pickled("A subsystem model", dict(systems))

    @cached_property
    def _systems(self) -> dict[str, System]:
        systems: dict[str, System] = pickle.loads(self._pickled)
        return systems

    def __getitem__(self, name: str) -> System:
        return self._systems[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True)
class Trial:
    """How one run ended. It has a design exactly if it has no failure."""

    failure: Failure | None = None
    message: str = ""
    seconds: float = 0.0
    evaluations: int | None = None
    evaluations_to_best: int | None = None
    reliability: float | None = None
    unreliability: float | None = None
    value: float | None = None  # `Design.objective`
    design: str = ""  # its table as JSON
    trace: tuple[tuple[int, float], ...] = ()  # (evaluation, value) as the best design or the hypervolume improved
    front_columns: Mapping[str, Any] = field(default_factory=dict)  # of its undominated points


def _packed(label: str, entrant: Entrant) -> Entrant:
    if entrant.search is None:
        return entrant
    return replace(entrant, search=_pickled(f'The method "{label}"', entrant.search), params={})


def _pickled(what: str, thing: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to another process: {error}",
            "Open files, locks and the like inside the function, or run in this process with workers=0.",
        ) from None
