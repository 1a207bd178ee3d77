"""The means and intervals of a set of runs."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

from gtopt.bench.reporting.statistics import mean_interval, shortfall_interval, wilson_interval
from gtopt.bench.rows import Key, Known, Ran
from gtopt.result import delivery_ratio
from gtopt.scores import Cost, Delivery, Interval, Overall, Rank, Score, Spread, Worst


class Sample:
    """Some runs. Seeds on one instance are not independent, so the units are instances, if several."""

    def __init__(self, runs: list[Ran], known: Mapping[Key, Known]) -> None:
        self.runs, self.known = runs, known
        self.by_instance: dict[Key, list[Ran]] = defaultdict(list)
        for run in runs:
            self.by_instance[run.instance].append(run)
        self.units = list(self.by_instance.values()) if len(self.by_instance) > 1 else [[run] for run in runs]

    def of(self, measure: Callable[[Ran], float]) -> list[float]:
        """Return the mean of a measure in each unit."""
        return [fmean(map(measure, unit)) for unit in self.units]

    def short(self, run: Ran) -> float:
        """Return a run's shortfall from the best known objective."""
        return shortfall(run.objective, self.known[run.instance].best)

    def interval(self) -> Interval | None:
        """Return Gaffke's interval for the mean shortfall. At worst, a run gains nothing."""
        worst = max(shortfall(run.held, self.known[run.instance].best) for run in self.runs)
        return shortfall_interval(self.of(self.short), worst)

    def student(self) -> Interval | None:
        """Return Student's interval for the mean shortfall."""
        return _from_zero(mean_interval(self.of(self.short)))

    def short_of_bound(self, run: Ran) -> float:
        """Return a run's shortfall from the best known bound."""
        return shortfall(run.objective, self.known[run.instance].bound)

    def is_best(self, run: Ran) -> bool:
        """Whether a run reaches the best known objective."""
        return run.record is not None and run.objective == self.known[run.instance].best

    def overall(self) -> Overall:
        """Return the figures of all the instances, whether they are proven or not."""
        known, each = self.known, self.by_instance.values()
        has_flooding = all(run.flooding is not None for run in self.runs)
        return Overall(
            shortfalls=[(fmean(map(self.short, own)), fmean(map(self.short_of_bound, own))) for own in each],
            interval=self.student(),
            success=fmean(self.of(self.is_best)) if all(is_proven(run, known) for run in self.runs) else None,
            objective=fmean(self.of(lambda run: run.objective)),
            optimum=(
                fmean(known[key].best for key in self.by_instance),
                fmean(known[key].bound for key in self.by_instance),
            ),
            flooding=fmean(self.of(lambda run: run.flooding or 0)) if has_flooding else None,
        )

    def rank(self) -> Rank:
        """Return the figures of one method's runs, in which each independent draw counts once."""
        draws = defaultdict(list)
        for run in self.runs:
            draws[run.draw].append(run)
        short, at_most, best = (
            [fmean(map(measure, own)) for own in draws.values()]
            for measure in (self.short, self.short_of_bound, self.is_best)
        )
        interval = _from_zero(mean_interval(short))
        return Rank(self.runs[0].method, (fmean(short), fmean(at_most)), interval, fmean(best), len(draws))

    def spread(self) -> Spread:
        """Return the shortfall of each instance, and the worst run."""
        worst = max(self.runs, key=self.short)
        name, content = worst.instance
        shortfalls = [fmean(map(self.short, unit)) for unit in self.by_instance.values()]
        return Spread(
            shortfalls,
            self.interval(),
            Worst(self.short(worst), name, worst.seed, content, worst.key),
            self.student(),
        )

    def cost(self) -> Cost:
        """Return the mean rounds and exchanges of the runs that gave a schedule."""
        made = Sample([run for run in self.runs if run.record is not None], self.known)
        left_links = sum(run.left_links for run in made.runs)
        if not made.runs or any(run.rounds is None for run in made.runs):
            return Cost(left_links=left_links)
        rounds, exchanges = made.of(lambda run: run.rounds or 0), made.of(lambda run: run.exchanges or 0)
        return Cost(fmean(rounds), fmean(exchanges), left_links)

    def measured(self, score: Score) -> Score:
        """Fill in a score's means."""
        known = self.known
        objectives = self.of(lambda run: run.objective)
        success = fmean(self.of(self.is_best))
        timed = [run for run in self.runs if run.seconds is not None]
        from_bound = self.of(self.short_of_bound)
        return score._replace(
            best=fmean(self.of(lambda run: known[run.instance].best)),
            mean=fmean(objectives),
            mean_interval=mean_interval(objectives),
            success=success if score.proven else None,
            success_interval=wilson_interval(success, len(objectives)) if score.proven else None,
            shortfall=(fmean(self.of(self.short)), fmean(from_bound)),
            seconds=fmean(Sample(timed, known).of(lambda run: run.seconds or 0)) if timed else None,
        )


