"""What the scripts share. Each prints Markdown tables, which docs/performance.md holds."""

import argparse
import compileall
import importlib
import multiprocessing
import re
import resource
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from public import TRACES, fetch
from release import RELEASE, call, released_python

import gtopt
from gtopt.jit import kernels

ROOT = Path(__file__).resolve().parent.parent
OWN_SUITES = ROOT / "instances" / "suites"
compileall.compile_dir(Path(gtopt.__file__).parent, quiet=2)  # as installing does, but for an editable one
GTOPT = [sys.executable, "-m", "gtopt"]


def from_tests(module: str) -> Any:
    """A module of the tests, such as the reference implementations."""
    sys.path.append(str(ROOT))
    return importlib.import_module(f"tests.{module}")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("--suites", type=Path, default=OWN_SUITES)
    parser.add_argument(
        "--traces", type=Path, default=ROOT / "build" / "traces", help="the folder of the public traces"
    )
    parser.add_argument(
        "--release", nargs="?", const=RELEASE, help="add rows for the last release, or for a commit"
    )
    parser.add_argument("--only", default="", help="a pattern for the titles of the tables to make")
    parser.add_argument("--suite", default="", help="a pattern for the suites to run")
    parser.add_argument("--engine", default="", help="a pattern for the engines to leave out in turn")
    parser.add_argument("--without", default="", help="engines to leave out of every run of engines.py")
    parser.add_argument("--seed", type=int, default=0, help="for a script that draws its cases by lot")
    return parser.parse_args()


def wanted(name: str, flag: str = "only") -> bool:
    """Whether a name fits the pattern that was given with a flag."""
    return bool(re.search(getattr(arguments(), flag), name, re.I))


def measured(label: str, function: Callable[..., Any], *given: Any) -> Iterator[list[Any]]:
    """A row of a function's cells, from a fresh process. With --release, the release's row follows."""
    yield [label, *call(sys.executable, function, *given)]
    if release := arguments().release:
        yield [f"... in {release}", *call(released_python(release), function, *given)]


def named(name: str) -> gtopt.Instance:
    """From a name such as stream-300x100x10-1."""
    family, parameters, seed = name.split("-")
    return gtopt.generate(family, *map(int, parameters.split("x")), seed=int(seed))


def reference(name: str) -> Path | None:
    """Return a file in the folder given as --suites, or else in instances/suites. It may be gzipped."""
    return next((path for home in (arguments().suites, OWN_SUITES) for path in home.glob(f"{name}*")), None)


def suite(name: str) -> list[gtopt.Instance]:
    """Return the instances of a suite that is in a file."""
    return gtopt.read_all(reference(f"{name}.jsonl"))


def public_trace(name: str) -> Path:
    """Return the path of a public trace, which is fetched if the folder given as --traces lacks it."""
    return fetch(TRACES[name], arguments().traces)


def solve_checked(instance: gtopt.Instance, method: str = "auto", **options: Any) -> gtopt.Result:
    """Solve, and stop the script if the result contradicts the recorded values."""
    result = gtopt.solve(instance, method, **options)
    if result.bound < (instance.best or 0) or result.objective > (instance.bound or result.objective):
        sys.exit(f"{instance.name}: {result} contradicts the recorded {instance.best} and {instance.bound}")
    return result


def warm_up(*methods: str) -> None:
    kernels.always_compile()
    kernels.compile_all(notice=False)
    instance = gtopt.generate("uniform", 5, 6, 2)
    for method in methods:
        gtopt.solve(instance, method)
        if gtopt.METHODS[method].kind == "exact":
            gtopt.solve(instance, method, warm_start="none", bounds=False)


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def peak_mb() -> float:
    """This process's peak resident memory. On Linux, getrusage would count the parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def fresh(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Rows that are made lazily cost nothing if --only leaves the table out."""
    if wanted(title):
        print_table(title, header, rows)


def print_table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    names = list(header)
    print(f"\n{title}\n\n| {' | '.join(names)} |\n|{' --- |' * len(names)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
