"""One study over many people: in parallel, resumable, and unstopped by one person's failure."""

import hashlib
import os
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import mne
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from .errors import DataWarning, InputError, check_choice
from .people import Subject, folder_people, physionet_people, simulated_people
from .storage import read_archive, write_archive
from .studies import STUDIES, run_study

__all__ = ["CohortResult", "folder_people", "physionet_people", "run_cohort", "simulated_people"]


@dataclass(frozen=True)
class CohortResult:
    """``table`` has every person's rows, with ``subject`` and ``origin``. ``failures`` and ``notes`` (the warnings)
    have ``subject`` and ``message``. ``n_reused`` counts the people who came from the store.
    """

    table: pd.DataFrame
    failures: pd.DataFrame
    notes: pd.DataFrame
    n_reused: int


class _Outcome(NamedTuple):
    name: str
    table: pd.DataFrame | None
    notes: list[str]
    failure: str = ""


def _analyse(study: str, person: Subject, options: dict[str, Any]) -> _Outcome:
    # One thread, so that workers do not compete, and results do not depend on how many there are.
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1), mne.use_log_level("warning"):
        warnings.simplefilter("always", DataWarning)
        try:
            table, failure = run_study(study, person.load(study), **options), ""
        except Exception as error:  # whatever went wrong is listed, and the others go on
            table, failure = None, str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    notes = dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, DataWarning))
    return _Outcome(person.name, table, list(notes), failure)


def _locally(study: str, people: Sequence[Subject], options: dict[str, Any], n_jobs: int) -> Iterator[_Outcome]:
    waiting = {person.name: person for person in people}
    try:
        jobs = [joblib.delayed(_analyse)(study, person, options) for person in people]
        for outcome in joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(jobs):
            del waiting[outcome.name]
            yield outcome
    except BrokenProcessPool:
        # A killed worker takes the pool with it. Halving the rest finds whose data did that.
        rest = list(waiting.values())
        if len(people) == 1:
            yield _Outcome(
                rest[0].name, None, [], "The worker process died, perhaps for lack of memory. Try fewer jobs."
            )
        else:
            for half in (rest[: len(rest) // 2], rest[len(rest) // 2 :]):
                yield from _locally(study, half, options, n_jobs)


def _on_cluster(study: str, people: Sequence[Subject], options: dict[str, Any], client: Any) -> Iterator[_Outcome]:
    from distributed import as_completed

    names = {client.submit(_analyse, study, person, options, pure=False): person.name for person in people}
    for future in as_completed(list(names)):
        name = names.pop(future)
        yield (
            future.result()
            if future.status == "finished"
            else _Outcome(name, None, [], f"The cluster failed: {future.exception()!r}")
        )


@cache
def _code_fingerprint() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    libraries = [version(name) for name in ("mne", "numpy", "scikit-learn", "scipy")]
    return joblib.hash([libraries, *(path.read_bytes() for path in sources)])


def run_cohort(
    study: str,
    people: Sequence[Subject],
    *,
    store: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    client: Any = None,
    progress: bool = True,
    **options: Any,
) -> CohortResult:
    """Run ``study`` (see ``erdlab.studies.run_study``, which gets ``options``) on each of ``people``.

    Parameters
    ----------
    people
        From ``physionet_people``, ``simulated_people`` or ``folder_people``. Each is loaded only when its turn comes.
    store
        A folder in which each result is kept as it finishes. A later call reuses those whose data, options and code
        are unchanged, so a killed run resumes.
    n_jobs, client
        The number of local processes (-1 for all cores); or a Dask ``Client``, whose workers must see the same files.
    """
    check_choice(STUDIES, study=study)
    people = list(people)
    if (
        not people
        or not all(isinstance(person, Subject) for person in people)
        or len({person.name for person in people}) < len(people)
    ):
        raise InputError(
            "people must be different people, at least one. Make them with physionet_people, simulated_people or "
            "folder_people."
        )
    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of processes, or -1 for all cores.")
    paths = {} if store is None else _places(Path(store), study, people, options)
    outcomes = {name: outcome for name, path in paths.items() if (outcome := _stored(path))}
    n_reused, waiting = len(outcomes), [person for person in people if person.name not in outcomes]
    finished = (
        _locally(study, waiting, options, n_jobs) if client is None else _on_cluster(study, waiting, options, client)
    )
    for outcome in tqdm(finished, study, len(people), initial=n_reused, disable=not progress, unit="person"):
        outcomes[outcome.name] = outcome
        if paths and outcome.table is not None:
            write_archive(paths[outcome.name], "result", outcome._asdict())
    return _gather(people, outcomes, n_reused)


def _places(store: Path, study: str, people: list[Subject], options: dict[str, Any]) -> dict[str, Path]:
    try:
        store.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The store {store} cannot be made ({error.strerror}). Choose a writable folder.") from error
    shared = joblib.hash([study, sorted(options.items()), _code_fingerprint()])
    # Named by content alone, so that no person's name becomes part of a path.
    keys = {
        person.name: hashlib.sha256(f"{shared}{person.name}{person.fingerprint()}".encode(errors="replace")).hexdigest()
        for person in people
    }
    return {name: store / f"{study}-{key[:24]}.erdlab" for name, key in keys.items()}


def _stored(path: Path) -> _Outcome | None:
    try:
        return _Outcome(**read_archive(path, "result"))
    except InputError:
        return None


def _gather(people: list[Subject], outcomes: dict[str, _Outcome], n_reused: int) -> CohortResult:
    tables, failures, notes = [], [], []
    for person in people:
        name, table, messages, failure = outcomes[person.name]
        notes += [(name, message) for message in messages]
        if table is None:
            failures.append((name, failure))
        else:
            tables.append(table.assign(subject=name, origin=person.origin)[["subject", "origin", *table]])
    if failures:
        warnings.warn(f"{len(failures)} of {len(people)} people failed; see .failures.", DataWarning, stacklevel=3)
    everyone = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["subject", "origin"])
    columns = ["subject", "message"]
    return CohortResult(
        everyone, pd.DataFrame(failures, columns=columns), pd.DataFrame(notes, columns=columns), n_reused
    )
