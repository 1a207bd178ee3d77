"""The layout of `--help`: options in groups, placeholders that say what to give, and an example.

typer's own panels cut long flags short in a terminal of 80 columns, and take three times as long to show.
"""

from collections import defaultdict
from typing import Any

from gtopt.cli.parsing import StrictCommand
from gtopt.io.hints import CONTACT_OPTIONS, HOLDING_OPTIONS, RULE_OPTIONS

SUMMARIES = {
    "solve": "Find the best schedule, and prove that none is better.",
    "plan": "Find the cheapest downloads that complete every node.",
    "verify": "Check a schedule, a plan or a certificate.",
    "checker": "Print the stand-alone certificate checker.",
    "info": "Show how a file was read, its size and its bounds.",
    "generate": "Make random instances.",
    "convert": "Write an instance in another format.",
    "theory": "Evaluate the paper's formulas for uniform instances.",
    "bench": "Compare methods against proven optima.",
    "report": "Make tables and figures from a benchmark.",
    "compile": "Compile every kernel ahead of time.",
}
EXAMPLES = {
    "solve": "gtopt solve instances/four.json --rounds 2 --output best.json",
    "plan": "gtopt plan instances/four.json --rounds 1",
    "verify": "gtopt verify instances/four.json '(ann,bo) (cy,di)'",
    "checker": "gtopt checker > check.py",
    "info": "gtopt info instances/four.json",
    "generate": "gtopt generate uniform 30 4 --contacts instances/campus.csv -o day.json",
    "convert": "gtopt convert instances/four.json four.csv",
    "theory": "gtopt theory 60 100 5",
    "bench": "gtopt bench --family uniform-15x20x5 --count 5 --output study",
    "report": "gtopt report study --figure-width column",
    "compile": "gtopt compile",
}
_PLACEHOLDERS = {
    "SECONDS": "time_limit optimum_limit",
    "N": "seed seeds threads workers count skip skip_last label_columns contact_skip",
    "MB": "memory_mb",
    "FILE": "sizes contacts plot output certificate by_node after",
    "METHOD": "method",
    "METHODS": "methods",
    "START": "warm_start",
    "SHAPE": "family",
    "FORMAT": "format to time_format",
    "NAME": "sheet contact_sheet encoding criterion",
    "CHAR": "delimiter list_delimiter contact_delimiter",
    "COLUMNS": "columns ignore_columns contact_columns",
    "WORD": "present absent",
    "MARK": "still_open no_contact",
    "COLUMN=VALUE": "contact_rows",
    "ROUNDS|TIME": "rounds",
    "TIME": "slot",
    "keep|drop": "unmatched",
    "START END": "window",
}
_GROUPS = {
    "Solving": [
        "method",
        "methods",
        "time_limit",
        "optimum_limit",
        "seed",
        "seeds",
        "threads",
        "workers",
        "scheduler",
        "resume",
        "warm_start",
        "no_bounds",
        "fewest_rounds",
        "memory_mb",
        "after",
    ],
    "Output": [
        "as_json",
        "output",
        "plot",
        "certificate",
        "certificates",
        "schedules",
        "by_node",
        "regret",
        "log",
        "to",
        "figure_width",
    ],
    "Rules": [name for name in RULE_OPTIONS if name not in CONTACT_OPTIONS],
    "Reading contacts": CONTACT_OPTIONS,
    "Reading holdings": HOLDING_OPTIONS,
}
_WRITE_FOLDERS = ("bench", "report")


class GroupedCommand(StrictCommand):
    """A command whose help lists its options by purpose, and ends with an example."""

    def _placeholder(self, name: str) -> str | None:
        if name == "output" and self.name in _WRITE_FOLDERS:
            return "DIR"
        return next((word for word, names in _PLACEHOLDERS.items() if name in names.split()), None)

    def _row(self, parameter: Any) -> tuple[str, str]:
        """Return the two cells of a parameter's line of help."""
        if parameter.param_type_name == "argument":
            return parameter.metavar, parameter.help or ""
        flags = " / ".join([", ".join(sorted(parameter.opts, key=len)), *parameter.secondary_opts])
        if parameter.is_flag:
            return flags, parameter.help
        note = "" if parameter.default is None else f" Default: {parameter.default}."
        note += " Required." if parameter.required else ""
        note += " May be repeated." if parameter.multiple and "Repeat" not in parameter.help else ""
        return f"{flags} {self._placeholder(parameter.name) or parameter.metavar}", parameter.help + note

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        """Write the usage line, with the arguments in plain capitals."""
        pieces = " ".join(self.collect_usage_pieces(ctx)).replace("{", "").replace("}", "")
        formatter.write_usage(ctx.command_path, pieces)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, and then each group of options."""
        rows = defaultdict(list)
        for parameter in self.get_params(ctx):
            title = next((title for title, names in _GROUPS.items() if parameter.name in names), "Options")
            rows["Arguments" if parameter.param_type_name == "argument" else title].append(
                self._row(parameter)
            )
        for title in (title for title in ("Arguments", "Options", *_GROUPS) if rows[title]):
            with formatter.section(title):
                formatter.write_dl(rows[title])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Write the example on one line, so that it can be copied."""
        with formatter.section("Example"):
            formatter.write(f"  {EXAMPLES[str(self.name)]}\n")
