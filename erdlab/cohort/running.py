"""One study over many people: in parallel, resumable, and unstopped by one person's failure.

This module only runs things. ``studies`` says what is measured on one person, and ``people`` says
who they are and how their runs are loaded. Its functions that describe people are offered here too.
"""

import os
import threading
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from .._utils._study_context import _Kept, _reusing
from .._utils.arguments import _as_text, check_choice
from ..errors import DataWarning, InputError, _warn
from ..recordings.repeats import _shared_recordings, _sketches
from ..recordings.trials import Runs
from ._details import _events, _onset_traces
from ._measuring import _Tables
from ._other_people import _AmongOthers, _each_among_others, _look_over_everyone, _runs_to_fit_on
from ._store import _code, _Outcome, _places, _store, _stored
from ._workers import Job as Job  # released from this module
from ._workers import _locally, _on_cluster
from .fingerprint import _unreadable_type
from .people import Subject, _Files, as_people
from .studies import Study, _as_one_table, _measure, _record_of, check_study, study_name

# Python catches warnings for a whole process, so its threads must take turns or swap their
# people's warnings.
_ONE_PERSON_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class CohortResult:
    """What ``run_cohort`` returns. Each parameter is also an attribute.

    Parameters
    ----------
    table : pandas.DataFrame
        Every person's rows: the ``subject``, the ``origin`` of their EEG, the ``session`` if the
        data set has sessions, and then the study's own columns.
    failures : pandas.DataFrame
        A row for each ``subject`` who could not be analysed, with the cause as ``message``.
    notes : pandas.DataFrame
        A row for each warning: its ``subject`` and its ``message``.
    n_reused : int
        How many people came from the store.
    scores : pandas.DataFrame or None, default None
        For the detection study, the table of ``run_controls`` with a row for each person, session
        and detector.
    details : dict of str to pandas.DataFrame, default {}
        What the report says of each ``subject`` beside the scores. ``"events"`` counts their runs
        and events, each with its role. The detection study adds ``"detectors"`` (the settings in
        force), ``"quality"``, ``"erd"``, ``"spectrum"``, ``"patterns"`` and ``"evoked"``. The
        study of sessions adds ``"erd_by_hand"``, and the other three their ``"protocol"``. With
        measured movements, ``"onsets"`` holds their channel.
    options : dict or None, default None
        The options with which the study was run, if they are known.
    """

    table: pd.DataFrame
    failures: pd.DataFrame
    notes: pd.DataFrame
    n_reused: int
    scores: pd.DataFrame | None = None
    details: dict[str, pd.DataFrame] = field(default_factory=dict)
    options: dict[str, Any] | None = None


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
    """Run a study on each of many people. Whoever fails is listed, and the others go on.

    Parameters
    ----------
    study : {"detection", "sequential", "mrcp", "electrodes", "sessions"} or callable
        The name of a study, or your own function ``study(runs, **options)`` that returns a
        DataFrame. See ``erdlab.cohort.run_study``.
    people : list of Subject, dict of str to list of mne.io.Raw, or list of lists of mne.io.Raw
        From ``physionet_people``, ``openbci_people``, ``moabb_people``, ``simulated_people`` or
        ``folder_people``, each loaded only when its turn comes; or each person's runs in memory.
    store : path-like or None, default None
        A folder in which each result is kept as it finishes. A later call reuses those whose data,
        options and code (yours too) are unchanged, so a killed run resumes. If any of these holds
        something that cannot be read, such as an open file, ``notes`` says that it was not kept.
    n_jobs : int, default 1
        The number of local processes; -1 for all cores.
    client : distributed.Client or None, default None
        A Dask client to run on in their place. Its workers must see the same files. If they have
        all been gone for 20 s, the people who were still waiting are listed as failed.
    progress : bool, default True
        Show a progress bar.
    **options : dict
        The study's options, which ``run_study`` lists. ``detectors=`` enters yours in the
        detection study. That study also takes ``split``: ``"run"`` (the default) holds out each of
        a person's runs in turn, and ``"session"`` each of their sessions. ``"person"`` fits on
        everyone else, and so holds everyone's EEG in memory at once, up to ``ERDLAB_MAX_MB``.

    Returns
    -------
    CohortResult
        The ``table`` of everyone's rows, the ``failures``, the warnings as ``notes``, and
        ``n_reused``.

    Raises
    ------
    InputError
        If ``study``, ``people`` or ``n_jobs`` is unsuitable, the store cannot be written, or
        ``split="person"`` would take too much memory.

    Warns
    -----
    DataWarning
        If anyone failed.

    Examples
    --------
    A study of your own, run twice. The second time, nothing is computed.

    >>> from tempfile import TemporaryDirectory
    >>> import pandas as pd
    >>> from erdlab.cohort import run_cohort, simulated_people
    >>> def count_runs(runs):
    ...     return pd.DataFrame({"n_runs": [len(runs)]})
    >>> people = simulated_people(2, n_runs=1, n_trials=4, channels=["C3", "C4"], sfreq=100)
    >>> with TemporaryDirectory() as store:
    ...     first = run_cohort(count_runs, people, store=store, progress=False)
    ...     again = run_cohort(count_runs, people, store=store, progress=False)
    >>> first.table
       subject     origin  n_runs
    0  sim-000  simulated       1
    1  sim-001  simulated       1
    >>> first.n_reused, again.n_reused
    (0, 2)
    """
    check_study(study, options)
    everyone = as_people(people)
    split = _split_of(study, options)
    if split == "person":
        everyone = _each_among_others(everyone)
    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of processes, or -1 for all cores.")

    codes: dict[type, str] = {}
    places: dict[str, Path | str] = {}
    if store is not None:
        one_of_each_kind = {type(person): person for person in everyone}
        codes = {kind: _code(study, person, options) for kind, person in one_of_each_kind.items()}
        places = _places(Path(store), study_name(study), everyone, codes)
    outcomes = {name: outcome for name, place in places.items() if (outcome := _stored(place))}
    n_reused = len(outcomes)
    waiting = [person for person in everyone if person.name not in outcomes]

    compared = (
        _look_over_everyone(everyone, study_name(study)) if split == "person" and waiting else {}
    )
    job = partial(_job, study, options, codes, os.getpid(), compared)
    if client is None:
        finished = _locally(job, waiting, n_jobs)
    else:
        finished = _on_cluster(job, waiting, client)
    with_bar = tqdm(
        finished,
        desc=study_name(study),
        total=len(everyone),
        initial=n_reused,
        disable=not progress,
        unit="person",
    )
    for outcome in with_bar:
        is_kept = places and outcome.tables
        outcomes[outcome.name] = _store(outcome, places[outcome.name]) if is_kept else outcome
    return replace(_gather(everyone, outcomes, n_reused), options=options)


