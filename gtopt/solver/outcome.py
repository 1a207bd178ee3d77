"""From what the methods claim to a `Result`, by way of the verifier."""

from typing import NamedTuple

from gtopt.base.masks import to_masks
from gtopt.core.bits import pack
from gtopt.core.budget import Budget
from gtopt.core.spreading import flood
from gtopt.core.task import Options, Scoreboard, Task
from gtopt.core.timing import contacts_of, timing_of
from gtopt.errors import BUG, ScheduleError, SolverError
from gtopt.instance import Instance, Schedule
from gtopt.jit.language import Array
from gtopt.proof import bulk
from gtopt.result import Positions, Progress, Proof, Result
from gtopt.verifier import Replay, verify

_BULK_STEPS = 20_000  # below this the plain replay is as quick


class Ending(NamedTuple):
    """Why a method ended as it did, in the words of `Result`."""

    stopped: str | None = None
    notices: tuple[str, ...] = ()
    cut_short: bool = False
    reason: str = ""
    proof: Proof | None = None
    rounds_bound: int | None = None
    own: int | None = None


def ending_of(tasks: list[Task], notices: list[str], options: Options, budget: Budget) -> Ending:
    unproven = [task for task in tasks if task.gap]
    # In a portfolio, the other engines go on when one gives up.
    gave_up = [task.gave_up for task in unproven if task.gave_up and not options.shared]
    stopped = (budget.reason if unproven else None) or next((word for word, _ in gave_up), None)
    return Ending(stopped, tuple(dict.fromkeys([*notices, *(notice for _, notice in gave_up)])))


def _replay(instance: Instance, name: str, steps: Array) -> tuple[Schedule | Positions, Replay]:
    positions = Positions(instance, steps)
    if len(steps) >= _BULK_STEPS and (replay := bulk.replay(instance, steps)) is not None:
        return positions, replay
    schedule = positions.labelled()
    try:
        return schedule, verify(instance, schedule)
    except ScheduleError as error:
        raise SolverError(f"{name} gave an illegal schedule ({error}); {BUG}") from None


def _flooding(instance: Instance) -> int | None:
    if instance.contacts is None:
        return None
    timing = timing_of(len(instance.nodes), instance.rounds, contacts_of(instance._rules))
    return instance._worth(
        to_masks(flood(timing, pack(instance.masks, len(instance.segments)), mutual=False))
    )


def replayed(
    instance: Instance,
    name: str,
    steps: Array,
    ending: Ending,
    tasks: list[Task],
    board: Scoreboard,
    options: Options,
) -> Result:
    schedule, replay = _replay(instance, name, steps)
    if not replay.maximal or replay.objective != board.best or replay.objective > board.bound:
        raise SolverError(
            f"{name} claims {board.best} with the bound {board.bound}, but replays as {replay}; {BUG}"
        )
    proofs = {word for task in tasks for word in task.proof.split("+")}
    states = [task.states for task in tasks if task.states is not None]
    unproven_rounds = board.budget.reason and ending.rounds_bound not in (None, replay.rounds)
    seconds = board.budget.elapsed()
    return Result(
        method=name,
        seed=options.seed,
        schedule=schedule,
        bound=board.bound,
        proof="+".join(sorted(proofs)) or "no-links",
        seconds=seconds,
        stopped="interrupt"
        if board.budget.reason == "interrupt"
        else ending.stopped or ("time" if unproven_rounds else None),
        cut_short=ending.cut_short,
        states=sum(states) if states or name == "dp" else None,
        notices=ending.notices,
        trace=(*board.trace, Progress(seconds, board.best, board.bound)),
        rounds_bound=ending.rounds_bound,
        _flooding=_flooding(instance),
        _own=ending.own,
        _replay=replay,
        _reason=ending.reason,
        _proof=ending.proof,
    )
