"""Reading: how often it is right, whether damaged files can crash it, and its speed."""

import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median

import drawn
from common import arguments, from_tests, measured, peak_mb, table, timed, wanted
from release import call, released_python

import gtopt


def _read(data: bytes, folder: str) -> gtopt.Instance | None:
    Path(folder, "data").write_bytes(data)
    with suppress(gtopt.InputError):
        return gtopt.read(Path(folder, "data"))
    return None


def verdicts(count: int) -> list[str]:
    """For each generated file, and then each of the repository's own, its layout and how it was read."""
    dresses, found = from_tests("io.dresses"), []
    with tempfile.TemporaryDirectory() as folder:
        for made in map(dresses.sample, range(count)):
            instance = _read(made.data, folder)
            wrong = "also pairs" if dresses.is_also_pairs(made) else "misread"
            verdict = (
                "refused" if instance is None else "right" if dresses.is_right(instance, made) else wrong
            )
            found.append(f"{made.layout}:{verdict}")
        for path in dresses.non_instances():
            found.append(f"code and docs:{'misread' if _read(path.read_bytes(), folder) else 'refused'}")
    return found


def mutations(count: int) -> tuple[object, ...]:
    """Anything but an instance or an `InputError` ends the script."""
    dresses, same = from_tests("io.dresses"), from_tests("io.test_reading")
    others = [
        d if isinstance(d, bytes) else d.encode()
        for d in (*same.SAME.values(), *(u[0] for u in same.UNLABELLED.values()))
    ]
    read, slowest = 0, 0.0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            found: list[object] = []
            data = dresses.mutated(seed, others)
            slowest = max(slowest, timed(lambda data=data, found=found: found.append(_read(data, folder))))
            read += found[0] is not None
    return f"{count:,}", f"{read:,}", f"{count - read:,}", f"{slowest:.2f} s"


def measure(path: str) -> tuple[float, float]:
    def read() -> None:
        with suppress(gtopt.TooLargeError):
            gtopt.read(path)

    return timed(read), peak_mb()


def read_trace(folder: str) -> list[str]:
    times = [timed(gtopt.read, f"{folder}/nodes.json", contacts=f"{folder}/trace.dat") for _ in range(3)]
    return [f"{median(times):.2f} s", f"{peak_mb():.0f} MB"]


def traces(folder: str) -> Iterator[list[str]]:
    gtopt.write(gtopt.generate("uniform", 1000, 50, 5), Path(folder, "nodes.json"))
    Path(folder, "trace.dat").write_text(
        "".join(f"{20 * t} {a} {b}\n" for a, b, t in drawn.meetings(1000, 10**6))
    )
    yield from measured("t i j", read_trace, folder)


def speed(folder: str) -> None:
    table("Speed: a million rows of contacts; median of 3", ["layout", "time", "peak memory"], traces(folder))
    rng, path = random.Random(0), Path(folder, "data.csv")
    path.write_text(
        "user,item\n"
        + "".join(f"user{rng.randrange(10**5)},item{rng.randrange(1000)}\n" for _ in range(10**6))
    )
    release = arguments().release
    pythons = {"now": sys.executable} | ({release: released_python(release)} if release else {})
    runs = [[call(python, measure, str(path)) for python in pythons.values()] for _ in range(7)]
    cells = (
        (name, f"{median(seconds for seconds, _ in own):.2f} s", f"{own[0][1]:.0f} MB")
        for name, own in zip(pythons, zip(*runs))
    )
    table("Speed: a million shuffled pairs; median of 7 processes", ["reader", "time", "peak memory"], cells)

    rows = []
    for name, line in (("matrix", "1,0\n0,1\n"), ("lists", "1 2 3\n2\n"), ("pairs", "a{0},x\nb{0},y\n")):
        with path.open("w") as stream:
            stream.writelines(map(line.format, range(5_000_001)))
        seconds, mb = call(sys.executable, measure, str(path))
        rows.append((name, f"{seconds:.1f} s", f"{mb:.0f} MB"))
    table("Speed: refusing just over ten million nodes", ["layout", "time", "peak memory"], rows)


def accuracy() -> None:
    now, kinds = verdicts(10_000), ("right", "refused", "also pairs", "misread")
    counts, layouts = Counter(now), sorted({each.partition(":")[0] for each in now})
    rows = [[layout, *(counts[f"{layout}:{kind}"] for kind in kinds)] for layout in layouts]
    table("Accuracy: 10,000 generated files, and the repository's own", ["layout", *kinds], rows)
    if release := arguments().release:
        before = call(released_python(release), verdicts, 10_000)
        lost = [k for k, (a, b) in enumerate(zip(before, now)) if a.endswith(":right") and a != b]
        print(f"\nRight in {release} and not now: seeds {lost}")
    table("Accuracy: mutated files", ["files", "read", "refused", "slowest"], [mutations(20_000)])


if __name__ == "__main__":
    if wanted("Accuracy"):
        accuracy()
    if wanted("Speed"):
        with tempfile.TemporaryDirectory() as scratch:
            speed(scratch)
