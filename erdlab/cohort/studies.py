"""What is measured on one person: four studies, each a function from runs to a tidy table.

A study takes runs that are already loaded, and knows nothing of whose they are. ``people`` says
who they are and loads their runs; ``cohort`` runs one study over many people.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from .. import detection, electrodes, evaluation, mrcp, sequential
from .._utils.arguments import as_list, check_between, check_choice
from ..detection.lisi.defaults import suited_detectors
from ..detection.ours._change_detector import _ROWS
from ..detection.training import SENSORIMOTOR, all_trials, cued_runs, median_durations
from ..electrodes.montages import sensorimotor_order
from ..electrodes.offline import shared_channels, two_tasks
from ..errors import InputError, _warn
from ..evaluation._splits import Groups, _numbered
from ..evaluation.comparison import _papers_pair
from ..evaluation.held_out import _level_in_training, _set_if_known, _training_for
from ..evaluation.naming import Detectors, _entered, by_name
from ..preprocessing import large_laplacian
from ..recordings import find_trials, make_epochs
from ..recordings.channels import clean_channel_name, has_standard_name
from ..recordings.cues import find_cues
from ..recordings.names import EPOCH_EDGE
from ..recordings.repeats import without_repeats
from ..recordings.trials import (
    TASKS,
    Runs,
    _check_uncut,
    as_runs,
    event_names,
    is_cut_into_epochs,
    is_pure_rest,
    with_shared_bads,
)
from ..sequential.compare import check_rules
from ._details import _of_detection

Study = str | Callable[..., pd.DataFrame]
# A study's "table"; and for the detection study its "scores", with a row for each detector.
_Tables = dict[str, pd.DataFrame]
# The paper's measures, which every trial has, already go by these two names.
ONSET_COLUMNS = {"false_per_minute": "false_triggers_per_minute", "latency": "hit_latency"}
_SHORT_NAMES = ("switch", "onset", "adaptive", "msm", "lr")
# Idle time begins a second after each task.
_SHORTEST_REST = 1.25
_KEYS = ["subject", "origin", "session", "detector"]
_TRIAL_COLUMNS = (
    *("run", "trial", "label", "has_erd", "latency", "tpr", "fpr", "gmean"),
    *("first_activation", "missed", "time_to_on", "false_per_minute"),
)


def _preferred(runs: Runs, wanted: Sequence[str]) -> list[str]:
    """Return ``wanted`` if the runs have them, or else as many channels near the hand areas."""
    live = shared_channels(runs)
    if set(wanted) <= set(live):
        return list(wanted)
    placed = [name for name in live if has_standard_name(name)]
    if not placed:
        raise InputError(
            f"None of the channels {', '.join(live)} has a 10-10 name. "
            "Name them with channels= when reading the file."
        )
    chosen = [placed[index] for index in sensorimotor_order(placed)[: len(wanted)]]
    _warn(f"Using {', '.join(chosen)} in place of {', '.join(wanted)}.")
    return chosen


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
    named = _chosen(cued_runs([*runs, *(test or [])]), detectors, channels, tasks, wait, settings)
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
    details = _of_detection(runs, test or runs, named, tasks) if _with_details else {}
    return {"table": trials, "scores": scores} | details


def _chosen(
    cued: Runs,
    detectors: Detectors | Sequence[str] | None,
    channels: Sequence[str] | None,
    tasks: Sequence[str] | None,
    wait: float | None,
    settings: dict[str, Any],
) -> dict[str, Any]:
    """Return the detectors to compare: ours by their short names, and the user's as they are."""
    short_names, own = _ours_and_own(detectors)
    if detectors is None and median_durations(all_trials(cued, tasks))[0] < _SHORTEST_REST:
        _warn("Switch is left out: these rests are too short to hold any idle time.")
        short_names.remove("switch")
    named: dict[str, Any] = {}
    nine = partial(_preferred, cued, SENSORIMOTOR)
    if "msm" in short_names or "lr" in short_names:
        papers = suited_detectors(cued, tasks, channels=channels or nine(), **settings)
        named |= {name: papers[name] for name in papers if name.split()[0].lower() in short_names}
    elif settings and not own:
        raise InputError(f"{', '.join(settings)} applies only to msm and lr. Leave it out.")
    if "adaptive" in short_names:
        adaptive = detection.AdaptiveSwitchingDetector(channels=channels or nine(), tasks=tasks)
        named["Adaptive"] = adaptive
    if "onset" in short_names or "switch" in short_names:
        rows = channels or _rows_in_all(cued) or nine()
        if "onset" in short_names:
            named["Onset"] = detection.OnsetDetector(channels=rows, tasks=tasks)
        if "switch" in short_names:
            switch_wait = 2.0 if wait is None else wait
            named["Switch"] = detection.BrainSwitch(wait=switch_wait, channels=rows, tasks=tasks)
    if twice := named.keys() & own.keys():
        raise InputError(f"Two detectors are named {twice.pop()}. Give yours another name.")
    return named | _with_settings(own, settings, channels=channels, tasks=tasks)


