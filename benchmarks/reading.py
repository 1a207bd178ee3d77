"""Reading a pairs file of 100,000 and of 1,000,000 rows."""

import random
import tempfile
from pathlib import Path
from statistics import median

from common import fresh, peak_mb, table, timed

import gtopt


def measure(path: Path) -> tuple[float, float]:
    return timed(gtopt.read, path), peak_mb()


def at_size(rows: int) -> tuple[float, float]:
    """Ten rows to a node on average, in random order, over 1,000 segments."""
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pairs.csv")
        lines = (f"user{rng.randrange(rows // 10)},item{rng.randrange(1000)}\n" for _ in range(rows))
        path.write_text("user,item\n" + "".join(lines))
        runs = [fresh(measure, path) for _ in range(5)]
    return median(seconds for seconds, _ in runs), max(mb for _, mb in runs)


if __name__ == "__main__":
    small, large = at_size(100_000), at_size(1_000_000)
    rows = [
        (name, f"{s:.2f} s", f"{mb:.0f} MB") for name, (s, mb) in (("100,000", small), ("1,000,000", large))
    ]
    rows.append(("ratio", f"{large[0] / small[0]:.1f}×", f"{large[1] / small[1]:.1f}×"))
    table("A shuffled pairs file; median of 5 fresh processes", ["rows", "time", "peak memory"], rows)
