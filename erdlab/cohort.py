"""One study over many people: in parallel, resumable, and unstopped by one person's failure."""

import hashlib
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import mne
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from .errors import DataWarning, InputError
from .fingerprint import SOURCES_AT_IMPORT, fingerprint
from .people import (
    Subject,
    as_people,
    folder_people,
    moabb_people,
    openbci_people,
    physionet_people,
    simulated_people,
)
from .recordings.folders import group_files
from .recordings.trials import Runs
from .storage import is_storable, read_archive, write_archive
from .studies import STUDIES as STUDIES
from .studies import Study, check_study, run_study, study_name

__all__ = [
    "CohortResult",
    "folder_people",
    "group_files",
    "moabb_people",
    "openbci_people",
    "physionet_people",
    "run_cohort",
    "simulated_people",
]
# Python catches warnings for a whole process, so its threads must take turns or swap their people's warnings.
_ONE_PERSON_AT_A_TIME = threading.RLock()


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
    storable: bool = True


Job = Callable[[Subject], _Outcome]


def _analyse(study: Study, person: Subject, options: dict[str, Any]) -> _Outcome:
    # One thread, so that workers do not compete, and results do not depend on how many there are.
    with (
        _ONE_PERSON_AT_A_TIME,
        warnings.catch_warnings(record=True) as caught,
        threadpool_limits(1),
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always", DataWarning)
        try:
            table, failure = _each_session(study, person, options), ""
        except Exception as error:  # whatever went wrong is listed, and the others go on
            table, failure = (
                None,
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}",
            )
    notes = dict.fromkeys(
        str(each.message) for each in caught if issubclass(each.category, DataWarning)
    )
    return _Outcome(person.name, table, list(notes), failure)


def _each_session(study: Study, person: Subject, options: dict[str, Any]) -> pd.DataFrame:
    if isinstance(study, str) and options.get("tasks") is None and person.tasks():
        options = options | {"tasks": person.tasks()}
    tables, errors = [], {}
    for session, runs in person.sessions(study_name(study)).items():
        try:
            table = run_study(study, runs, **options)
        except InputError as error:
            errors[session] = error
        else:
            tables.append(table if session is None else table.assign(session=session))
    if not tables:
        raise next(
            iter(errors.values()), InputError(f"{person.name} has no recordings. Leave them out.")
        )
    for session, reason in errors.items():
        warnings.warn(f"Session {session} was left out: {reason}", DataWarning, stacklevel=2)
    return pd.concat(tables, ignore_index=True)


def _code(study: Study, person: Subject, options: dict[str, Any]) -> str:
    return fingerprint(run_study, study, type(person), dict(sorted(options.items())))


def _job(
    study: Study, options: dict[str, Any], codes: dict[type, str], caller: int, person: Subject
) -> _Outcome:
    """Analyse one person. Another process imports the code anew, and so may not be running the caller's."""
    same_code = (
        not codes or os.getpid() == caller or _code(study, person, options) == codes[type(person)]
    )
    outcome = _analyse(study, person, options)
    if same_code:
        return outcome
    note = "Not stored: the worker's code or settings differ from those loaded here. Restart Python and the workers."
    return outcome._replace(notes=[*outcome.notes, note], storable=False)


