"""What the commands that save results and pictures share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gtopt import signals
from gtopt.errors import InputError
from gtopt.io.output import check_writable, extension

_PICTURES = (".png", ".pdf", ".svg")


def check_outputs(
    output: str | None, plot: str | None, inputs: list[str], certificate: str | None = None
) -> None:
    paths = [path for path in (output, plot, certificate) if path]
    for path in paths:
        check_writable(path, inputs)
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError(f"{paths[-1]}: two outputs have this name; give each its own")
    if certificate == "-":
        raise InputError("a certificate is saved to a file; give --certificate a name, such as proof.jsonl")
    if output and extension(output) in (".xlsx", ".xls", *_PICTURES):
        raise InputError(f"{output}: a result is saved as JSON or as a table; end the name in .json or .csv")
    if plot and Path(plot).suffix.lower() not in _PICTURES:
        raise InputError(f"{plot}: the kind of picture is not known; end the name in {', '.join(_PICTURES)}")


def draw(figure: Any, plot: str, number: int, inputs: list[str]) -> None:
    from gtopt.plot.style import save

    path = Path(plot) if number == 1 else Path(plot).with_stem(f"{Path(plot).stem}-{number}")
    check_writable(path, inputs)
    save(figure, path)


@contextmanager
def finishing(stopped: str | None) -> Iterator[None]:
    """Hold back a signal until the result in hand is delivered; then leave if one came, now or before."""
    came = [True] * (stopped == "interrupt")
    with signals.deferring(lambda: came.append(True)):
        yield
    if came:
        raise KeyboardInterrupt
