"""A method's parameters are the keyword-only arguments of its function. Their annotations say what is allowed."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from rrap_pyomo.errors import InputError, did_you_mean

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Between(NamedTuple):
    """Inside `Annotated`: the least and the most that a number may be."""

    low: float
    high: float


def checked_parameters(method: str, function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The given parameters in their declared types. Text, as from a command line, is converted."""
    declared = inspect.signature(function, eval_str=True).parameters.values()
    kinds = {each.name: each.annotation for each in declared if each.kind is each.KEYWORD_ONLY}
    checked = {}
    for typed, value in given.items():
        name = typed.replace("-", "_")
        if name not in kinds:
            listed = f"Its parameters are {', '.join(kinds)}." if kinds else "It takes no parameters."
            fix = f"{did_you_mean(name, kinds)} {listed}".lstrip()
            raise InputError(f'The method "{method}" has no parameter "{typed}".', fix)
        try:
            checked[name] = _converted(value, kinds[name])
        except ValueError as wanted:
            raise InputError(f'The parameter {name} of "{method}" is {value!r:.80}.', f"Give {wanted}.") from None
    return checked


def _converted(value: Any, kind: Any) -> Any:
    """The value as the annotation `kind` declares it. If it cannot be, the ValueError's text says what is wanted."""
    word = str(value).strip().casefold()
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return None if word == "none" and NoneType in arguments else _converted(value, arguments[0])
    if origin is Literal:
        if word not in arguments:
            raise ValueError(" or ".join(arguments))
        return word
    if kind is bool:
        if word not in _TRUTHS:
            raise ValueError("true or false")
        return _TRUTHS[word]
    if origin is Annotated:
        return _number(value, *arguments)
    return _number(value, kind, None) if kind in (int, float) else value


def _number(value: Any, kind: type, span: Between | None) -> Any:
    wanted = "a whole number" if kind is int else "a number"
    if span:
        wanted += f" from {span.low:,} to {span.high:,}"
    try:
        number = float(value) if isinstance(value, str | numbers.Real) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        raise ValueError(wanted) from None
    if not math.isfinite(number) or (kind is int and number % 1) or (span and not span.low <= number <= span.high):
        raise ValueError(wanted)
    return kind(number)
