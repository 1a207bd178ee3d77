import json
from typing import Annotated

import typer

from gtopt import theory
from gtopt.cli.reading import Json
from gtopt.cli.terminal import show


def command(
    m: Annotated[int, typer.Argument(metavar="M", help="Nodes.")],
    n: Annotated[int, typer.Argument(metavar="N", help="Segments.")],
    k: Annotated[int, typer.Argument(metavar="K", help="Segments that each node draws.")],
    as_json: Json = False,
) -> None:
    """Evaluate the paper's formulas for uniform instances."""
    coverage = theory.coverage_decimal(m, n, k)
    upper = m * n if k == n else theory.trivial_upper_bound(m, n)
    lower, quarter = theory.randomized_lower_bound(m, n, k), theory.quarter_guarantee(m, n, k)
    if as_json:
        record = {
            "m": m,
            "n": n,
            "k": k,
            "coverage_probability": float(coverage),
            "coverage_decimal": str(coverage),
        }
        record |= {
            "trivial_upper_bound": upper,
            "randomized_lower_bound": lower,
            "quarter_guarantee": quarter,
        }
        print(json.dumps(record))
        return
    show(
        f"{m:,} nodes, each with {k:,} of {n:,} segments",
        [
            ("coverage", f"{coverage:.15g}, the probability that every segment is held (Lemma 2)"),
            ("optimum", f"at most {upper:,}"),
            ("randomized", f"at least {lower:,.1f} on average (Theorem 1)"),
            ("guarantee", f"the 1/4 guarantee {'applies' if quarter else 'does not apply'}"),
        ],
    )
