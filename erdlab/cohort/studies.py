"""erdlab's studies, each described by one record, and how to run one on one person.

A study takes runs that are already loaded, and knows nothing of whose they are. ``people`` says
who they are and loads their runs; ``running`` runs one study over many people.

To add a study, write its measuring function and give it an entry in ``_STUDIES``. The command, the
verdict, the tables and a figure of its scores then follow.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from .. import evaluation, simulate
from .._utils._study_context import _reusing
from .._utils.arguments import as_list, check_between
from ..electrodes.offline import two_tasks
from ..errors import DataWarning, InputError
from ..recordings.trials import TASKS, Runs, as_runs
from ..sequential.compare import check_rules
from ._choosing import _ours_and_own
from ._measuring import (
    _controls_alone,
    _detection,
    _electrodes,
    _mrcp,
    _sequential,
    _Tables,
    _users_own,
)
from ._scoring import (
    _BY_CALIBRATION,
    _BY_CAP_SIZE,
    _BY_CELLS,
    _BY_DECISIONS,
    _BY_GMEAN,
    _curve_rows,
    _Scoring,
)
from ._sessions import _sessions

Study = str | Callable[..., pd.DataFrame]
# The paper's measures, which every trial has, already go by these two names.
ONSET_COLUMNS = {"false_per_minute": "false_triggers_per_minute", "latency": "hit_latency"}
_KEYS = ["subject", "origin", "session", "detector"]
_TRIAL_COLUMNS = (
    *("run", "trial", "label", "has_erd", "latency", "tpr", "fpr", "gmean"),
    *("first_activation", "missed", "time_to_on", "false_per_minute"),
)


_simulate_two_hands = partial(
    simulate.motor_imagery,
    tasks=["left", "right"],
    n_trials=20,
    sfreq=160.0,
    channels=simulate.CAP_64,
)


def _any_task(runs: Runs, tasks: Sequence[str] | None) -> list[str]:
    return as_list(tasks) or list(TASKS)


def _pair_of_tasks(runs: Runs, tasks: Sequence[str] | None) -> list[str]:
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=DataWarning):
        return two_tasks(runs, tasks)
    return _any_task(runs, tasks)


def _check_detection(options: Mapping[str, Any]) -> None:
    _ours_and_own(options.get("detectors"))
    if options.get("wait") is not None:
        check_between(1, 30, wait=options["wait"])
    check_between(0, 3, early=options.get("early", 0))


def _check_sessions(options: Mapping[str, Any]) -> None:
    _check_detection(options)
    short_names, own = _ours_and_own(options.get("detectors", ["switch"]))
    if len(short_names) + len(own) != 1 or "lr" in short_names:
        raise InputError("The study of sessions follows one detector. Name only one, and not lr.")


def _check_sequential(options: Mapping[str, Any]) -> None:
    if options.get("classifiers") is not None:
        check_rules(options["classifiers"])


def _listed(values: pd.Series) -> str:
    return ", ".join(map(str, values.dropna().unique()))


@dataclass(frozen=True, kw_only=True)
class _Study:
    """How a study is measured, summarised, judged and cited."""

    # From one person's runs and the options to their tables.
    measure: Callable[..., _Tables]
    # None if erdlab does not know what the table holds.
    scoring: _Scoring | None = None
    # From the table to what a Methods paragraph says was done.
    describe: Callable[[pd.DataFrame], str] = lambda table: ""
    # The rest of that paragraph. Its fields are the columns of each person's table "protocol".
    protocol: str = ""
    paper: str = ""
    # From the runs and the option ``tasks`` to the events that count as the task.
    tasks_of: Callable[[Runs, Sequence[str] | None], list[str]] | None = _any_task
    # Refuses options that would fail for everybody.
    check: Callable[[Mapping[str, Any]], None] = lambda options: None
    # The options that the command line may give, and what ``split`` may hold out.
    flags: tuple[str, ...] = ("tasks", "channels")
    splits: tuple[str, ...] = ()
    simulate: Callable[..., Any] = _simulate_two_hands
    # A study of continuous detectors also describes each person's signal.
    has_detectors: bool = False
    # It gets all of a person's days at once, with a label for each run.
    follows_days: bool = False
    is_built_in: bool = True


_STUDIES = {
    "detection": _Study(
        measure=_detection,
        scoring=_BY_GMEAN,  # with controls, the hit rates lead
        paper="Lisi, Rivela, Takai and Morimoto (2018). Markov switching model for quick "
        "detection of event related desynchronization in EEG. doi:10.3389/fnins.2018.00024",
        check=_check_detection,
        flags=(
            *("tasks", "channels", "detectors", "split", "wait", "max_false_per_minute"),
            *("early", "rest_window", "task_window"),
        ),
        splits=("run", "session", "person"),
        simulate=simulate.motor_imagery,
        has_detectors=True,
    ),
    "sequential": _Study(
        measure=_sequential,
        scoring=_BY_DECISIONS,
        describe=lambda table: (
            f"Stopping rules ({_listed(table.classifier)}) told two kinds of trial apart, after "
            "Liu et al. (2017). They were scored on trials that they had not been fitted on. "
            "erdlab's rules read the power of each electrode in one mu (6-15 Hz) and one beta "
            "(16-30 Hz) wavelet of 1 s. The wavelets and, unless it was given, the stopping time "
            "were chosen on the training trials. Accuracy was tested by permuting the answers "
            "within each run."
        ),
        protocol="the trials of {tasks} were read at {channels}, {filter}, from {start:g} to "
        "{stop:g} s from the cue. {folds} was held out in turn.",
        paper="Liu, Wang, Newman, Thakor and Ying (2017). EEG classification with a sequential "
        "decision-making method in motor imagery BCI. doi:10.1142/S0129065717500460",
        tasks_of=_pair_of_tasks,
        check=_check_sequential,
    ),
    "mrcp": _Study(
        measure=_mrcp,
        scoring=_BY_CELLS,
        describe=lambda table: (
            "Segments of movement were told from segments of rest, after Rodpongpun et al. (2020), "
            f"with every combination of band ({_listed(table.band)} Hz), spatial filter "
            f"({_listed(table.spatial_filter)}) and classifier ({_listed(table.classifier)}). The "
            "score is F1, the harmonic mean of precision and recall. The filters were causal "
            "Butterworth filters of the second order, and each segment was sampled at 32 Hz and "
            "z-normalised. F1 was tested by swapping the two labels within each pause."
        ),
        protocol="the electrodes were {channels}. The 2 s before each onset were paired with 2 s "
        "{rest}. The classifiers were tested on {tested} of the recording, and each "
        "combination's channel or component was chosen {chosen}.",
        paper="Rodpongpun, Janyalikit and Ratanamahatana (2020). Influential factors of an "
        "asynchronous BCI for movement intention detection.",
        tasks_of=lambda runs, tasks: as_list(tasks) or ["move"],
        simulate=simulate.self_paced,
    ),
    "electrodes": _Study(
        measure=_electrodes,
        scoring=_BY_CAP_SIZE,
        describe=lambda table: (
            f"Two kinds of trial were told apart with {_listed(_curve_rows(table).n_channels)} "
            "electrodes, after Meng et al. (2018), and scored on held-out trials. Each trial was "
            "filtered causally to 8-26 Hz, and read from 0.5 to 2.5 s after its cue. Unless the "
            "options say otherwise, the electrodes nearest to C3 and C4 were taken first, and the "
            "classifier was LDA on the log power of up to three pairs of CSP filters. The paper's "
            "cursor decoders were replayed on the same runs, where the cap allowed."
        ),
        protocol="the trials of {tasks} were read at {channels}. {folds} was held out in turn, and "
        "chance was found from {n_permutations} permutations of the labels.",
        paper="Meng, Edelman, Olsoe, Jacobs, Zhang, Beyko and He (2018). A study of the effects of "
        "electrode number and decoding algorithm on online EEG-based BCI behavioral performance.",
        tasks_of=_pair_of_tasks,
    ),
    "sessions": _Study(
        measure=_sessions,
        scoring=_BY_CALIBRATION,
        describe=lambda table: (
            "Each session was scored by a detector that had been fitted on the first session, on "
            "all earlier sessions, and on the same session's other runs, or for a single run its "
            "other two blocks of time. Two tasks were told apart, with the same three "
            "calibrations, by CSP and LDA at 8-26 Hz from 0.5 to 2.5 s after the cue, on the nine "
            "electrodes nearest to C3 and C4 unless others were named. The ERD is the change in "
            "the geometric mean of the power at 8-26 Hz, from the rest before the cue to the task "
            "from 0.5 s on, over up to 2 s of each. It was taken after a large Laplacian on caps "
            "of nine electrodes or more. r² is the share of the variance in log power that task "
            "against rest explains. The laterality index is the ERD opposite the hand minus that "
            "on its side, over the sum of their sizes, and is 1 for an ERD on the opposite side "
            "alone. A person's trend is the slope, over the sessions, of the same-day hit rate "
            "minus its chance level. It was tested against the binomial error, and also by a t "
            "test over sessions. The gain from recalibrating is the same-day lead minus the "
            "first-day lead, tested against the binomial error. For several people, a linear mixed "
            "model with random slopes compared their later half of the sessions with the earlier, "
            "and the two calibrations, with t tests on one degree of freedom fewer than people. "
            "Holm's method corrected each question for the people and the group."
        ),
        check=_check_sessions,
        flags=("tasks", "channels", "detectors", "wait", "early", "max_false_per_minute"),
        simulate=partial(simulate.motor_imagery, tasks=["left", "right"], n_runs=8, sfreq=125.0),
        follows_days=True,
    ),
}
STUDIES = tuple(_STUDIES)


def _record_of(study: Study) -> _Study:
    """Return the record of one of our studies, or make one for the user's function."""
    if isinstance(study, str) and study in _STUDIES:
        return _STUDIES[study]
    if not callable(study) or isinstance(study, type):
        raise InputError(
            f"study is {study!r}. Choose one of: {', '.join(map(repr, _STUDIES))}; or give a "
            "function that takes a person's runs and returns a DataFrame."
        )
    if study is evaluation.run_controls:
        return _Study(measure=_controls_alone, has_detectors=True, is_built_in=False)
    return _Study(measure=partial(_users_own, study), tasks_of=None, is_built_in=False)


