"""The `gtopt` command: one thin module to a subcommand. Heavy imports wait until a command runs."""

import gc
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from gtopt import __version__
from gtopt.base import signals, streams
from gtopt.cli import bench, checker, compile, convert, generate, info, plan, report, solve, theory, verify
from gtopt.cli.help import SUMMARIES, GroupedCommand
from gtopt.cli.terminal import complain
from gtopt.errors import GtoptError, InputError, out_of_memory

app = typer.Typer(
    help="The exact solver for Give-and-Take exchange. Run `gtopt COMMAND --help` for an example.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # loading Rich for --help would double its time
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (solve, plan, verify, checker, info, generate, convert, theory, bench, report, compile):
    _name = _module.__name__.rpartition(".")[2]
    app.command(_name, cls=GroupedCommand, short_help=SUMMARIES[_name])(_module.command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gtopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


_CLOSED_PIPE = 141  # as if by SIGPIPE


def _run() -> int:
    try:
        try:
            app(prog_name="gtopt")
        except SystemExit as leaving:
            if isinstance(leaving.__context__, BrokenPipeError):  # Click turns it into the status 1
                return _CLOSED_PIPE
            sys.stdout.flush()
            if not leaving.code and (failure := streams.failure_of(sys.stdout)):
                raise failure from None
            return int(leaving.code or 0)
    except GtoptError as error:
        complain(error)
        return 2 if isinstance(error, InputError) else 3
    except BrokenPipeError:
        return _CLOSED_PIPE
    except (MemoryError, ImportError, OSError, RuntimeError) as error:
        if out_of_memory(error):
            lower_cap = " or a lower --memory-mb" if sys.argv[1:2] in (["solve"], ["plan"]) else ""
            complain(f"there is not enough memory; allow more, or use a smaller instance{lower_cap}")
        elif isinstance(error, OSError):
            place = error.filename or "standard output"
            complain(f"{place}: {error.strerror or error}; check the path and the free space")
        elif isinstance(error, ImportError):
            complain(f"a library cannot be imported ({error}); install gtopt again")
        else:
            raise
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def exit_status() -> int:
    """Run the command and return its exit status."""
    with signals.interrupting() as interrupts:
        try:
            status = _run()
        except (KeyboardInterrupt, OSError):  # even the complaint could not be written
            status = _CLOSED_PIPE
    return status if interrupts.first is None else 128 + interrupts.first


def main() -> None:
    """Run the `gtopt` command and exit."""
    # Under pythonw, and in some daemons, there are none.
    sys.stdout = streams.reopened(sys.stdout or open(os.devnull, "w"))  # noqa: SIM115
    sys.stderr = streams.reopened(sys.stderr or open(os.devnull, "w"))  # noqa: SIM115
    streams.make_optional(sys.stderr)
    # Importing Numba and building schedules make many objects and no garbage.
    gc.set_threshold(200_000, 20, 20)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # never used, and slow to start
    status = exit_status()
    gc.freeze()
    if status > 128:
        # Python would wait for a thread that is still at work, and complain of a stream that is closed.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
