"""The `rrap` command: its subcommands, and how errors and warnings reach the terminal."""

import atexit
import errno
import gc
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from rrap_pyomo.cli.streams import prepare_streams, show
from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.version import __version__

_BAD_INPUT, _OUT_OF_MEMORY = 2, 3
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_NO_MEMORY = (
    "Error: The machine ran out of memory, so nothing is ruled out.\n"
    "Free some memory, or make the problem smaller: lower max_units, or drop candidate parts."
)

# Each command is the function NAME_command of the module NAME.
_COMMANDS = ("solve", "evaluate", "check", "bench", "frontier", "compare", "export", "template", "examples", "generate")


class _BareFlags:
    """Typer would print <bool> beside a flag, which takes no value."""

    def get_params(self, ctx: Any) -> Any:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if getattr(param, "is_flag", False):
                param.metavar = ""
        return params


class _Command(_BareFlags, TyperCommand):
    pass


class _CommandGroup(_BareFlags, TyperGroup):
    pass


def _show_version(asked: bool) -> None:
    if asked:
        show(f"rrap-pyomo {__version__}")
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
        cls=_CommandGroup,
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [first_argument] if first_argument in _COMMANDS else _COMMANDS:
        module = import_module(f"rrap_pyomo.cli.{name}")
        app.command(name, cls=_Command)(getattr(module, f"{name}_command"))
    return app


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    show(f"Warning: {message}", sys.stderr)


def _fail(message: str, status: int) -> NoReturn:
    show(message, sys.stderr)
    sys.exit(status)


def _collect_garbage_less_often() -> None:
    """Imports make many objects and little garbage. Searching them took a tenth of the time of a small solve."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    if arguments is None:  # the process is ours
        arguments = sys.argv[1:]
        _collect_garbage_less_often()
    prepare_streams()
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            _build_app(arguments[0] if arguments else "")(arguments, prog_name="rrap")
        except InputError as error:
            count = len(error.faults)
            _fail(f"Error: {error}" if count == 1 else f"{count} errors.\n\n{error}", _BAD_INPUT)
        except OSError as error:
            if error.errno != errno.ENOMEM:
                _fail(f"Error: {error}", _BAD_INPUT)
        except MemoryError:
            pass  # the message is printed once the traceback has let go of the memory
        else:
            return
    _fail(_NO_MEMORY, _OUT_OF_MEMORY)