def run_study(study: Study, runs: Runs, **options: Any) -> pd.DataFrame:
    """Run one study on one person.

    Parameters
    ----------
    study : {"detection", "sequential", "mrcp", "electrodes", "sessions"} or callable
        The name of a study, or your own function ``study(runs, **options)`` that returns a
        DataFrame. With nine electrodes or more, ``"sequential"`` works on the large Laplacian.
    runs : mne.io.Raw or list of mne.io.Raw
        The person's annotated recordings. One run is cross-validated in blocks of time.
    **options : dict
        Your own function gets them all. Each of erdlab's studies takes ``tasks``, the annotations
        that count as the task, and also:

        - ``"detection"``: ``detectors``, ``reference``, ``groups`` and ``test``, as for
          ``compare_detectors``; ``controls`` (default True); ``max_false_per_minute`` (default
          3.0), as for ``run_controls``; ``wait`` (default 2), the seconds allowed for a hit;
          ``early`` (default 0), those allowed before a self-paced movement; and the detectors'
          parameters, such as ``channels``. A list of ``detectors`` may also name ours:
          ``"switch"``, ``"onset"``, ``"adaptive"``, ``"msm"`` and ``"lr"``.
        - ``"sequential"``: ``classifiers``, as for ``compare_classifiers``, and their parameters.
        - ``"mrcp"``: ``channels``, and those of ``factor_scores``.
        - ``"electrodes"``: ``channels``, and those of ``electrode_curve``. Here ``n_permutations``
          is 199 by default, or 39 with ``estimator``, ``selection`` or ``n_train``, which make each
          one slow.
        - ``"sessions"``: ``sessions``, a label for each run, which ``run_cohort`` takes from the
          files' names; one of the ``detectors``, by default the switch; and ``channels``,
          ``max_false_per_minute``, ``wait`` and ``early``.

    Returns
    -------
    pandas.DataFrame
        What your own function returns, with a meaningful index turned into columns; or else:

        - ``"detection"``: the table of ``compare_detectors``, for the paper's detectors, Adaptive
          and Switch. Each row also holds its detector's ``run_controls``: see ``onset_scores``.
        - ``"sequential"``: that of ``compare_classifiers``, for the default rules and Calibrated.
        - ``"mrcp"``: that of ``factor_study``.
        - ``"electrodes"``: the rows of ``electrode_curve`` and of ``compare_decoders``, whose
          ``analysis`` is ``"curve"`` and ``"decoders"``.
        - ``"sessions"``: a row for each ``session`` and ``calibration``. ``docs/rehabilitation.md``
          lists its columns.

    Raises
    ------
    InputError
        If there is no such study or option, or the recording does not allow the study. It says why.

    Warns
    -----
    DataWarning
        If missing electrodes are replaced by nearby ones, windows are fitted to a short protocol,
        or runs are left out that lack the tasks or repeat another's samples.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.cohort import run_study
    >>> runs = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> table = run_study("detection", runs, controls=False)
    >>> table.detector.unique().tolist()
    ['MSM', 'LR 1.0 s', 'LR 0.5 s', 'LR 0.1 s', 'Adaptive', 'Switch']
    >>> len(table)  # six detectors, two runs, ten trials
    120
    """
    return _as_one_table(_measure(study, runs, options))


