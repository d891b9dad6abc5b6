"""What is measured on one person: four studies, each a function from runs to a tidy table.

A study takes runs that are already loaded, and knows nothing of whose they are. ``people`` says
who they are and loads their runs; ``cohort`` runs one study over many people.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import electrodes, evaluation, mrcp, sequential
from .._utils.arguments import check_between
from ..detection.training import SENSORIMOTOR, all_trials, cued_runs
from ..electrodes.offline import shared_channels, two_tasks
from ..errors import InputError, _warn
from ..evaluation._splits import Groups, _numbered
from ..evaluation.comparison import _papers_pair
from ..evaluation.naming import Detectors, _detectors_and_tasks
from ..preprocessing import large_laplacian
from ..recordings import find_trials, make_epochs
from ..recordings.channels import has_standard_name
from ..recordings.names import EPOCH_EDGE
from ..recordings.repeats import without_repeats
from ..recordings.trials import (
    Runs,
    _check_uncut,
    as_runs,
    event_names,
    is_cut_into_epochs,
)
from ..sequential.compare import check_rules
from ._choosing import _detectors_to_compare, _ours_and_own, _preferred, _with_settings, _with_tasks
from ._details import _describe_person

Study = str | Callable[..., pd.DataFrame]
# A study's "table"; and for the detection study its "scores", with a row for each detector.
_Tables = dict[str, pd.DataFrame]
# The paper's measures, which every trial has, already go by these two names.
ONSET_COLUMNS = {"false_per_minute": "false_triggers_per_minute", "latency": "hit_latency"}
_KEYS = ["subject", "origin", "session", "detector"]
_TRIAL_COLUMNS = (
    *("run", "trial", "label", "has_erd", "latency", "tpr", "fpr", "gmean"),
    *("first_activation", "missed", "time_to_on", "false_per_minute"),
)


def _detection(
    runs: Runs,
    *,
    detectors: Detectors | Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    reference: str | Sequence[str] | None = None,
    controls: bool = True,
    max_false_per_minute: float | None = 3.0,
    wait: float | None = None,
    groups: Groups | None = None,
    test: Runs | None = None,
    _with_details: bool = False,
    **settings: Any,
) -> _Tables:
    """Score detectors trial by trial, and each one's onsets beside its controls."""
    _check_uncut([*runs, *(test or [])], "a detector")
    named = _detectors_to_compare(
        cued_runs([*runs, *(test or [])]), detectors, channels, tasks, wait, settings
    )
    cued = cued_runs(runs)
    if reference is None and detectors is not None and _ours_and_own(detectors)[0]:
        # Whoever picks among ours by name has not asked for a comparison with the paper.
        reference = _papers_pair(named) or list(named)
    trials = evaluation.compare_detectors(
        cued,
        named,
        tasks=tasks,
        reference=reference,
        groups=_labels_of(cued, runs, groups),
        test=test and cued_runs(test),
    )
    if not controls:
        return {"table": trials}
    scores = evaluation.run_controls(
        runs,
        named,
        max_false_per_minute=max_false_per_minute,
        tasks=tasks,
        groups=groups,
        test=test,
        window=2.0 if wait is None else wait,
        blinks=True,
    )
    details = _describe_person(runs, test or runs, named, tasks) if _with_details else {}
    return {"table": trials, "scores": scores} | details


def _labels_of(kept: Runs, runs: Runs, groups: Groups | None) -> Groups | None:
    """Return the labels of those of the runs that were kept."""
    if groups is None:
        return None
    label_of = dict(zip(map(id, runs), _numbered(groups, len(runs)), strict=True))
    return [label_of[id(run)] for run in kept]


