"""From what the user names (a built-in method, a function, module:attribute, a pymoo algorithm) to what is run."""

import inspect
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import redirect_stdout
from functools import partial, reduce
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from rrap_pyomo.benchmarking.fingerprint import fingerprint
from rrap_pyomo.benchmarking.plan import Entrant
from rrap_pyomo.benchmarking.pymoo_adapter import (
    constructed,
    constructor_names,
    is_multi_objective,
    is_pymoo_algorithm,
    pymoo_class,
    run_pymoo,
)
from rrap_pyomo.benchmarking.trial import BUILT_IN
from rrap_pyomo.errors import InputError, did_you_mean
from rrap_pyomo.heuristics.black_box.encodings import Encoding, check_encoding
from rrap_pyomo.heuristics.methods import Method

if TYPE_CHECKING:
    from collections.abc import Callable

    from pymoo.core.algorithm import Algorithm

Heuristic: TypeAlias = "str | Callable[..., object] | Algorithm"
Methods: TypeAlias = "Heuristic | Iterable[Heuristic] | Mapping[str, Heuristic]"

_FORMS = f"Use all, {', '.join(BUILT_IN)}, module:function or pymoo:NAME."


def entrants_of(methods: Methods, params: Mapping[str, Any], encoding: Encoding, objectives: int) -> dict[str, Entrant]:
    """Each method by its label, with its parameters checked and bound. `objectives` is their number."""
    found = {label: _resolved(method, objectives) for label, method in _labelled(methods).items()}
    own_params = _shared_out(params, found)
    return {label: _entrant(label, method, own_params[label], encoding, objectives) for label, method in found.items()}


def _shared_out(params: Mapping[str, Any], methods: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The parameters of each method. "name" is for all that take it, and "label.name" for one, where it wins."""
    shared: dict[str, dict[str, Any]] = {label: {} for label in methods}
    labelled_last = sorted(params.items(), key=lambda item: "." in str(item[0]))
    for key, value in labelled_last:
        label, _, name = str(key).rpartition(".")
        name = name.replace("-", "_")
        if label and label not in methods:
            raise InputError(f'The parameter "{key}" is for no method here.', f"The methods are {', '.join(methods)}.")
        takers = [label] if label else [each for each, method in methods.items() if _takes(method, name)]
        if not takers and len(methods) > 1:
            raise InputError(f'No method here has a parameter "{key}".', "Check its spelling.")
        for taker in takers or methods:  # a lone method refuses it itself, and lists those that it has
            shared[taker][name] = value
    return shared


def _labelled(methods: Any) -> dict[str, Any]:
    labelled: dict[str, Any] = {}
    fix = 'Label each: a=NAME,b=NAME, or in Python {"a": first, "b": second}.'
    for typed, method in methods.items() if isinstance(methods, Mapping) else _with_labels(methods):
        label = " ".join(str(typed).split())
        if not label:
            raise InputError("A method's label is empty.", fix)
        if labelled.setdefault(label, method) != method:
            raise InputError(f'Two methods are both called "{label}".', fix)
    if not labelled:
        raise InputError("No method is named.", _FORMS)
    return labelled


def _with_labels(methods: Any) -> Iterator[tuple[str, Any]]:
    """(label, method) for one method, a list of them, or text such as "all,small=bbbc"."""
    listed = methods.split(",") if isinstance(methods, str) else methods
    for method in listed if isinstance(listed, Iterable) else [listed]:
        if not isinstance(method, str):
            yield _own_name(method), method
        elif method.strip() == "all":
            yield from ((name, name) for name in BUILT_IN)
        elif method.strip():
            label, _, name = (piece.strip() for piece in method.rpartition("="))
            yield label or name, name


def _own_name(method: Any) -> str:
    inner = method.func if isinstance(method, partial) else method
    return str(getattr(inner, "__name__", type(inner).__name__))


def _resolved(method: Any, objectives: int) -> Any:
    """The built-in Method, the function or the pymoo algorithm that the user's entry stands for."""
    if not isinstance(method, str):
        found = method
    elif method in BUILT_IN:
        return BUILT_IN[method]
    elif ":" not in method:
        fix = f"{did_you_mean(method.casefold(), BUILT_IN)} {_FORMS}".lstrip()
        raise InputError(f'"{method}" is not a heuristic that can be benchmarked.', fix)
    else:
        module, _, attribute = method.rpartition(":")
        found = pymoo_class(attribute, objectives > 1) if module == "pymoo" else _imported(module, attribute)
    if not (callable(found) or is_pymoo_algorithm(found)):
        cause = f"The method {method!r:.80} is neither a function nor a pymoo algorithm."
        raise InputError(cause, "Write a function f(box, rng).")
    return found


def _imported(module: str, attribute: str) -> Any:
    """The attribute of a module. That is a .py file's path, or a name that is looked for first in this folder."""
    file = Path(module).resolve() if module.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f'The file "{module}" does not exist.', "Name a method as file.py:function.")
    folder = str(file.parent) if file else os.getcwd()
    if folder not in sys.path:
        sys.path.insert(0, folder)  # it stays, for the workers and for what the module imports later
    try:
        with redirect_stdout(sys.stderr):
            loaded = import_module(file.stem if file else module)
    except (Exception, SystemExit) as error:
        cause = f'The module "{module}" cannot be imported. {type(error).__name__}: {error}'
        raise InputError(cause, "It must import without error, from this folder or as an installed package.") from None
    if file and Path(getattr(loaded, "__file__", None) or "").resolve() != file:
        raise InputError(f'Another module is already called "{file.stem}".', f'Rename "{module}".')
    try:
        return reduce(getattr, attribute.split("."), loaded)
    except AttributeError:
        fix = did_you_mean(attribute, dir(loaded)) or "Name a function that it defines."
        raise InputError(f'The module "{module}" has no "{attribute}".', fix) from None


