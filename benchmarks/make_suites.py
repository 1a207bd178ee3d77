"""Makes instances/suites again, with what `auto` proves about each instance, and the trace campus.csv."""

from itertools import combinations
from random import Random

from common import ROOT, named

import gtopt

STUDENTS = "ada ben cai dov eli fay gus hal ida jon kim lou max nia oli pam quin rae sam tao".split()  # noqa: SIM905
SUITES = {
    "tiny": (10, "uniform-4x5x2 uniform-6x7x2 uniform-7x8x3 nested-6x8 cohort-7x6x3 sparse-5x6x2"),
    "small": (10, "uniform-9x12x4 nested-11x12 stream-12x10x4 cohort-9x8x4 cohort-12x8x4 sparse-11x6x2"),
    "paper": (
        6,
        "uniform-15x20x5 uniform-16x20x5 uniform-40x50x5 uniform-41x50x5 uniform-60x100x3 uniform-60x100x5 "
        "uniform-60x100x7 uniform-80x200x15 uniform-100x300x15 uniform-101x300x15",
    ),
    "structured": (
        8,
        "zipf-40x50x5 nested-20x30 nested-40x50 nested-100x30 cohort-30x12x6 cohort-200x16x8 "
        "cohort-1000x20x10 stream-60x40x4 stream-100x30x4 sparse-80x8x2",
    ),
    "frontier": (
        5,
        "nested-200x100 nested-500x40 stream-200x60x5 stream-500x100x6 sparse-300x12x2 cohort-2000x30x16",
    ),
}


def proven(shape: str, seed: int) -> gtopt.Instance:
    instance = named(f"{shape}-{seed}")
    result = gtopt.solve(instance, time_limit=300)
    return gtopt.Instance(
        instance.sets, instance.segments, instance.name, best=result.objective, bound=result.bound
    )


def campus() -> str:
    """Twenty students on one morning, in steps of five minutes. Most meet those at their own table."""
    random, rows = Random(1), set()
    for _ in range(60):
        table = 5 * random.randrange(4)
        near = STUDENTS[table : table + 5] if random.random() < 0.7 else STUDENTS
        group, start = sorted(random.sample(near, random.choice((2, 2, 3, 4)))), random.randrange(35)
        for step in range(start, start + random.choice((1, 1, 2))):
            rows.update((step, *pair) for pair in combinations(group, 2))
    lines = [f"2025-03-17 {9 + step // 12:02}:{5 * (step % 12):02},{a},{b}\n" for step, a, b in sorted(rows)]
    return "".join(["time,person_a,person_b\n", *lines])


if __name__ == "__main__":
    (ROOT / "instances" / "campus.csv").write_text(campus())
    for name, (count, shapes) in SUITES.items():
        instances = [proven(shape, seed) for shape in shapes.split() for seed in range(1, count + 1)]
        packed = ".gz" if name in ("paper", "structured", "frontier") else ""
        gtopt.write(instances, ROOT / "instances" / "suites" / f"{name}.jsonl{packed}")
        print(f"{name}: {sum(each.best == each.bound for each in instances)} of {len(instances)} proven")
