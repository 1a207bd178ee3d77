"""What `gtopt bench` adds to a run, what a second worker gains, and the memory of the main process."""

import tempfile
import time
from typing import Any

from common import fresh, peak_mb, table, timed, warm_up

import gtopt
from gtopt import bench


def instances(count: int) -> list[gtopt.Instance]:
    return [gtopt.generate("uniform", 15, 20, 5, seed=seed) for seed in range(count)]


def busy(instance: gtopt.Instance, rng: Any) -> Any:
    """A heuristic that computes for a second."""
    until = time.process_time() + 1
    while time.process_time() < until:
        pass
    return gtopt.solve(instance, "randomized").schedule


def wall(count: int, method: Any, seeds: int, workers: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return timed(
            bench.run, instances(count), folder, [method], seeds=range(seeds), workers=workers
        ), peak_mb()


if __name__ == "__main__":
    warm_up("auto", "randomized")
    direct = sum(timed(gtopt.solve, each, "randomized", seed=s) for each in instances(100) for s in range(50))
    added = (wall(100, "randomized", 50, 1)[0] - direct) / 5000
    one, two = (wall(24, busy, 1, workers)[0] for workers in (1, 2))
    seconds, mb = fresh(wall, 2000, "randomized", 50, 2)
    rows = [
        ("added to a run (5,000 runs, one worker, start-up and optima included)", f"{1e3 * added:.2f} ms"),
        ("two workers against one (24 runs of a second)", f"{one / two:.2f}×"),
        ("the main process over 100,000 runs", f"{mb:.0f} MB, {seconds:.0f} s"),
    ]
    table("The harness", ["measure", "value"], rows)
