"""From what the methods claim to a `Result`, by way of the verifier."""

from typing import NamedTuple

from gtopt.core.budget import Budget
from gtopt.core.task import Options, Scoreboard, Task
from gtopt.errors import BUG, ScheduleError, SolverError
from gtopt.instance import Instance, Schedule
from gtopt.jit.language import Array
from gtopt.methods.engines import named
from gtopt.proof import bulk
from gtopt.result import Positions, Progress, Proof, Result
from gtopt.verifier import Replay, verify


class Ending(NamedTuple):
    """Why a method ended as it did, in the words of `Result`."""

    stopped: str | None = None
    notices: tuple[str, ...] = ()
    cut_short: bool = False
    reason: str = ""
    proof: Proof | None = None
    rounds_bound: int | None = None
    flooding: int | None = None
    stated: tuple[int, ...] | None = None
    """The rounds of a schedule that keeps its own, and is scored as it stands."""


def ending_of(tasks: list[Task], notices: list[str], options: Options, budget: Budget) -> Ending:
    """Say why the engines stopped, and collect their notices."""
    unproven = [task for task in tasks if task.gap]
    # In a portfolio, the other engines go on when one gives up.
    gave_up = [task.gave_up for task in unproven if task.gave_up and not options.shared]
    stopped = (budget.reason if unproven else None) or next((word for word, _ in gave_up), None)
    return Ending(stopped, tuple(dict.fromkeys([*notices, *(notice for _, notice in gave_up)])))


def _replay(
    instance: Instance, options: Options, steps: Array, stated: tuple[int, ...] | None
) -> tuple[Schedule | Positions, Replay]:
    positions = Positions(instance, steps)
    is_long = stated is None and len(steps) >= bulk.FEWEST_STEPS
    if is_long and (replay := bulk.replay(instance, steps)) is not None:
        return positions, replay
    schedule = positions.labelled()
    timed = schedule if stated is None else [(*pair, when) for pair, when in zip(schedule, stated)]
    try:
        return schedule, verify(instance, timed)
    except ScheduleError as error:
        raise SolverError(f"{options.method} gave an illegal schedule ({error}); {BUG}") from None


def _stopped(ending: Ending, replay: Replay, budget: Budget) -> str | None:
    if budget.reason == "interrupt":
        return "interrupt"
    if ending.stopped is None and budget.reason and ending.rounds_bound not in (None, replay.rounds):
        return "time"
    return ending.stopped


def _ending_of_heuristic(ending: Ending, replay: Replay, name: str) -> Ending:
    """Say whether a heuristic finished, chose to leave links, or was cut short."""
    if replay.maximal:
        return ending._replace(stopped=None)
    if ending.stopped is None:
        # A schedule with rounds of its own may pass links by, as a protocol that waits does.
        return ending._replace(stopped="not-maximal" if ending.stated is None else None)
    notice = f"{name} was cut short ({ending.stopped}), so this is only what it had reached by then"
    return ending._replace(cut_short=True, notices=(*ending.notices, notice))


def replayed(
    instance: Instance,
    steps: Array,
    ending: Ending,
    tasks: list[Task],
    board: Scoreboard,
    options: Options,
    is_heuristic: bool,
) -> Result:
    """Verify a schedule against what the engines claim, and build the result."""
    name = options.method
    schedule, replay = _replay(instance, options, steps, ending.stated)
    if is_heuristic:
        ending = _ending_of_heuristic(ending, replay, name)
    as_claimed = is_heuristic or (replay.maximal and replay.objective == board.best)
    if not as_claimed or replay.objective > board.bound:
        raise SolverError(
            f"{name} claims {board.best} with the bound {board.bound}, but replays as {replay}; {BUG}"
        )
    notices = ending.notices
    if instance.contacts is not None and ending.flooding is None:
        notices += ("the figure for flooding is left out, as it would exceed the time limit",)
    proofs = {word for task in tasks for word in task.proof.split("+")}
    if len(proofs) > 1:
        proofs.discard("trivial")
    states = [task.states for task in tasks if task.states is not None]
    seconds = board.budget.elapsed()
    return Result(
        method=name,
        seed=options.seed,
        schedule=schedule,
        bound=board.bound,
        proof="+".join(sorted(proofs)) or "no-links",
        seconds=seconds,
        stopped=_stopped(ending, replay, board.budget),
        cut_short=ending.cut_short,
        states=sum(states) if states or any(row.reports_states for row in named(name)) else None,
        notices=notices,
        trace=(*board.trace, Progress(seconds, replay.objective, board.bound)),
        rounds_bound=ending.rounds_bound,
        _flooding=ending.flooding,
        _stated=ending.stated,
        _replay=replay,
        _reason=ending.reason,
        _proof=ending.proof,
    )