def _split_of(study: Study, options: dict[str, Any]) -> str | None:
    """Return what is held out, or None if the study offers no choice."""
    splits = _record_of(study).splits
    if not splits:
        return None
    check_choice(splits, split=options.get("split", splits[0]))
    return options.get("split", splits[0])


def _job(
    study: Study,
    options: dict[str, Any],
    codes: dict[type, str],
    caller: int,
    compared: _Kept,
    person: Subject,
) -> _Outcome:
    """Analyse one person, and see whether the result may be stored under the caller's code."""
    # Another process imports the code anew, and so may not be running the caller's.
    is_stored = bool(codes) and not _unreadable_type(codes[type(person)])
    needs_check = is_stored and os.getpid() != caller
    code_differs = needs_check and _code(study, person, options) != codes[type(person)]
    with _reusing(compared):
        outcome = _analyse(study, person, options)
    obstacle = "the worker's code or settings differ from ours. Restart Python and the workers."
    return outcome._replace(obstacle=obstacle) if code_differs else outcome


def _analyse(study: Study, person: Subject, options: dict[str, Any]) -> _Outcome:
    """Run the study on one person, and turn its warnings and errors into text."""
    tables: _Tables = {}
    failure = ""
    # One thread, so that workers do not compete, and results do not depend on how many there are.
    with (
        _ONE_PERSON_AT_A_TIME,
        warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught,
        threadpool_limits(1),
        mne.use_log_level("warning"),
    ):
        try:
            tables = _each_session(study, person, options)
        except InputError as error:
            failure = str(error)
        except Exception as error:  # whatever went wrong is listed, and the others go on
            failure = f"{type(error).__name__}: {error}"
    notes = [str(each.message) for each in caught if issubclass(each.category, DataWarning)]
    return _Outcome(
        person.name, tables, list(dict.fromkeys(map(_as_text, notes))), _as_text(failure)
    )


