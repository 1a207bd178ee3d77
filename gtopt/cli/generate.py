from functools import partial
from typing import Annotated

import typer

from gtopt.base.output import check_writable
from gtopt.cli.reading import Seed, reads_instances
from gtopt.cli.terminal import notice
from gtopt.families import FAMILIES
from gtopt.io import native, write
from gtopt.io.hints import RULE_OPTIONS, Hints
from gtopt.io.stated import StatedRules, absent_nodes_notice

_FAMILIES = "; ".join(f"{name} {family.parameters}" for name, family in FAMILIES.items())


@partial(reads_instances, names=RULE_OPTIONS)
def command(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help=f"With its parameters: {_FAMILIES}.")],
    parameters: Annotated[
        list[int],
        typer.Argument(
            metavar="PARAMS", help="Whole numbers. m may be left out with --contacts, and n with --sizes."
        ),
    ],
    hints: Hints,
    seed: Seed = 0,
    count: Annotated[
        int, typer.Option(min=1, help="How many instances, with seeds counting up from --seed.")
    ] = 1,
    output: Annotated[
        str, typer.Option("--output", "-o", help="The file to write. Use .jsonl for several instances.")
    ] = "-",
) -> None:
    """Make random instances. Any --contacts give their nodes, and any --sizes their segments."""
    if output != "-":
        check_writable(output, hints.files)
    rules = StatedRules(hints)
    first = rules.generated(family, parameters, seed)
    for text in filter(None, [first.source, absent_nodes_notice(first)]):
        notice(text)
    instances = (rules.generated(family, parameters, seed + k) if k else first for k in range(count))
    if output == "-":
        for instance in instances:
            print(native.render(instance), end="")
    else:
        write(instances, output)