def _fit_on_all(
    runs: Runs,
    short_name: str,
    *,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    max_false_per_minute: float = 3.0,
    wait: float | None = None,
    **settings: Any,
) -> Any:
    """Fit one of our detectors on all the runs, at the level that the study would give it."""
    runs = with_shared_bads(_with_tasks(as_runs(runs), tasks, keep_rest=True))
    (template,) = _chosen(cued_runs(runs), [short_name], channels, tasks, wait, settings).values()
    detector = _set_if_known(template, max_false_per_minute=max_false_per_minute)
    training = _training_for(detector, runs)
    detector.fit(training)
    if "max_false_per_minute" not in detector.get_params():
        at_rest = np.concatenate([find_cues(run, tasks).before_cue for run in training])
        level = _level_in_training(short_name, detector, training, at_rest, max_false_per_minute)
        detector.threshold_ = float(level)
    return detector


def _ours_and_own(detectors: Any) -> tuple[list[str], dict[str, Any]]:
    """Split what was entered into the short names of ours, and the user's detectors by name."""
    if detectors is None:
        return ["msm", "lr", "adaptive", "switch"], {}
    entered = [detectors] if isinstance(detectors, str) else detectors
    if not isinstance(entered, Mapping | list | tuple):
        return [], by_name(entered)
    values = entered.values() if isinstance(entered, Mapping) else entered
    short_names = [each for each in values if isinstance(each, str)]
    for name in short_names:
        check_choice(_SHORT_NAMES, detector=name)
    if isinstance(entered, Mapping):
        own: Any = {name: each for name, each in entered.items() if not isinstance(each, str)}
    else:
        own = [each for each in entered if not isinstance(each, str)]
    return short_names, by_name(own) if own or not short_names else {}


def _rows_in_all(runs: Runs) -> list[str]:
    """Return the electrodes of the F to P rows that work in every run."""
    return [name for name in shared_channels(runs) if _ROWS.fullmatch(clean_channel_name(name))]


def _labels_of(kept: Runs, runs: Runs, groups: Groups | None) -> Groups | None:
    """Return the labels of those of the runs that were kept."""
    if groups is None:
        return None
    label_of = dict(zip(map(id, runs), _numbered(groups, len(runs)), strict=True))
    return [label_of[id(run)] for run in kept]


def _with_settings(
    named: Mapping[str, Any],
    settings: dict[str, Any],
    *,
    channels: Sequence[str] | None,
    tasks: Sequence[str] | None = None,
) -> dict[str, Any]:
    """Copy the user's methods with the study's settings, and with its tasks if they have none."""
    if channels:
        settings = settings | {"channels": channels}
    copies = {name: clone(method) for name, method in named.items()}
    for name, method in copies.items():
        own = method.get_params()
        if unknown := settings.keys() - own.keys():
            raise InputError(
                f"{name} has no parameter {', '.join(sorted(unknown))}. "
                "Leave it out of the options."
            )
        changes = dict(settings)
        if "tasks" in own and own["tasks"] is None:
            changes["tasks"] = tasks
        method.set_params(**changes)
    return copies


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
        _warn(f"The trials are cut late, so evidence starts {1 - lead:g} s after the cue.")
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
            named, tasks = _entered(runs, options.get("detectors"), options.get("tasks"))
            tables |= _of_detection(runs, runs, named, tasks)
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


def _with_tasks(runs: Runs, tasks: Sequence[str] | None, keep_rest: bool) -> list[mne.io.BaseRaw]:
    """Leave out the runs without a cue of the tasks, with a warning unless they are pure rest."""
    wanted = sorted(set(as_list(tasks) or TASKS))
    cues = {*wanted, *TASKS} if wanted == ["rest"] else set(wanted)  # an end needs no mark
    has_tasks = [not cues.isdisjoint(event_names(run, wanted)) for run in runs]
    if not any(has_tasks):
        return list(runs)  # the study says what is missing
    kept = []
    for index, run in enumerate(runs):
        if has_tasks[index] or (keep_rest and is_pure_rest(run)):
            kept.append(run)
        elif not is_pure_rest(run):
            message = (
                f"Left out recording {index + 1} of {len(runs)}: "
                f"it has no cue of {', '.join(wanted)}."
            )
            _warn(message, stacklevel=3)
    return kept
