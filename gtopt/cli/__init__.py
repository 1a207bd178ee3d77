"""The `gtopt` command: one thin module to a subcommand. Heavy imports wait until a command runs."""

import gc
import os
import sys
import threading
from typing import Annotated

import typer

from gtopt import __version__
from gtopt.cli import bench, convert, generate, info, report, solve, theory, verify
from gtopt.cli.terminal import complain
from gtopt.errors import GtoptError, InputError

app = typer.Typer(
    help="The exact solver for Give-and-Take exchange.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # loading Rich for --help would double its time
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (solve, verify, info, generate, convert, theory, bench, report):
    app.command(_module.__name__.rpartition(".")[2])(_module.command)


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


def exit_status() -> int:
    try:
        app(prog_name="gtopt")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except GtoptError as error:
        complain(error)
        return 2 if isinstance(error, InputError) else 3
    except MemoryError:
        complain("the machine ran out of memory; use a smaller instance, or a lower --memory-mb")
        return 2
    except OSError as error:
        complain(
            f"{error.filename or 'standard output'}: {error.strerror}; check the path and the free space"
        )
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A terminal gets its own encoding. What goes to a pipe or a file is data, and always UTF-8.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    # Importing Numba and building schedules make many objects and no garbage.
    gc.set_threshold(200_000, 20, 20)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # never used, and slow to start
    status = exit_status()
    gc.freeze()
    if status == 130 and threading.active_count() > 1:
        # A thread that is compiling cannot be stopped, and Python would wait for it.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
