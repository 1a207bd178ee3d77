"""Makes every table in docs/performance.md, and names the version. It takes about an hour.

A comment such as <!-- suites.py: Plans --> in that page names the script and the title of the table below it.
The flags are passed on to the scripts. Rows that --release adds are printed, and not saved.
"""

import os
import platform
import re
import subprocess
import sys
from collections import defaultdict
from importlib.metadata import version

from common import ROOT, wanted

import gtopt

PAGE = ROOT / "docs" / "performance.md"
ROWS = r"(?:\|.*\n)*"


def put(marker: str, pattern: str, text: str) -> None:
    """Replace what follows a comment in the page."""
    place = rf"(<!-- {re.escape(marker)} -->\n\n){pattern}"
    PAGE.write_text(re.sub(place, lambda found: found[1] + text, PAGE.read_text("utf-8")), "utf-8")


def main() -> None:
    titles = defaultdict(list)
    for script, title in re.findall(r"<!-- (\w+\.py): (.*) -->", PAGE.read_text("utf-8")):
        if wanted(title):
            titles[script].append(title)
    for script, own in titles.items():
        line = [sys.executable, ROOT / "benchmarks" / script, *sys.argv[1:]]
        only = "|".join(f"^{re.escape(title)}$" for title in own)
        printed = subprocess.run(
            [*line, "--only", only], check=True, stdout=subprocess.PIPE, text=True
        ).stdout
        print(printed, flush=True)
        for title in own:
            rows = re.search(rf"(?m)^{re.escape(title)}\n\n({ROWS})", printed)[1]
            put(f"{script}: {title}", ROWS, re.sub(r"(?m)^\| \.\.\. in .*\n", "", rows))
    libraries = (
        f"Python {platform.python_version()}, Numba {version('numba')} and OR-Tools {version('ortools')}"
    )
    machine = f"{os.cpu_count()} cores ({platform.machine()}, {platform.system()})"
    put("version", r".*\n", f"Measured with gtopt {gtopt.__version__}, {libraries}, on {machine}.\n")


if __name__ == "__main__":
    main()