def _from_zero(interval: Interval | None) -> Interval | None:
    return None if interval is None else (max(0, interval[0]), min(1, interval[1]))


def shortfall(value: int, best: int) -> float:
    """Return the share by which a value falls short of the best."""
    return 1 - value / best if best else 0


def is_proven(run: Ran, known: Mapping[Key, Known]) -> bool:
    """Whether the optimum of a run's instance is proven."""
    return run.instance in known and known[run.instance].best == known[run.instance].bound


def _ratio(run: Ran, objective: int) -> float:
    return delivery_ratio(objective, run.held, run.whole or 0)


def _mean_delay(
    runs: Sequence[Ran], known: Mapping[Key, Known], delay: Callable[[Ran], float | None]
) -> float | None:
    """Average a delay over the runs that have one, which are those that delivered something."""
    timed = [run for run in runs if delay(run) is not None]
    return fmean(Sample(timed, known).of(lambda run: delay(run) or 0)) if timed else None


def delivery_of(runs: Sequence[Ran], known: Mapping[Key, Known]) -> Delivery | None:
    """Return one method's mean delivery ratio and delay, or None if no run has them."""
    if not (runs := [run for run in runs if run.whole is not None]):
        return None
    ratios = Sample(runs, known).of(lambda run: _ratio(run, run.objective))
    # A run that is reused from an older folder has no delay, and the others alone would mislead.
    is_recorded = all(run.delay is not None or run.objective == run.held for run in runs)
    delay = _mean_delay(runs, known, lambda run: run.delay) if is_recorded else None
    return Delivery(fmean(ratios), mean_interval(ratios), delay, lost=sum(run.record is None for run in runs))


def best_delivery_of(runs: Sequence[Ran], known: Mapping[Key, Known]) -> Delivery | None:
    """Return the mean delivery of the best known schedules, on the instances of these runs."""
    each = list(
        {run.instance: run for run in runs if run.instance in known and run.whole is not None}.values()
    )
    if not each:
        return None
    ratios = [_ratio(run, known[run.instance].best) for run in each]
    most = fmean(_ratio(run, known[run.instance].bound) for run in each)
    is_recorded = all(run.optimum_delay is not None or known[run.instance].best == run.held for run in each)
    delay = _mean_delay(each, known, lambda run: run.optimum_delay) if is_recorded else None
    return Delivery(fmean(ratios), mean_interval(ratios), delay, most)


def flooding_delivery_of(runs: Sequence[Ran], known: Mapping[Key, Known]) -> Delivery | None:
    """Return the mean delivery of flooding on the instances of these runs, if all of them record it."""
    each = list({run.instance: run for run in runs}.values())
    if any(run.flooding is None for run in each):
        return None
    ratios = [_ratio(run, run.flooding or 0) for run in each]
    return Delivery(
        fmean(ratios), mean_interval(ratios), _mean_delay(each, known, lambda run: run.flooding_delay)
    )