def _measure(study: Study, runs: Runs, options: dict[str, Any], details: bool = False) -> _Tables:
    """Run a study. With ``details``, add the tables from which a report describes the person."""
    check_study(study, options)
    record = _record_of(study)
    if record.has_detectors:
        options = options | {"_with_details": details}
    try:
        with _reusing():
            # Days may differ in their sampling rate, and a later one must not cost an earlier.
            return record.measure(runs if record.follows_days else as_runs(runs), **options)
    except TypeError as error:
        if not record.is_built_in or "unexpected keyword argument" not in str(error):
            raise
        raise InputError(
            f"The {study} study has no such option ({error}). See help(run_study)."
        ) from error


def _as_one_table(tables: _Tables) -> pd.DataFrame:
    """Return the released form of a result, in which each trial repeats its detector's scores."""
    if "scores" not in tables:
        return tables["table"]
    scores = tables["scores"].rename(columns=ONSET_COLUMNS)
    return tables["table"].merge(scores, on=list(scores.filter(_KEYS)), how="left")


def onset_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Take the table of ``run_controls`` out of the detection study's.

    Parameters
    ----------
    table : pandas.DataFrame
        What ``run_study`` returned for ``"detection"``, or the ``table`` of ``run_cohort``. A table
        of ``run_controls`` is returned as it is.

    Returns
    -------
    pandas.DataFrame
        A row for each person, session and detector: those of ``subject``, ``origin``, ``session``
        and ``detector`` that ``table`` has, and the columns of ``run_controls``. The study's
        ``false_triggers_per_minute`` and ``hit_latency`` are ``false_per_minute`` and ``latency``
        again.

    Raises
    ------
    InputError
        If the table holds no controls, as after ``controls=False``.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> from erdlab.cohort import onset_scores, run_study
    >>> runs = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> mine = {"mine": SlidingWindowDetector()}
    >>> table = run_study("detection", runs, detectors=mine, reference="mine")
    >>> onset_scores(table)[["detector", "n_cues"]]
      detector  n_cues
    0     mine      20
    """
    if "hit_rate" not in table:
        raise InputError(
            "The table has no hit_rate column. Pass a result of the detection study, with controls."
        )
    if set(table).isdisjoint(ONSET_COLUMNS.values()):
        return table
    keys = list(table.filter(_KEYS))
    columns = [name for name in table if name not in keys and not _is_of_a_trial(name)]
    scores = table.drop_duplicates(keys)[keys + columns].reset_index(drop=True)
    return scores.rename(columns={new: old for old, new in ONSET_COLUMNS.items()})


def _is_of_a_trial(column: str) -> bool:
    return str(column).removeprefix("blind_") in _TRIAL_COLUMNS


def study_name(study: Study) -> str:
    """Return the name of one of erdlab's studies, or of the user's function."""
    return study if isinstance(study, str) else getattr(study, "__name__", "study")


def check_study(study: Study, options: Mapping[str, Any]) -> None:
    """Refuse at once what would fail for everybody."""
    _record_of(study).check(options)
