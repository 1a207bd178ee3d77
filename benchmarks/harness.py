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


def idle(instance: gtopt.Instance, rng: Any) -> Any:
    """A heuristic that makes no exchange."""
    return []


def calling(instance: gtopt.Instance, rng: Any) -> Any:
    """A heuristic that calls one of gtopt's."""
    return gtopt.solve(instance, "rarest-first").schedule


def added_to_a_run(method: Any, seeds: int) -> float:
    """The seconds that a benchmark with one worker takes for a run, beyond those of `solve`."""
    direct = sum(timed(gtopt.solve, each, method, seed=s) for each in instances(100) for s in range(seeds))
    return (wall(100, method, seeds, 1)[0] - direct) / (100 * seeds)


def wall(count: int, method: Any, seeds: int, workers: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return timed(
            bench.run, instances(count), folder, [method], seeds=range(seeds), workers=workers
        ), peak_mb()


if __name__ == "__main__":
    warm_up("auto", "randomized", "rarest-first")
    added = {
        "a built-in method (5,000 runs)": added_to_a_run("randomized", 50),
        "a user's method (2,000 runs)": added_to_a_run(idle, 20),
        "a user's method that calls `solve` (2,000 runs)": added_to_a_run(calling, 20),
    }
    one, two = (wall(24, busy, 1, workers)[0] for workers in (1, 2))
    seconds, mb = fresh(wall, 2000, "randomized", 50, 2)
    rows = [
        *((f"added to a run of {name}", f"{1e3 * extra:.2f} ms") for name, extra in added.items()),
        ("two workers against one (24 runs of a second)", f"{one / two:.2f}×"),
        ("the main process over 100,000 runs", f"{mb:.0f} MB, {seconds:.0f} s"),
    ]
    table("The harness", ["measure", "value"], rows)
