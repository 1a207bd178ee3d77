"""What the commands that save results and figures share."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from gtopt.base import signals, streams
from gtopt.base.display import printable
from gtopt.base.output import check_not_input, check_writable, extension
from gtopt.cli.protecting import check_not_instance
from gtopt.cli.reading import Inputs
from gtopt.cli.regret import print_regret
from gtopt.cli.saving import Saver, delimiter_of, saving
from gtopt.cli.summary import summarise, summarise_plan
from gtopt.cli.terminal import notice
from gtopt.errors import InputError
from gtopt.instance import Instance
from gtopt.io.files import instance_files
from gtopt.io.results import certificates
from gtopt.io.results.schedules import render_json, table_rows
from gtopt.losses import Regret
from gtopt.nodes import by_node
from gtopt.plans import Plan
from gtopt.result import Result

TimeLimit = Annotated[float, typer.Option(min=0, help="The time limit for each instance.")]
Threads = Annotated[
    int | None, typer.Option(min=1, help="The number of threads. By default, one for each core.")
]
MemoryLimit = Annotated[int, typer.Option(min=1, help="The memory limit for the solver's tables.")]
Output = Annotated[
    str | None, typer.Option("--output", "-o", help="Save the result as JSON, or its steps as .csv.")
]
Plot = Annotated[str | None, typer.Option(help="Save figures as .png, .pdf or .svg.")]
ByNode = Annotated[
    str | None, typer.Option(metavar="OUT", help="Save a .csv with a row for each node; - prints it.")
]
Certificate = Annotated[
    str | None, typer.Option(metavar="OUT", help="Save a certificate for each instance, one on each line.")
]
_GRACE_SECONDS = 15  # to save the outputs after a signal; queues usually kill a job after 30
_FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def check_outputs(
    output: str | None, plot: str | None, inputs: list[str], certificate: str | None = None
) -> None:
    """Refuse output paths that cannot be written, before any work is done."""
    paths = [path for path in (output, plot, certificate) if path]
    for path in paths:
        check_writable(path, inputs)
        check_not_instance(path)
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError(f"{paths[-1]}: two outputs have this name; give each its own")
    if certificate == "-":
        raise InputError("a certificate is saved to a file; give --certificate a name, such as proof.jsonl")
    if output and extension(output) in (".xlsx", ".xls", *_FIGURE_SUFFIXES):
        raise InputError(f"{output}: a result is saved as JSON or as a table; end the name in .json or .csv")
    if plot and Path(plot).suffix.lower() not in _FIGURE_SUFFIXES:
        raise InputError(
            f"{plot}: the kind of image is not known; end the name in {', '.join(_FIGURE_SUFFIXES)}"
        )


def deliver(found: Result | Plan, losses: Regret | None, saver: Saver | None, as_json: bool) -> None:
    """Save first, since printing can fail; print even if saving does."""
    try:
        if saver and saver.delimiter:
            saver.add_rows(found.instance.name, found._columns, table_rows(found))
        elif saver:
            saver.add(render_json(found, losses))
    finally:
        for text in found.notices:
            notice(f"{found.instance.name}: {text}")
        if as_json:
            print(render_json(found, losses), end="", flush=True)
        elif isinstance(found, Plan):
            summarise_plan(found)
        else:
            summarise(found)
            if losses is not None:
                print_regret(losses)


def draw(subject: Any, plot: str, number: int, inputs: list[str]) -> None:
    """Save a figure, or the overview of a result, a plan or a regret."""
    from gtopt.plot import overview
    from gtopt.plot.style import save

    figure = overview(subject) if isinstance(subject, Result | Plan | Regret) else subject
    path = Path(plot) if number == 1 else Path(plot).with_stem(f"{Path(plot).stem}-{number}")
    check_writable(path, inputs)
    save(figure, path)


def _give_up() -> None:
    notice(
        f"the outputs were not all saved within {_GRACE_SECONDS} s of the signal, so the rest are left out"
    )
    os.kill(os.getpid(), signal.SIGINT)


@contextmanager
def finishing(stopped: str | None) -> Iterator[None]:
    """Hold back a signal until the result in hand is delivered; then leave if one came, now or before."""
    signalled = threading.Event()
    impatience = threading.Timer(_GRACE_SECONDS, _give_up)

    def on_signal() -> None:
        signalled.set()
        impatience.start()

    try:
        with signals.deferring(on_signal):
            yield
    finally:
        impatience.cancel()
    if signalled.is_set() or stopped == "interrupt":
        raise KeyboardInterrupt


def _node_table(found: Result | Plan) -> tuple[Sequence[str], list[list[Any]]]:
    """Return the columns and the rows of the table by node."""

    def cell(value: object) -> object:
        return "; ".join(map(str, value)) if type(value) is list else "" if value is None else value

    rows = by_node(found)
    return rows[0]._fields, [list(map(cell, row)) for row in rows]


class _OpenFiles(NamedTuple):
    results: Saver | None
    certificates: Saver | None
    nodes: Saver | None


@dataclass
class Outputs:
    """Where a command's results go."""

    output: str | None
    plot: str | None
    certificate: str | None
    as_json: bool
    sources: list[str]
    """The files that it reads, which are never written."""
    by_node: str | None = None
    examine: Callable[[Result], Regret] | None = None
    """Finds the losses of a result, if they are wanted."""

    def __post_init__(self) -> None:
        if self.output == "-":
            self.output, self.as_json = None, True
        self.sources = [file for source in self.sources for file in instance_files(source)]
        check_outputs(self.output, self.plot, self.sources, self.certificate)
        if self.by_node and self.by_node != "-":
            if delimiter_of(self.by_node) is None:
                raise InputError(f"{self.by_node}: the table by node is saved as CSV; end the name in .csv")
            if os.path.realpath(self.by_node) == os.path.realpath(self.output or ""):
                raise InputError(f"{self.by_node}: two outputs have this name; give each its own")
            check_outputs(self.by_node, None, self.sources, self.certificate)
        if self._files:
            streams.make_optional(sys.stdout)

    @property
    def _files(self) -> list[str]:
        return [
            path for path in (self.output, self.plot, self.certificate, self.by_node) if path and path != "-"
        ]

    def protect(self, inputs: Collection[str]) -> None:
        """Stop the command if it would write one of these further inputs."""
        for path in self._files:
            check_not_input(path, inputs)

    def _print_nodes(self, found: Result | Plan) -> None:
        columns, rows = _node_table(found)
        from gtopt.bench.markup import Exhibit, show

        shown = [k for k in range(len(columns)) if any(row[k] != "" for row in rows)]
        header, *cells = ([printable(row[k]) for k in shown] for row in [columns, *rows])
        with redirect_stdout(sys.stderr if self.as_json else sys.stdout):
            show([Exhibit("By node", "", header, cells, names=1)])

    def _deliver(self, found: Result | Plan, number: int, files: _OpenFiles) -> None:
        """Print and save everything about one result. A first stop signal waits until that is done.

        The result itself comes first, since checking its certificate can take minutes.
        """
        losses = None
        if self.examine and isinstance(found, Result) and found.stopped != "interrupt":
            losses = self.examine(found)
        with finishing((found if losses is None else losses).stopped):
            deliver(found, losses, files.results, self.as_json)
            if self.by_node == "-":
                self._print_nodes(found)
            self._save_the_rest(found, losses, number, files)

    def _save_the_rest(
        self, found: Result | Plan, losses: Regret | None, number: int, files: _OpenFiles
    ) -> None:
        if self.plot:
            draw(found if losses is None else losses, self.plot, number, self.sources)
        if files.nodes:
            files.nodes.add_rows(found.instance.name, *_node_table(found))
        if files.certificates:
            files.certificates.add(certificates.render(found))

    def deliver_each(self, inputs: Inputs, work: Callable[[Instance], Result | Plan]) -> None:
        """Work on every instance. One that fails is reported, and the others go on."""
        with (
            saving(self.output) as saver,
            saving(self.certificate, tables=False) as proofs,
            saving(None if self.by_node == "-" else self.by_node) as nodes,
        ):
            for number, instance in enumerate(inputs, 1):
                place = f"{inputs.place} ({instance.name})"
                with inputs.surviving(place):
                    self._deliver(work(instance), number, _OpenFiles(saver, proofs, nodes))
        inputs.finish()
