from typing import Annotated

import typer

from gtopt.base.output import check_writable
from gtopt.cli.reading import Seed
from gtopt.families import FAMILIES, generate
from gtopt.io import write
from gtopt.io.formats import native

_FAMILIES = "; ".join(f"{name} {family.parameters}" for name, family in FAMILIES.items())


def command(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help=f"With its parameters: {_FAMILIES}.")],
    parameters: Annotated[list[int], typer.Argument(metavar="PARAMS", help="Whole numbers.")],
    seed: Seed = 0,
    count: Annotated[int, typer.Option(min=1, help="How many, with seeds rising from --seed.")] = 1,
    output: Annotated[str, typer.Option("--output", "-o", help="A file; .jsonl for several.")] = "-",
) -> None:
    """Make random instances, as in `gtopt generate uniform 15 20 5`."""
    instances = (generate(family, *parameters, seed=seed + k) for k in range(count))
    if output == "-":
        for instance in instances:
            print(native.render(instance), end="")
    else:
        check_writable(output)
        write(instances, output)
