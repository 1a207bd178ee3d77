"""What certificates cost to make, to keep and to check. Each is checked by the checker alone."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import drawn
from common import reference, solve_checked, suite, table, timed, warm_up

import gtopt
from gtopt.proof import checker


def checked(certificate: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "proof").write_text(json.dumps(certificate))
        line = [sys.executable, "-I", "-S", checker.__file__, Path(folder, "proof")]
        return timed(subprocess.run, line, check=True, capture_output=True)


def on_suite(name: str, instances: list[gtopt.Instance], limit: int = 10) -> list[object]:
    results = [solve_checked(instance, time_limit=limit, threads=2, certify=True) for instance in instances]
    proofs = [result.certificate for result in results if not result.gap]
    times = list(map(checked, proofs))
    sizes = [len(json.dumps(each["proof"], separators=(",", ":"))) for each in proofs]
    whole = sum(each["objective"] == each["bound"] for each in proofs)
    return [
        name,
        f"{whole} of {len(proofs)}",
        f"{max(result.seconds for result in results if not result.gap):.1f} s",
        f"{median(times):.2f} s",
        f"{max(times):.2f} s",
        f"{median(sizes):,.0f}",
        f"{max(sizes):,}",
    ]


def on_windows() -> Iterator[list[object]]:
    """Certify the optima on windows of traces that `auto` proves within 3 s, with a limit of 30 s."""
    cases = suite("windows") if reference("windows.jsonl") else drawn.windows()
    quick = [each for each in cases if not solve_checked(each, time_limit=3, threads=2).gap]
    yield on_suite("`windows`", quick, 30)


def overhead(instances: list[gtopt.Instance]) -> list[str]:
    """On one thread the two runs do the same search. They take turns, and the quickest of 3 counts."""
    plain = kept = written = 0.0
    for instance in instances:
        runs = [
            [gtopt.solve(instance, threads=1, certify=wanted) for wanted in (False, True)] for _ in range(3)
        ]
        plain += min(run[0].seconds for run in runs)
        kept += min(run[1].seconds for run in runs)
        written += timed(getattr, runs[0][1], "certificate")
    return [f"{plain:.2f} s", f"{kept / plain - 1:+.0%}", f"{(kept + written) / plain - 1:+.0%}"]


if __name__ == "__main__":
    names = ("tiny", "small", "paper", "structured", "frontier", "islands", "hard", "tails")
    cases = [(f"`{name}`", suite(name)) for name in names if reference(f"{name}.jsonl")]
    cases.append(("uniform (100000,100,5)", [gtopt.generate("uniform", 100_000, 100, 5)]))
    warm_up("auto", "dp", "flow")
    header = [
        "instances",
        "optima certified",
        "slowest solve",
        "median check",
        "slowest",
        "median proof, bytes",
        "largest",
    ]
    table("Certificates", header, (on_suite(*case) for case in cases))
    table("On traces", header, on_windows())
    header = ["solving", "with `certify=True`", "and building the JSON object"]
    table("All of `frontier`, on one thread", header, (overhead(suite(name)) for name in ["frontier"]))