def _sequential(
    runs: Runs,
    *,
    classifiers: Mapping[str, Any] | None = None,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Let each stopping rule decide the held-out trials of two tasks."""
    tasks = two_tasks(runs, tasks)
    length = _seconds_after_cues(runs, tasks)
    lead = _seconds_before_cues(runs[0], tasks)
    if lead < 1 and "start" not in settings:
        settings["start"] = 1 - lead  # the first segment needs one second of signal
        _warn(
            "The trials hold less than a second of EEG before the cue, so evidence starts "
            f"{1 - lead:g} s after the cue."
        )
    if classifiers is None:
        settings["channels"] = channels or _preferred(runs, ("C3", "C4"))
        rules = sequential.default_classifiers(**settings)
        rules["Calibrated"] = sequential.CalibratedStopping(**settings)
    else:
        rules = _with_settings(check_rules(classifiers), settings, channels=channels)
    needed = list(dict.fromkeys(name for rule in rules.values() for name in rule.channels))
    placed = [name for name in shared_channels(runs) if has_standard_name(name)]
    # The paper's electrodes were bipolar. With a cap, the Laplacian does the same job.
    if len(placed) >= len(SENSORIMOTOR) and set(needed) <= set(placed):
        epochs = large_laplacian(make_epochs(runs, -lead, length, tasks=tasks, channels=placed))
    else:
        epochs = make_epochs(runs, -lead, length, tasks=tasks, channels=needed)
    return sequential.compare_classifiers(epochs, classifiers=rules)


def _seconds_after_cues(runs: Runs, tasks: Sequence[str]) -> float:
    """Return a length that fits into nine trials in ten, with two samples to spare; under 6 s."""
    trials = all_trials(runs, tasks)
    durations = trials.end - trials.cue
    return min(durations.quantile(0.1), 6.0) - 2 / runs[0].info["sfreq"]


def _seconds_before_cues(raw: mne.io.BaseRaw, tasks: Sequence[str]) -> float:
    """Return 1, or less for a file of cut trials that start later than that before their cues."""
    if not is_cut_into_epochs(raw):
        return 1.0
    edges = raw.annotations.onset[raw.annotations.description == EPOCH_EDGE] - raw.first_time
    cue = find_trials(raw, tasks).cue[0]
    start = edges[edges < cue].max()
    lead = cue - start - 1 / raw.info["sfreq"]
    return min(round(lead, 6), 1.0)


def _mrcp(runs: Runs, **options: Any) -> pd.DataFrame:
    """Score every band, spatial filter and classifier on the runs, laid end to end."""
    _check_uncut(runs, "the MRCP study")
    has_onsets = any("emg" in run or "move" in event_names(run) for run in runs)
    if not options.get("tasks") and not has_onsets:
        raise InputError(
            "The MRCP study needs movement onsets: 'move' annotations or an EMG channel. "
            "Name other events with tasks=[...]."
        )
    return mrcp.factor_study(_joined(runs), progress=False, **options)


def _joined(runs: Runs) -> mne.io.BaseRaw:
    """Lay runs end to end, each shifted to meet the last, so that a slow filter meets no step."""
    if len(runs) == 1:
        return runs[0]
    joined = runs[0].copy().load_data()
    for run in runs[1:]:
        if set(run.ch_names) != set(joined.ch_names):
            raise InputError("The runs have different channels. Give them the same ones.")
        following = run.copy().load_data().reorder_channels(joined.ch_names)
        step = joined.get_data(start=joined.n_times - 1) - following.get_data(stop=1)
        step[np.isnan(step)] = 0
        following[:, :] = following.get_data() + step
        bads = sorted({*joined.info["bads"], *following.info["bads"]})
        joined.info["bads"] = bads
        following.info["bads"] = bads
        joined.append(following)
    return joined


def _electrodes(runs: Runs, *, tasks: Sequence[str] | None = None, **options: Any) -> pd.DataFrame:
    """Score each number of electrodes, and then each cursor decoder that the cap allows."""
    trials = electrodes.TrialCovariances.from_runs(runs, tasks=tasks)
    # Each shuffle computes the whole table again, and these options make that slow.
    is_slow = any(options.get(name) is not None for name in ("estimator", "selection", "n_train"))
    options.setdefault("n_permutations", 39 if is_slow else 199)
    curve = electrodes.electrode_curve(trials, **options)
    tables = [curve.assign(analysis="curve")]
    for name, decoder in electrodes.default_decoders(nearest=True).items():
        try:
            replayed = electrodes.compare_decoders(runs, {name: decoder}, tasks=tasks)
        except InputError as error:
            _warn(f"{name} was not run: {error}")
        else:
            tables.append(replayed.assign(analysis="decoders"))
    return pd.concat(tables, ignore_index=True)


_FUNCTIONS: dict[str, Callable[..., pd.DataFrame | _Tables]] = {
    "detection": _detection,
    "sequential": _sequential,
    "mrcp": _mrcp,
    "electrodes": _electrodes,
}
STUDIES = tuple(_FUNCTIONS)


def run_study(study: Study, runs: Runs, **options: Any) -> pd.DataFrame:
    """Run one study on one person.

    Parameters
    ----------
    study : {"detection", "sequential", "mrcp", "electrodes"} or callable
        The name of a study, or your own function ``study(runs, **options)`` that returns a
        DataFrame. With nine electrodes or more, ``"sequential"`` works on the large Laplacian.
    runs : mne.io.Raw or list of mne.io.Raw
        The person's annotated recordings. One run is cross-validated in blocks of time.
    **options : dict
        Your own function gets them all. Each of the four studies takes ``tasks``, the annotations
        that count as the task, and also:

        - ``"detection"``: ``detectors``, ``reference``, ``groups`` and ``test``, as for
          ``compare_detectors``; ``controls`` (default True); ``max_false_per_minute`` (default
          3.0), as for ``run_controls``; ``wait`` (default 2), the seconds allowed for a hit; and
          the detectors' parameters, such as ``channels``. A list of ``detectors`` may also name
          ours: ``"switch"``, ``"onset"``, ``"adaptive"``, ``"msm"`` and ``"lr"``.
        - ``"sequential"``: ``classifiers``, as for ``compare_classifiers``, and their parameters.
        - ``"mrcp"``: those of ``factor_scores``.
        - ``"electrodes"``: those of ``electrode_curve``. Here ``n_permutations`` is 199 by default,
          or 39 with ``estimator``, ``selection`` or ``n_train``, which make each one slow.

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
    given = as_runs(runs)
    runs = without_repeats(given)
    if not isinstance(study, str):
        tables = {"table": _own_study(study, runs, options)}
        if details and study is evaluation.run_controls:
            named, tasks = _detectors_and_tasks(
                runs, options.get("detectors"), options.get("tasks")
            )
            tables |= _describe_person(runs, runs, named, tasks)
        return tables
    if study != "mrcp":
        runs = _with_tasks(runs, options.get("tasks"), keep_rest=study == "detection")
    if study == "detection":
        groups = _labels_of(runs, given, options.get("groups"))
        options = options | {"groups": groups, "_with_details": details}
        if options.get("test") is not None:
            options["test"] = _with_tasks(as_runs(options["test"]), options.get("tasks"), True)
    try:
        result = _FUNCTIONS[study](runs, **options)
    except TypeError as error:
        if "unexpected keyword argument" not in str(error):
            raise
        raise InputError(
            f"The {study} study has no such option ({error}). See help(run_study)."
        ) from error
    return result if isinstance(result, dict) else {"table": result}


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
    """Return the name of one of the four studies, or of the user's function."""
    return study if isinstance(study, str) else getattr(study, "__name__", "study")


def check_study(study: Study, options: Mapping[str, Any]) -> None:
    """Refuse at once what would fail for everybody."""
    is_ours = isinstance(study, str) and study in STUDIES
    is_function = callable(study) and not isinstance(study, type)
    if not (is_ours or is_function):
        raise InputError(
            f"study is {study!r}. Choose one of: {', '.join(map(repr, STUDIES))}; or give a "
            "function that takes a person's runs and returns a DataFrame."
        )
    if study == "detection":
        _ours_and_own(options.get("detectors"))
        if options.get("wait") is not None:
            check_between(1, 30, wait=options["wait"])
    if study == "sequential" and options.get("classifiers") is not None:
        check_rules(options["classifiers"])


def _own_study(study: Callable[..., Any], runs: Runs, options: dict[str, Any]) -> pd.DataFrame:
    """Run the user's function, and keep what its table's index says as columns."""
    table = study(runs, **options)
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{study_name(study)} returned a {type(table).__name__}. Return a pandas DataFrame."
        )
    # After a groupby, the index holds what the rows are.
    has_meaning = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    is_in_columns = set(table.index.names) <= set(table)
    return table.reset_index(drop=not has_meaning or is_in_columns or table.empty)
