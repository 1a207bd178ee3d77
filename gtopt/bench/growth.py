"""How much is held round by round: kept with each run under a timing, and averaged over a group."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from gtopt.base.output import PathLike
from gtopt.bench.folder import read_curves
from gtopt.bench.rows import Ran
from gtopt.result import Result
from gtopt.scores import BEST, FLOODING, Growth

_POINTS = 100  # of a run's curve
_MOST_GROUPS = 4


def kept(result: Result, with_flooding: bool) -> dict[str, Any]:
    """What a run's outcome keeps. Of a long curve, that is the last point in each hundredth of the time."""
    from gtopt.core.flooding import flooding_growth

    instance, last = result.instance, result.rounds
    thinned = {-(-number * _POINTS // max(1, last)): (number, held) for number, held in result.growth}
    found = {"growth": list(thinned.values()), "whole": len(instance.nodes) * instance._total_size}
    if with_flooding and instance.contacts is not None:
        end = max((contact[3] for contact in instance.contacts.until(instance.rounds)), default=0)
        found["flooding_growth"] = flooding_growth(
            instance, end if instance.contacts.timed else last, _POINTS
        )
    return found


def _mean_shares(curves: list[tuple[Any, int]], rounds: Any) -> list[float]:
    import numpy as np

    total = np.zeros(len(rounds))
    for curve, whole in curves:
        when, held = np.array(curve, float).T
        total += held[np.searchsorted(when, rounds, "right") - 1] / max(1, whole)
    return (total / len(curves)).tolist()


def of_groups(folder: PathLike, runs: Sequence[Ran]) -> list[Growth]:
    """For the first groups whose runs kept their curves."""
    import numpy as np

    groups = list(dict.fromkeys(run.group for run in runs if run.optimum_key))[:_MOST_GROUPS]
    runs = [run for run in runs if run.group in groups and run.own is not None]
    outcomes = read_curves(folder, {key for run in runs for key in (run.key, run.optimum_key)})
    found = []
    for group in groups:
        curves = defaultdict(list)
        own = [run for run in runs if run.group == group and run.key in outcomes]
        for best in (
            outcomes[key] for key in dict.fromkeys(run.optimum_key for run in own) if key in outcomes
        ):
            if "flooding_growth" in best:
                curves[FLOODING].append((best["flooding_growth"], best["whole"]))
            curves[BEST].append((best["growth"], best["whole"]))
        for run in own:
            curves[run.method].append((outcomes[run.key]["growth"], outcomes[run.key]["whole"]))
        if curves:
            last = max(curve[-1][0] for each in curves.values() for curve, _ in each)
            rounds = np.unique(np.linspace(0, last, 2 * _POINTS).astype(np.int64))
            shares = {name: _mean_shares(each, rounds) for name, each in curves.items()}
            found.append(Growth(group, rounds.tolist(), shares))
    return found
