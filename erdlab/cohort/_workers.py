"""Hand people to local processes or to a Dask cluster, and outlive a worker that dies."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import joblib

from ..errors import _warn
from ._store import _Outcome
from .people import Subject

Job = Callable[[Subject], _Outcome]
_POLL_SECONDS = 0.1
# Dask restarts a dead worker within seconds, if it does so at all.
_RESTART_SECONDS = 20.0
_KILLED = "The worker died each time that it ran this person, perhaps for lack of memory."
_NO_WORKER = (
    "No worker is left in the cluster. One person's data may have killed them, as by taking too "
    "much memory. Start workers, and run the study again."
)


def _locally(job: Job, people: Sequence[Subject], n_jobs: int) -> Iterator[_Outcome]:
    """Yield each person's outcome as a local process finishes it."""
    waiting = {person.name: person for person in people}
    try:
        parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
        for outcome in parallel([joblib.delayed(job)(person) for person in people]):
            del waiting[outcome.name]
            yield outcome
    except BrokenProcessPool:
        # A killed worker takes the pool with it. Halving the rest finds whose data did that.
        rest = list(waiting.values())
        if len(people) == 1:
            failure = "The worker process died, perhaps for lack of memory. Try fewer jobs."
            yield _Outcome(rest[0].name, {}, [], failure)
        else:
            middle = len(rest) // 2
            yield from _locally(job, rest[:middle], n_jobs)
            yield from _locally(job, rest[middle:], n_jobs)


def _on_cluster(job: Job, people: Sequence[Subject], client: Any) -> Iterator[_Outcome]:
    """Yield each person's outcome as a Dask worker finishes it."""
    killed = []
    for outcome in _submitted(job, people, client):
        if outcome.failure == _KILLED:
            killed.append(outcome)
        else:
            yield outcome
    if len(killed) < 2:
        yield from killed
        return
    # Dask also blames whoever was waiting on a worker when it died, so each gets a try alone.
    suspects = {outcome.name for outcome in killed}
    for person in people:
        if person.name in suspects:
            yield from _submitted(job, [person], client, had_workers=True)


def _submitted(
    job: Job, people: Sequence[Subject], client: Any, had_workers: bool = False
) -> Iterator[_Outcome]:
    """Submit everyone and watch the workers, since Dask itself waits for a worker for ever."""
    had_workers = had_workers or bool(client.nthreads())
    if people and not had_workers:
        _warn("The cluster has no worker yet. The study waits until one joins.")
    waiting = {person.name: client.submit(job, person, pure=False) for person in people}
    last_seen = time.monotonic()
    while waiting:
        time.sleep(_POLL_SECONDS)
        for name in [name for name in waiting if waiting[name].done()]:
            if outcome := _fetched(name, waiting[name]):
                del waiting[name]  # or else Dask computes it again when its worker dies
                had_workers = True
                yield outcome
        if client.nthreads():
            had_workers = True
            last_seen = time.monotonic()
        elif had_workers and time.monotonic() - last_seen > _RESTART_SECONDS:
            client.cancel(list(waiting.values()))
            yield from (_Outcome(name, {}, [], _NO_WORKER) for name in waiting)
            return


def _fetched(name: str, future: Any) -> _Outcome | None:
    """Return a future's outcome, or None if it has just been lost with its worker."""
    from distributed import KilledWorker

    try:
        return future.result(timeout=_RESTART_SECONDS)
    except TimeoutError:
        return None
    except KilledWorker:
        return _Outcome(name, {}, [], _KILLED)
    except Exception as error:
        return _Outcome(name, {}, [], f"The cluster failed: {error!r}")
