"""The `rrap` command: its subcommands, and how errors and warnings reach the terminal."""

import io
import os
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.version import __version__

# Each command is the function NAME_command of a module here.
_MODULES = {
    "solve": "solve",
    "evaluate": "solve",
    "check": "check",
    "bench": "bench",
    "frontier": "frontier",
    "compare": "compare",
    "export": "export",
    "template": "template",
    "examples": "examples",
    "generate": "generate",
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rrap-pyomo {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Reliability-redundancy allocation, with a proof of optimality. Try: rrap solve fyffe"""


def _build_app(first_argument: str) -> typer.Typer:
    """Only the command that is asked for is imported, which keeps start-up short."""
    app = typer.Typer(
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [first_argument] if first_argument in _MODULES else _MODULES:
        app.command(name)(getattr(import_module(f"rrap_pyomo.cli.{_MODULES[name]}"), f"{name}_command"))
    return app


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack the letters of a part's name
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            _build_app(arguments[0] if arguments else "")(arguments, prog_name="rrap")
        except InputError as error:
            print(
                f"Error: {error}" if len(error.faults) == 1 else f"{len(error.faults)} errors.\n\n{error}",
                file=sys.stderr,
            )
            sys.exit(2)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
        except OSError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
