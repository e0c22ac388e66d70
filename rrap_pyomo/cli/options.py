"""The arguments and flags that commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from rrap_pyomo.errors import InputError

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A workbook, CSV file or folder, JSON file, or a bundled example's name.")
]
TimeLimit = Annotated[float | None, typer.Option("--time-limit", metavar="SECONDS", help="Stop after this long.")]
Gap = Annotated[float | None, typer.Option("--gap", help="Stop within this fraction of the bound.")]
Seed = Annotated[int, typer.Option("--seed", help="The seed of a random method.")]
MethodName = Annotated[
    str,
    typer.Option(
        "--method",
        help="auto, choice, piecewise, binary, dp, lagrangian, greedy, sharma, rapid, precision, integrated, bbbc "
        "or pbbbc.",
    ),
]
Params = Annotated[
    list[str] | None, typer.Option("--param", metavar="KEY=VALUE", help="A parameter of the method. Repeatable.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option("--output", "-o", metavar="OUT", help="Write this file, in the form of its extension. Repeatable."),
]


def study_flag(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Studies of the result")


Importance = Annotated[bool, study_flag("--importance", "Each subsystem's share of the failures.")]
OverTime = Annotated[bool, study_flag("--over-time", "The reliability at each time, up to twice the mission.")]


def pairs(
    flag: str, texts: list[str] | None, may_be_empty: bool = False, name_may_hold_sign: bool = False
) -> dict[str, str]:
    """Repeated NAME=VALUE flags as a dict. The first = ends the name, or the last where the name may hold one."""
    found: dict[str, str] = {}
    for text in texts or []:
        pieces = text.rpartition("=") if name_may_hold_sign else text.partition("=")
        name, sign, value = (piece.strip() for piece in pieces)
        if not (name and sign and (value or may_be_empty)):
            raise InputError(f'"{text}" is not a name and a value.', f"Write it like {flag} name=value.", flag)
        if found.setdefault(name, value) != value:
            raise InputError(f'"{name}" is given twice, as {found[name]} and {value}.', "Keep one.", flag)
    return found


def method_params(texts: list[str] | None, function: Callable[..., Any]) -> dict[str, Any]:
    """The --param flags, for the function that takes them. Its named arguments have flags of their own."""
    params, arguments = pairs("--param", texts), inspect.signature(function).parameters.values()
    if clash := {each.name for each in arguments if each.kind is not each.VAR_KEYWORD} & params.keys():
        raise InputError(f'"{min(clash)}" is not a parameter of a method.', "Use the flag of that name.", "--param")
    return params