def _takes(method: Any, name: str) -> bool:
    if isinstance(method, Method):
        declared = inspect.signature(method.function).parameters.get(name)
        return declared is not None and declared.kind is declared.KEYWORD_ONLY
    if name == "encoding":
        return True
    if is_pymoo_algorithm(method):
        return isinstance(method, type) and name in constructor_names(method)
    return not _call_fault(method, {name: None}, partly=True)


def _call_fault(function: Any, params: Mapping[str, Any], partly: bool = False) -> str:
    """Why f(box, rng, **params) is no valid call, or nothing. With `partly`, other arguments may be lacking."""
    try:
        signature = inspect.signature(function)
        (signature.bind_partial if partly else signature.bind)("box", "rng", **params)
    except TypeError as error:
        return str(error)
    except ValueError:  # compiled functions may have no signature
        pass
    return ""


def _entrant(label: str, method: Any, params: dict[str, Any], encoding: Encoding, objectives: int) -> Entrant:
    if isinstance(method, Method):
        return _built_in(method, method.parameters(params), encoding)
    encoding = params.pop("encoding", encoding)
    check_encoding(encoding)
    if is_pymoo_algorithm(method):
        algorithm = _pymoo_algorithm(label, method, params, objectives)
        mark = fingerprint(algorithm, _own_module(algorithm))
        return Entrant(partial(run_pymoo, algorithm), None, params, encoding, mark, _mismatch(method, objectives))
    if fault := _call_fault(method, params):
        arguments = ", ".join(["box", "rng", *(f"{name}=..." for name in params)])
        cause = f'The method "{label}" cannot be called as f({arguments}): {fault}.'
        raise InputError(cause, "Change its signature or its parameters.")
    search = partial(method, **params)
    return Entrant(search, None, params, encoding, fingerprint(search, _own_module(search.func)))


def _own_module(thing: Any) -> str:
    """The module whose code counts in a fingerprint. pymoo's classes count by name, so its updates change nothing."""
    module = getattr(thing, "__module__", None) or ""
    return "__main__" if module.startswith("pymoo.") else module


def _built_in(method: Method, params: dict[str, Any], encoding: Encoding) -> Entrant:
    mark = fingerprint([method.name, params])
    if not method.is_black_box:
        return Entrant(None, method.name, params, None, mark)
    search = partial(method.function, **{"iterations": None, **params})
    return Entrant(search, method.name, params, params.get("encoding") or encoding, mark)


def _mismatch(algorithm: Any, objectives: int) -> str:
    """What it means that a pymoo algorithm is made for another number of objectives, if it is."""
    is_multi = is_multi_objective(algorithm)
    if objectives == 1 and is_multi:
        return "It is multi-objective, and runs here on the one objective."
    if objectives > 1 and is_multi is False:
        return "It is single-objective, so it seeks reliability alone. Its front is of the points that it tries."
    return ""


def _pymoo_algorithm(label: str, method: Any, params: dict[str, Any], objectives: int) -> Any:
    if not isinstance(method, type):
        if params:
            raise InputError(f'"{label}" is a finished pymoo algorithm.', "Give parameters to its constructor.")
        return method
    known = constructor_names(method)
    if unknown := params.keys() - known:
        cause = f'The method "{label}" has no parameter "{min(unknown)}".'
        raise InputError(cause, f"Its parameters are {', '.join(sorted(known))}.")
    try:
        with redirect_stdout(sys.stderr):
            return constructed(method, params, objectives)
    except Exception as error:
        fix = "Give its parameters, or make the algorithm in a module of your own and name it as module:attribute."
        raise InputError(f'The pymoo algorithm "{label}" cannot be made: {error}', fix) from None
