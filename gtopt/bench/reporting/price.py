"""The price of the criterion: the paired difference between the optima without it and with it."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from gtopt.bench.reporting.samples import shortfall
from gtopt.bench.rows import Known, RunTable
from gtopt.rules import GIVE_AND_TAKE, NO_CRITERION
from gtopt.scores import Interval, Price


def _mean(ranges: Sequence[Interval]) -> Interval:
    return fmean(low for low, _ in ranges), fmean(high for _, high in ranges)


def _price(group: str, pairs: Sequence[tuple[Known, Known]]) -> Price:
    # A schedule that keeps the criterion is legal without it, so each side also bounds the other.
    strict = [Known(own.best, min(own.bound, free.bound)) for own, free in pairs]
    loose = [Known(max(own.best, free.best), free.bound) for own, free in pairs]
    both = list(zip(strict, loose))
    return Price(
        group=group,
        instances=len(pairs),
        proven=sum(own.best == own.bound and free.best == free.bound for own, free in both),
        with_criterion=_mean(strict),
        without_criterion=_mean(loose),
        difference=_mean([(max(0, free.best - own.bound), free.bound - own.best) for own, free in both]),
        share=_mean(
            [(max(0, shortfall(own.bound, free.best)), shortfall(own.best, free.bound)) for own, free in both]
        ),
    )


def find(table: RunTable) -> list[Price]:
    """Return the price for each group whose instances were also solved without the criterion."""
    runs = [run for run in table.runs if run.instance in table.known]
    without = {
        run.pair_key: table.known[run.instance]
        for run in runs
        if table.factors[run.group].criterion == NO_CRITERION
    }
    pairs: dict[str, dict[str, tuple[Known, Known]]] = defaultdict(dict)
    for run in runs:
        if table.factors[run.group].criterion == GIVE_AND_TAKE and run.pair_key in without:
            pairs[run.group][run.pair_key] = table.known[run.instance], without[run.pair_key]
    return [
        _price(group.removesuffix(f" [criterion={GIVE_AND_TAKE}]"), list(each.values()))
        for group, each in pairs.items()
    ]
