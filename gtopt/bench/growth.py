"""How much is held round by round: kept with each run under a deadline or contacts, and averaged by group."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from gtopt.base.output import PathLike
from gtopt.bench.folder import read_outcomes
from gtopt.bench.rows import Ran, RunTable
from gtopt.result import Result
from gtopt.scores import BEST, FLOODING, Growth

_POINTS = 200  # of a run's curve
_MOST_GROUPS = 6


def kept(result: Result, with_flooding: bool) -> dict[str, Any]:
    """Return the curves that a run's outcome keeps. A long curve is thinned, to points that lie on it."""
    from gtopt.core.flooding import flooding_growth

    instance, last = result.instance, result.rounds
    thinned = {-(-number * _POINTS // max(1, last)): (number, held) for number, held in result.growth}
    found = {"growth": list(thinned.values()), "whole": len(instance.nodes) * instance._total_size}
    if with_flooding and instance.contacts is not None:
        end = max((contact[3] for contact in instance.contacts.until(instance.rounds)), default=0)
        if not instance.contacts.timed:  # flooding has then ended after one hop for each node
            end = min(end, len(instance.nodes))
        found["flooding_growth"] = flooding_growth(instance, end, _POINTS, range(min(end, _POINTS // 4)))
    return found


def _shares(outcome: Mapping[str, Any], name: str, rounds: Any, optimum: Mapping[str, Any]) -> Any:
    """Return the share of everything that a curve holds after each of the rounds.

    Flooding is known only at some rounds. Each curve is read at the latest of those, since one that was read
    later could seem to lie above flooding.
    """
    import numpy as np

    if "flooding_growth" in optimum:
        known = np.array([when for when, _ in optimum["flooding_growth"]])
        rounds = np.where(rounds > known[-1], rounds, known[np.searchsorted(known, rounds, "right") - 1])
    when, held = np.array(outcome[name], float).T
    return held[np.searchsorted(when, rounds, "right") - 1] / max(1, outcome["whole"])


def _of_group(
    runs: Sequence[Ran], outcomes: Mapping[str, Mapping[str, Any]]
) -> tuple[list[int], dict[str, list[float]]]:
    """Average the curves over the instances for which every method has one, so that they can be compared."""
    import numpy as np

    # A failed run stays at what was held at the start.
    own = {
        run.key: outcomes[run.key]
        if run.record
        else {"growth": [(0, run.held)], "whole": outcomes[run.optimum_key]["whole"]}
        for run in runs
        if run.optimum_key in outcomes and (run.record is None or run.key in outcomes)
    }
    methods = {run.method for run in runs if run.key in own}
    lacking = {run.optimum_key for run in runs if run.method in methods and run.key not in own}
    runs = [run for run in runs if run.method in methods and run.optimum_key not in lacking]
    curves = defaultdict(list)
    for optimum in (outcomes[key] for key in dict.fromkeys(run.optimum_key for run in runs)):
        if "flooding_growth" in optimum:
            curves[FLOODING].append((optimum, "flooding_growth", optimum))
        curves[BEST].append((optimum, "growth", optimum))
    for run in runs:
        curves[run.method].append((own[run.key], "growth", outcomes[run.optimum_key]))
    last = max((outcome[name][-1][0] for each in curves.values() for outcome, name, _ in each), default=0)
    rounds = np.unique(np.linspace(0, last, 2 * _POINTS).astype(np.int64))
    shares = {
        line: np.mean(
            [_shares(outcome, name, rounds, optimum) for outcome, name, optimum in each], axis=0
        ).tolist()
        for line, each in curves.items()
    }
    return rounds.tolist(), shares


def of_groups(folder: PathLike, table: RunTable) -> list[Growth]:
    """Return the mean curves of the first groups whose runs kept theirs."""
    groups = list(dict.fromkeys(run.group for run in table.runs if run.optimum_key))[:_MOST_GROUPS]
    runs = [run for run in table.runs if run.group in groups]
    outcomes = read_outcomes(folder, {key for run in runs for key in (run.key, run.optimum_key)})
    outcomes = {key: outcome for key, outcome in outcomes.items() if "growth" in outcome}
    found = [
        Growth(
            group,
            *_of_group([run for run in runs if run.group == group], outcomes),
            table.factors[group].slot_seconds,
        )
        for group in groups
    ]
    return [growth for growth in found if growth.shares]