def _locally(job: Job, people: Sequence[Subject], n_jobs: int) -> Iterator[_Outcome]:
    waiting = {person.name: person for person in people}
    try:
        jobs = [joblib.delayed(job)(person) for person in people]
        for outcome in joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(jobs):
            del waiting[outcome.name]
            yield outcome
    except BrokenProcessPool:
        # A killed worker takes the pool with it. Halving the rest finds whose data did that.
        rest = list(waiting.values())
        if len(people) == 1:
            yield _Outcome(
                rest[0].name,
                None,
                [],
                "The worker process died, perhaps for lack of memory. Try fewer jobs.",
            )
        else:
            for half in (rest[: len(rest) // 2], rest[len(rest) // 2 :]):
                yield from _locally(job, half, n_jobs)


def _on_cluster(job: Job, people: Sequence[Subject], client: Any) -> Iterator[_Outcome]:
    from distributed import as_completed

    names = {client.submit(job, person, pure=False): person.name for person in people}
    for future in as_completed(list(names)):
        name = names.pop(future)
        yield (
            future.result()
            if future.status == "finished"
            else _Outcome(name, None, [], f"The cluster failed: {future.exception()!r}")
        )


def run_cohort(
    study: Study,
    people: Sequence[Subject] | Sequence[Runs] | Mapping[str, Runs],
    *,
    store: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    client: Any = None,
    progress: bool = True,
    **options: Any,
) -> CohortResult:
    """Run ``study`` on each of ``people``.

    Parameters
    ----------
    study, options
        The name of a study, or your own function ``study(runs, **options)`` that returns a DataFrame. See
        ``erdlab.studies.run_study``; ``detectors=`` enters yours in the detection study.
    people
        From ``physionet_people``, ``openbci_people``, ``moabb_people``, ``simulated_people`` or ``folder_people``,
        each loaded only when its turn comes; or a dict from names to lists of MNE Raw.
    store
        A folder in which each result is kept as it finishes. A later call reuses those whose data, options and code
        (yours too) are unchanged, so a killed run resumes.
    n_jobs, client
        The number of local processes (-1 for all cores); or a Dask ``Client``, whose workers must see the same files.
    """
    check_study(study, options)
    everyone = as_people(people)
    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of processes, or -1 for all cores.")
    one_of_each_kind = {} if store is None else {type(person): person for person in everyone}
    codes: dict[type, str] = {
        kind: _code(study, person, options) for kind, person in one_of_each_kind.items()
    }
    paths = {} if store is None else _places(Path(store), study_name(study), everyone, codes)
    outcomes = {name: outcome for name, path in paths.items() if (outcome := _stored(path))}
    n_reused, waiting = (
        len(outcomes),
        [person for person in everyone if person.name not in outcomes],
    )

    job = partial(_job, study, options, codes, os.getpid())
    finished = (
        _locally(job, waiting, n_jobs) if client is None else _on_cluster(job, waiting, client)
    )
    for outcome in tqdm(
        finished,
        study_name(study),
        len(everyone),
        initial=n_reused,
        disable=not progress,
        unit="person",
    ):
        outcomes[outcome.name] = _store(outcome, paths[outcome.name]) if paths else outcome
    return _gather(everyone, outcomes, n_reused)


def _places(
    store: Path, study: str, people: list[Subject], codes: dict[type, str]
) -> dict[str, Path]:
    try:
        store.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The store {store} cannot be made ({error.strerror}). Choose a writable folder."
        ) from error
    shared = [
        SOURCES_AT_IMPORT,
        *(version(name) for name in ("mne", "numpy", "scikit-learn", "scipy")),
    ]
    prefix, places = re.sub(r"\W", "", study)[:40], {}
    for person in people:
        # Named by content alone, so that no person's name becomes part of a path.
        content = ascii([*shared, codes[type(person)], person.name, person.fingerprint()])
        places[person.name] = (
            store / f"{prefix}-{hashlib.sha256(content.encode()).hexdigest()[:24]}.erdlab"
        )
    return places


def _store(outcome: _Outcome, path: Path) -> _Outcome:
    if outcome.table is None or not outcome.storable:
        return outcome
    if not is_storable(outcome.table):
        note = "Not stored: only columns of numbers, text or True and False, with names that are text, can be."
        return outcome._replace(notes=[*outcome.notes, note])
    write_archive(
        path, "result", {"name": outcome.name, "table": outcome.table, "notes": outcome.notes}
    )
    return outcome


def _stored(path: Path) -> _Outcome | None:
    try:
        return _Outcome(**read_archive(path, "result"))
    except InputError:
        return None


def _gather(people: list[Subject], outcomes: dict[str, _Outcome], n_reused: int) -> CohortResult:
    tables, failures, notes = [], [], []
    for person in people:
        name, table, messages, failure, _ = outcomes[person.name]
        notes += [(name, message) for message in messages]
        if table is None:
            failures.append((name, failure))
        else:
            first = ["subject", "origin", *["session"] * ("session" in table)]
            tables.append(
                table.assign(subject=name, origin=person.origin)[
                    list(dict.fromkeys([*first, *table]))
                ]
            )
    if failures:
        warnings.warn(
            f"{len(failures)} of {len(people)} people failed; see .failures.",
            DataWarning,
            stacklevel=3,
        )
    everyone = (
        pd.concat(tables, ignore_index=True)
        if tables
        else pd.DataFrame(columns=["subject", "origin"])
    )
    columns = ["subject", "message"]
    return CohortResult(
        everyone,
        pd.DataFrame(failures, columns=columns),
        pd.DataFrame(notes, columns=columns),
        n_reused,
    )
