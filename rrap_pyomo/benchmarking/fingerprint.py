"""Short hashes of problems and of heuristics, the same in every process, so that a resumed file can be trusted."""

import dataclasses
import hashlib
import types
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.kinds.own_model import OwnModel
from rrap_pyomo.reliability.subsystem_model import SubsystemModel
from rrap_pyomo.tables.problem_data import ProblemData

_PLAIN = (str, bytes, int, float, complex, types.NoneType, np.generic)
_MOST_DEPTH = 400
_DESCRIPTIVE_SETTINGS = ("name", "description", "reference", "format")


def fingerprint(thing: Any, module: str = "") -> str:
    """Ten hex digits for any object. Functions and classes of `module` count by their code, and others by name."""
    digest = hashlib.sha256()
    for piece in _CodeWalk(module).pieces(thing, ()):
        digest.update(piece.encode(errors="backslashreplace") + b"\0")
    return digest.hexdigest()[:10]


def problem_fingerprint(data: ProblemData) -> str:
    """The hash of a problem's clean tables and subsystem models, without what only describes the problem."""
    tables = data.tables
    settings = {name: value for name, value in tables["settings"].items() if name not in _DESCRIPTIVE_SETTINGS}
    left_out = {"settings", "design", "published"}
    if "robust" not in settings:  # each scenario is then an instance, and adding one changes none of the others
        left_out.add("scenarios")
    deciding = {name: rows for name, rows in tables.items() if rows and name not in left_out}
    models = [fingerprint(model, module_of(model.function)) for model in own_models(data.built)]
    return fingerprint([settings, deciding, models])


def module_of(function: object) -> str:
    """The name of the module that defines a function, or the function that a `partial` wraps."""
    inner = function.func if isinstance(function, partial) else function
    return getattr(inner, "__module__", None) or ""


def own_models(system: System) -> list[SubsystemModel]:
    """The user's models of subsystems in this system, each once."""
    by_name = {leaf.kind.name: leaf.kind.model for leaf in system.leaves if isinstance(leaf.kind, OwnModel)}
    return list(by_name.values())


class _CodeWalk:
    """Spells an object out as text, part by part, with no memory address or file name in it."""

    def __init__(self, module: str) -> None:
        self.module = module
        self.seen: dict[int, Any] = {}

    def pieces(self, thing: Any, path: tuple[int, ...]) -> Iterator[str]:
        """`path` has the ids of the objects that hold this one, so that a circle of references ends."""
        if isinstance(thing, _PLAIN):
            yield repr(thing)
        elif id(thing) not in path and len(path) < _MOST_DEPTH:
            yield type(thing).__name__
            for part in self.parts(thing):
                yield from self.pieces(part, (*path, id(thing)))
            yield ")"

    def parts(self, thing: Any) -> list[Any]:
        if isinstance(thing, np.ndarray):
            return [thing.tolist()]
        if isinstance(thing, Mapping):
            return sorted(thing.items(), key=lambda item: str(item[0]))
        if isinstance(thing, set | frozenset):
            return sorted(fingerprint(each) for each in thing)
        if isinstance(thing, list | tuple):
            return list(thing)
        if isinstance(thing, types.CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names]
        if isinstance(thing, partial):
            return [thing.func, thing.args, thing.keywords]
        if isinstance(thing, types.MethodType):
            return [thing.__func__, thing.__self__]
        if dataclasses.is_dataclass(thing) and type(thing).__module__ != self.module and not isinstance(thing, type):
            return [getattr(thing, field.name) for field in dataclasses.fields(thing) if field.compare]
        if id(thing) in self.seen or isinstance(thing, types.ModuleType):
            return []
        self.seen[id(thing)] = thing
        if not isinstance(thing, type | types.FunctionType):
            return [type(thing), getattr(thing, "__dict__", None)]
        if thing.__module__ != self.module:
            return [thing.__qualname__]
        if isinstance(thing, type):
            return [*thing.__bases__, *(each for name, each in sorted(vars(thing).items()) if _is_fixed(each))]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *filter(_is_fixed, _outer_values(thing))]


def _outer_values(function: types.FunctionType) -> Iterator[Any]:
    """The globals and the closure that a function reads."""
    codes = [function.__code__]
    for code in codes:
        codes.extend(each for each in code.co_consts if isinstance(each, types.CodeType))
        yield from (function.__globals__[name] for name in code.co_names if name in function.__globals__)
    for cell in function.__closure__ or ():
        if cell != types.CellType():  # an empty cell has no contents to read
            yield cell.cell_contents


def _is_fixed(value: Any) -> bool:
    """Whether a value outside a function counts as its code. A list or dict may be a log or cache that runs fill."""
    return isinstance(value, (*_PLAIN, tuple, type, types.FunctionType, partial))
