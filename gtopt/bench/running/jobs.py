"""One run of one method: what a worker is sent, and how it turns that into an outcome."""

import json
import os
import random
import traceback
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gtopt.api import solve
from gtopt.base import clock
from gtopt.bench import growth
from gtopt.bench.running.user_code import UserCode
from gtopt.errors import CertificateError, out_of_memory
from gtopt.instance import Instance
from gtopt.io.results import certificates
from gtopt.methods.table import Heuristic, name_of
from gtopt.result import Result

if TYPE_CHECKING:
    from gtopt.solver.starts import Legal

RunOutcome = dict[str, Any]
"""What runs.jsonl keeps of a run, with a few more keys while it is on its way there."""
GRACE = 2.0
"""The seconds past its time limit that a run gets for the replay of its schedule."""
_SECONDS_PER_NODE = 1e-4  # added to the grace, as that takes longer on a large instance
_OWN_FRAMES = (str(Path(__file__).parents[2]) + os.sep, "<frozen")


class Made(NamedTuple):
    """The schedule that a user's method has made, which is still to be scored."""

    name: str
    schedule: "Legal"


@dataclass(frozen=True)
class Job:
    """One run, as it is sent to a worker.

    Attributes:
        method: The name of a built-in method, a user's code, or what that code has made.
        keep: What to send back beside the figures: any of "schedules" and "certificates".
        combination: Which combination of the swept keywords the user's code is to get.
        files: The digest that each of the user's modules must have.
        is_optimum: Whether this is the search for the instance's optimum, which is not scored.
    """

    instance: Instance
    method: str | UserCode | Made
    seed: int
    time_limit: float
    threads: int
    keep: tuple[str, ...] = ()
    combination: int = 0
    files: dict[str, str | None] = field(default_factory=dict)
    is_optimum: bool = False

    @property
    def longest(self) -> float:
        """The seconds that the whole run may take."""
        return self.time_limit + GRACE + _SECONDS_PER_NODE * len(self.instance.nodes)


def failure(reason: str, final: bool = True) -> RunOutcome:
    """Return the outcome of a failed run. One that is not `final` says nothing about the method."""
    return {"status": "failed", "reason": reason[:2000], "final": final}


def raised(error: BaseException, final: bool) -> RunOutcome:
    """Return the outcome of a run that raised an exception, with the place in the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(_OWN_FRAMES)]
    place = f" ({os.path.basename(theirs[0].filename)}, line {theirs[0].lineno})" if theirs else ""
    found = failure(f"{type(error).__name__}: {error}"[:1000] + place, final)
    return found | {"traceback": "".join(traceback.format_exception(error))[-100_000:]}


def seed_generators(seed: int) -> None:
    """Seed the global generators of Python and numpy, for a method that draws on them."""
    import numpy as np

    random.seed(seed)
    np.random.seed(seed)


def _too_late(job: Job, seconds: float) -> RunOutcome:
    return failure(f"it took {seconds:.3g} s, which is past its time limit of {job.time_limit:g} s")


def _figures(job: Job, result: Result) -> RunOutcome:
    names = "status", "objective", "bound", "proof", "stopped", "rounds", "mean_delay", "cut_short"
    facts = {name: getattr(result, name) for name in names} | {"exchanges": result._head(0)[1]}
    if job.instance._rules.limit_time:
        facts |= growth.kept(result, with_flooding=job.is_optimum)
    notices = [*result.notices, *["it left links unused"] * (result.stopped == "not-maximal")]
    kept = {"schedules": json.dumps(result.to_dict())} if "schedules" in job.keep else {}
    try:
        if "certificates" in job.keep:
            kept["certificates"] = certificates.render(result)
    except CertificateError as error:
        notices.append(str(error))
    return facts | {"kept": kept, "reason": "; ".join(notices)}


def make(job: Job, method: Heuristic) -> RunOutcome:
    """Call a user's method in this process. Return its schedule under the key "made", or else a failure."""
    from gtopt.core.budget import Budget
    from gtopt.core.task import Options
    from gtopt.solver import starts

    clock.leave_out_suspensions()
    seed_generators(job.seed)
    budget = Budget(job.time_limit)
    try:
        schedule = starts.checked(job.instance, method, Options(seed=job.seed), budget)
        assert isinstance(schedule, starts.Legal)
        if budget.reason == "interrupt":
            outcome = failure("it raised KeyboardInterrupt")
        elif schedule.seconds > job.time_limit:
            outcome = _too_late(job, schedule.seconds)
        else:
            outcome = {"made": Made(name_of(method), schedule)}
    except BaseException as error:
        outcome = raised(error, not out_of_memory(error))
    return outcome | {"seconds": round(budget.elapsed(), 6)}


def _result(job: Job, method: str | Made) -> Result:
    if isinstance(method, str):
        certify = "certificates" in job.keep
        return solve(job.instance, method, job.time_limit, job.seed, job.threads, certify=certify)
    from gtopt.core.task import Options
    from gtopt.solver import solving

    options = Options(seed=job.seed, threads=job.threads, method=method.name)
    result = solving.solve(job.instance, method.schedule, None, options, job.time_limit, None)
    return replace(result, seconds=result.seconds + method.schedule.seconds)


def score(job: Job, method: str | Made) -> RunOutcome:
    """Run a built-in method, or replay and bound what a user's method has made."""
    clock.leave_out_suspensions()
    is_scored_run = isinstance(method, str) and not job.is_optimum
    try:
        result = _result(job, method)
        # A built-in method searches up to its limit and stops there, so it is late only after the grace.
        is_late = is_scored_run and result.seconds > job.longest
        outcome = _too_late(job, result.seconds) if is_late else _figures(job, result)
    except Exception as error:
        return raised(error, is_scored_run and not out_of_memory(error))
    return outcome | {"seconds": round(result.seconds, 6)}
