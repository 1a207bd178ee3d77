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


def rows() -> Iterator[list[object]]:
    warm_up("auto", "dp", "flow")
    yield on_suite("`sized`", list(drawn.sized()))
    yield on_suite("uniform (100000,100,5)", [gtopt.generate("uniform", 100_000, 100, 5)])
    yield from on_windows()


if __name__ == "__main__":
    header = ["instances", "optima certified", "slowest solve", "median check", "slowest"]
    table("Certificates", [*header, "median proof, bytes", "largest"], rows())
