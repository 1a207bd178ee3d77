"""`mtx`: Matrix Market, through scipy. Labels travel in comments, which other programs pass over."""

import io
import json
import re
import warnings
from collections.abc import Sequence

from gtopt.base.limits import check_shape
from gtopt.base.masks import Label, plain_labels, positions_of
from gtopt.errors import InputError
from gtopt.instance import Instance
from gtopt.io import native

_BANNER = re.compile(r"\s*%%?MatrixMarket", re.I)
_NUMBERS = r"[ \t]*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_PIECE = re.compile(r".{0,899}\S|.{900}")  # NIST's reader can hang on a line of over 1,024 characters
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
_PLAIN = str.maketrans("dD", "ee", "+")
_WIDTHS = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1}


def looks_like_mtx(text: str) -> bool:
    """Whether the text starts with the Matrix Market banner."""
    return bool(_BANNER.match(text))


def _labels(text: str, what: str, count: int) -> Sequence[Label]:
    found = re.findall(rf"^% gtopt {what}: (.*)$", text, re.M)
    labels = native.loads("".join(found)) if found else range(1, count + 1)
    if found and not (isinstance(labels, list) and {int, str}.issuperset(map(type, labels))):
        raise InputError(f"the comment that lists the {what} is damaged; correct it, or remove it")
    return labels


def parse(text: str) -> Instance:
    """Read a Matrix Market file."""
    import numpy as np
    from scipy.io import mmread
    from scipy.sparse import coo_array

    banner = text.lstrip().partition("\n")[0].lower().split()
    if not looks_like_mtx(text) or len(banner) != 5 or banner[3] not in _WIDTHS:
        raise InputError(
            "line 1: the banner is not that of a pattern, integer or real matrix; "
            "start with `%%MatrixMarket matrix coordinate pattern general`"
        )
    sparse = banner[2] == "coordinate"
    if not sparse and (banner[2], banner[3] == "pattern") != ("array", False):
        raise InputError(
            "line 1: the matrix is neither coordinates nor an array of values; correct the banner"
        )
    body = re.sub(r"(?m)^[ \t]*%.*$", "", text)
    size = re.match(
        r"\s*([0-9]{1,30})[ \t]+([0-9]{1,30})" + (r"[ \t]+([0-9]{1,30})" if sparse else "") + r"[ \t]*$",
        body,
        re.M,
    )
    if size is None:
        raise InputError(
            "the line after the comments does not give the size; write rows, columns and entries there"
        )
    m, n = int(size[1]), int(size[2])
    check_shape(m, n)
    line = body.count("\n", 0, size.end()) + 1
    entries = body[size.end() :]
    if not m * n or banner[4] not in _SYMMETRIES or (banner[4] != "general" and m != n):
        raise InputError(
            f"line {line}: the size does not fit a {banner[4]} matrix; correct it, or the banner"
        )
    # scipy stops reading a line at the first thing it does not expect, so each line is checked first.
    value = r"[ \t]*[-+]?[0-9]+" if "integer" in banner[3] else _NUMBERS
    entry = value * _WIDTHS[banner[3]]
    if sparse:
        entry = r"[ \t]*[0-9]+[ \t]+[0-9]+" + (r"[ \t]" + value) * _WIDTHS[banner[3]]
    if wrong := re.search(rf"(?ma)^(?!(?:{entry})?[ \t]*$)", entries):
        line += entries.count("\n", 0, wrong.start())
        raise InputError(f"line {line}: this is not an entry of a {banner[2]} {banner[3]} matrix; correct it")

    # scipy fills a short array with zeros, and overruns its buffer on a long one.
    stored = {"general": m * n, "skew-symmetric": m * (m - 1) // 2}.get(banner[4], m * (m + 1) // 2)
    claimed, found = int(size[3]) if sparse else stored, len(re.findall(r"\n[ \t]*\S", entries))
    if claimed != found:
        raise InputError(
            f"line {line}: the size calls for {claimed:,} entries, and {found:,} follow; "
            "correct it, or fetch the whole file"
        )

    # Only the sign of a value matters, so all are read as reals, which cannot overflow.
    field = "pattern" if banner[3] == "pattern" else "real"
    heading = f"%%MatrixMarket {banner[1]} {banner[2]} {field} {banner[4]}\n" + "%\n" * max(0, line - 2)
    cleaned = heading + " ".join(size.groups()) + entries.translate(_PLAIN) + "\n"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the class of sparse matrix, and either will do
            matrix = mmread(io.BytesIO(cleaned.encode())) if found else coo_array((m, n))
    except (ValueError, OverflowError, RuntimeError) as error:
        problem = re.sub(r"^Line", "line", str(error)).rstrip(".")
        raise InputError(f"{problem}; correct the entry, or the size on line {line}") from None
    matrix = coo_array(matrix, dtype=np.float64)
    instance = Instance.from_array(matrix, _labels(text, "nodes", m), _labels(text, "segments", n))
    return instance._noted(
        source="mtx; " + ("labels from its comments" if "% gtopt " in text else "numbered from 1")
    )


def render(instance: Instance) -> str:
    """Format an instance as a Matrix Market file."""
    if not instance.segments:
        raise InputError("this format needs at least one segment; write .json instead")
    lines = ["%%MatrixMarket matrix coordinate pattern general"]
    for what, labels in (("nodes", instance.nodes), ("segments", instance.segments)):
        if labels != tuple(range(1, len(labels) + 1)):
            # No piece may end in a space, which an editor would strip.
            listed = json.dumps(plain_labels(labels, what[:-1]))
            lines += [f"% gtopt {what}: {piece}" for piece in _PIECE.findall(listed)]
    lines.append(f"{len(instance.nodes)} {len(instance.segments)} {instance.held}")
    lines += [f"{row} {k + 1}" for row, mask in enumerate(instance.masks, 1) for k in positions_of(mask)]
    return "\n".join(lines) + "\n"