def _each_session(study: Study, person: Subject, options: dict[str, Any]) -> _Tables:
    """Join the tables of a person's sessions. The person fails only if every session does."""
    record = _record_of(study)
    for name, value in person._own_options().items():
        if record.is_built_in and name in record.flags and value and options.get(name) is None:
            options = options | {name: value}
    tables = defaultdict(list)
    errors = {}
    days = person._days(study_name(study))
    for session, runs, own_options in _analyses(study, person, days, options):
        try:
            for kind, table in _measure(study, runs, own_options, details=True).items():
                tables[kind].append(table if session is None else table.assign(session=session))
        except InputError as error:
            errors[session] = error
    if not tables:
        no_sessions = InputError(f"{person.name} has no recordings. Leave them out.")
        raise next(iter(errors.values()), no_sessions)
    for session, reason in errors.items():
        _warn(f"Session {session} was left out: {reason}")
    pooled = [run for runs in days.values() for run in runs]
    if record.is_built_in or person.origin == "files":
        tables["sketches"].append(_sketches(person.name, pooled))
    if record.tasks_of is not None:
        tables["events"].append(_events(record.tasks_of, days, options.get("tasks")))
        if len(traces := _onset_traces(pooled)):
            tables["onsets"].append(traces)
    return {kind: pd.concat(parts, ignore_index=True) for kind, parts in tables.items()}


def _analyses(
    study: Study, person: Subject, days: Mapping[str | None, Runs], options: dict[str, Any]
) -> list[tuple[str | None, Runs, dict[str, Any]]]:
    """Return the session, the runs and the options of each analysis that a person gets."""
    if split := _split_of(study, options):
        options = {name: value for name, value in options.items() if name != "split"}
    pooled = [run for runs in days.values() for run in runs]
    if isinstance(person, _AmongOthers):
        return [
            (None, _runs_to_fit_on(person.others, study_name(study)), options | {"test": pooled})
        ]
    if _record_of(study).follows_days:
        labels = [session for session, runs in days.items() for _ in runs]
        return [(None, pooled, {"sessions": labels, "online": person._online_trials()} | options)]
    if split == "session":
        return [(None, pooled, options | {"groups": _session_labels(days)})]
    if isinstance(person, _Files):
        return [(None, pooled, options)]
    return [(session, runs, options) for session, runs in days.items()]


def _session_labels(days: Mapping[str | None, Runs]) -> list[str]:
    """Return each run's session, or refuse if there are not two to tell apart."""
    if len(days) < 2 or None in days:
        problem = "only one was found" if len(days) < 2 else "some files name none"
        raise InputError(
            f"Holding out a session needs two or more, and {problem}. Put a date, or day1 and "
            "day2, into the names of the files or their folders; give a pattern with session=; or "
            "use split='run'."
        )
    return [str(session) for session, runs in days.items() for _ in runs]


def _gather(people: list[Subject], outcomes: dict[str, _Outcome], n_reused: int) -> CohortResult:
    """Join the outcomes in the order of ``people``, whichever finished first."""
    tables = defaultdict(list)
    failures = []
    notes = []
    for person in people:
        outcome = outcomes[person.name]
        notes += [(person.name, message) for message in outcome.notes]
        if not outcome.tables:
            failures.append((person.name, outcome.failure))
        for kind, table in outcome.tables.items():
            tables[kind].append(_labelled(table, person))
    if failures:
        message = f"{len(failures)} of {len(people)} people failed; see .failures."
        _warn(message, stacklevel=3)
    joined = {kind: pd.concat(parts, ignore_index=True) for kind, parts in tables.items()}
    if "sketches" in joined:
        notes = _shared_recordings(joined.pop("sketches")) + notes
    return CohortResult(
        table=_as_one_table(joined) if joined else pd.DataFrame(columns=["subject", "origin"]),
        failures=pd.DataFrame(failures, columns=["subject", "message"]),
        notes=pd.DataFrame(notes, columns=["subject", "message"]),
        n_reused=n_reused,
        scores=joined.get("scores"),
        details={kind: joined[kind] for kind in joined if kind not in ("table", "scores")},
    )


def _labelled(table: pd.DataFrame, person: Subject) -> pd.DataFrame:
    """Return a person's table with the columns in front that say whose it is."""
    table = table.assign(subject=person.name, origin=person.origin)
    first = [name for name in ("subject", "origin", "session") if name in table]
    return table[list(dict.fromkeys([*first, *table]))]
