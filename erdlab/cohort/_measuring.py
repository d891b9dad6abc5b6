"""What each of erdlab's studies measures in one person's runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import electrodes, evaluation, mrcp, sequential
from .._utils._study_context import _running
from ..detection.training import SENSORIMOTOR, all_trials, cued_runs
from ..electrodes.offline import shared_channels, two_tasks
from ..errors import InputError, _warn
from ..evaluation._early import _moved_earlier, _timed_from_the_event
from ..evaluation._splits import Groups, _is_one_run, _numbered
from ..evaluation.comparison import _papers_pair
from ..evaluation.naming import Detectors, _detectors_and_tasks
from ..preprocessing import large_laplacian
from ..recordings import find_trials, make_epochs
from ..recordings._onsets import _onset_channels
from ..recordings.channels import (
    clean_channel_name,
    has_standard_name,
    names_of_type,
    with_positions,
)
from ..recordings.names import EPOCH_EDGE
from ..recordings.repeats import without_repeats
from ..recordings.trials import (
    Runs,
    _check_uncut,
    _indices_in,
    _lacking_in_any,
    as_runs,
    event_names,
    is_cut_into_epochs,
    with_shared_bads,
)
from ..sequential.compare import check_rules
from ._choosing import _detectors_to_compare, _ours_and_own, _preferred, _with_settings, _with_tasks
from ._details import _describe_person

# A study's "table", and any others: "scores" has a row for each detector, and the rest are details.
_Tables = dict[str, pd.DataFrame]


def _detection(
    given: Runs,
    *,
    detectors: Detectors | Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    reference: str | Sequence[str] | None = None,
    controls: bool = True,
    max_false_per_minute: float | None = 3.0,
    wait: float | None = None,
    early: float = 0.0,
    groups: Groups | None = None,
    test: Runs | None = None,
    _with_details: bool = False,
    **settings: Any,
) -> _Tables:
    """Score detectors trial by trial, and each one's onsets beside its controls."""
    runs = _with_tasks(without_repeats(given), tasks, keep_rest=True)
    groups = _labels_of(runs, given, groups)
    test = [] if test is None else _with_tasks(as_runs(test), tasks, keep_rest=True)
    everything = with_shared_bads([*runs, *test])
    _check_uncut(everything, "a detector")
    as_marked, tested_as_marked = everything[: len(runs)], everything[len(runs) :] or None
    everything = list(_moved_earlier(everything, early, tasks))
    runs, test = everything[: len(runs)], everything[len(runs) :] or None
    named = _detectors_to_compare(cued_runs(everything), detectors, channels, tasks, wait, settings)
    if reference is None and detectors is not None and _ours_and_own(detectors)[0]:
        # Whoever picks among ours by name has not asked for a comparison with the paper.
        reference = _papers_pair(named) or list(named)

    cued = cued_runs(runs)
    tables = {"split": pd.DataFrame({"is_cut_into_blocks": [_is_one_run(runs, groups, test)]})}
    trials = evaluation.compare_detectors(
        cued,
        named,
        tasks=tasks,
        reference=reference,
        groups=_labels_of(cued, runs, groups),
        test=test and cued_runs(test),
    )
    tables["table"] = _timed_from_the_event(trials, early)
    if not controls:
        return tables
    tables["scores"] = evaluation.run_controls(
        as_marked,
        named,
        max_false_per_minute=max_false_per_minute,
        tasks=tasks,
        groups=groups,
        test=tested_as_marked,
        window=2.0 if wait is None else wait,
        early=early,
        blinks=True,
    )
    if _with_details:
        tables |= _describe_person(runs, test or runs, named, tasks, max_false_per_minute)
    return tables


def _controls_alone(given: Runs, *, _with_details: bool = False, **options: Any) -> _Tables:
    """Run ``run_controls`` as a study."""
    runs = without_repeats(given)
    options["groups"] = _labels_of(runs, given, options.get("groups"))
    tables = {"table": evaluation.run_controls(runs, **options)}
    if _with_details:
        named, tasks = _detectors_and_tasks(runs, options.get("detectors"), options.get("tasks"))
        false_per_minute = options.get("max_false_per_minute", 3.0)
        tested = as_runs(options.get("test") or runs)
        tables |= _describe_person(runs, tested, named, tasks, false_per_minute)
    return tables


def _users_own(study: Callable[..., Any], runs: Runs, /, **options: Any) -> _Tables:
    """Run the user's function, and keep what its table's index says as columns."""
    runs = without_repeats(runs)
    with _running(study):
        table = study(runs, **options)
    if not isinstance(table, pd.DataFrame):
        name = getattr(study, "__name__", "study")
        raise InputError(f"{name} returned a {type(table).__name__}. Return a pandas DataFrame.")
    # After a groupby, the index holds what the rows are.
    has_meaning = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    is_in_columns = set(table.index.names) <= set(table)
    return {"table": table.reset_index(drop=not has_meaning or is_in_columns or table.empty)}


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
) -> _Tables:
    """Let each stopping rule decide the held-out trials of two tasks."""
    runs = _with_tasks(without_repeats(runs), tasks, keep_rest=False)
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
    is_laplacian = len(placed) >= len(SENSORIMOTOR) and set(needed) <= set(placed)
    if is_laplacian:
        epochs = large_laplacian(make_epochs(runs, -lead, length, tasks=tasks, channels=placed))
    else:
        epochs = make_epochs(runs, -lead, length, tasks=tasks, channels=needed)
    protocol = _protocol(
        channels=", ".join(needed),
        filter="after a large Laplacian" if is_laplacian else "as recorded",
        tasks=" and ".join(tasks),
        start=-lead,
        stop=round(length, 1),
        folds=_folds(epochs.metadata.run.nunique()),
    )
    return {
        "table": sequential.compare_classifiers(epochs, classifiers=rules),
        "protocol": protocol,
    }


def _protocol(**facts: object) -> pd.DataFrame:
    """Return what a Methods paragraph says of one person's analysis."""
    return pd.DataFrame([facts])


def _folds(n_runs: int) -> str:
    return f"Each of the {n_runs} runs" if n_runs > 1 else "Each of five blocks of time"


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


def _mrcp(runs: Runs, *, channels: Sequence[str] | None = None, **options: Any) -> _Tables:
    """Score every band, spatial filter and classifier on the runs, laid end to end."""
    runs = without_repeats(runs)
    _check_uncut(runs, "the MRCP study")
    has_onsets = any("emg" in run or "move" in event_names(run) for run in runs)
    has_onsets |= any(map(_onset_channels, runs))
    if not options.get("tasks") and not has_onsets:
        raise InputError(
            "The MRCP study needs movement onsets: 'move' annotations or an EMG channel. "
            "Name a channel of force, position or acceleration with onsets=, or other events with "
            "tasks=[...]."
        )
    raw = _joined(_on_channels(runs, channels))
    table = mrcp.factor_study(raw, progress=False, **options)
    n_folds = options.get("folds", 1)
    tested = f"each of {n_folds} blocks of time in turn" if n_folds > 1 else "the last third"
    chosen = "by three-fold cross-validation in the training segments"
    if options.get("protocol") == "paper":
        tested, chosen = "a random third", "on the test segments, with the threshold"
    is_idle = options.get("negative") == "idle"
    protocol = _protocol(
        channels=", ".join(with_positions(shared_channels([raw]))),
        rest="from the middle of the pause" if is_idle else "right after the previous movement",
        tested=tested,
        chosen=chosen,
    )
    return {"table": table, "protocol": protocol}


def _on_channels(runs: Runs, channels: Sequence[str] | None) -> Runs:
    """Keep only these electrodes, or those that every run has; and all that is not EEG."""
    lacking = set() if channels else _lacking_in_any(runs)
    kept = []
    for run in runs:
        eeg = names_of_type(run, "eeg")
        wanted = [run.ch_names[index] for index in _indices_in(run, channels)] if channels else eeg
        unwanted = [n for n in eeg if n not in wanted or clean_channel_name(n) in lacking]
        kept.append(run.copy().drop_channels(unwanted) if unwanted else run)
    return kept


def _joined(runs: Runs) -> mne.io.BaseRaw:
    """Lay runs end to end, each shifted to meet the last, so that a slow filter meets no step."""
    if len(runs) == 1:
        return runs[0]
    joined = runs[0].copy().load_data()
    for run in runs[1:]:
        if set(run.ch_names) != set(joined.ch_names):
            odd = ", ".join(sorted(set(run.ch_names) ^ set(joined.ch_names)))
            raise InputError(
                f"The runs have different channels: {run.info['description']} differs from the "
                f"first in {odd}. Leave those out with drop=."
            )
        following = run.copy().load_data().reorder_channels(joined.ch_names)
        step = joined.get_data(start=joined.n_times - 1) - following.get_data(stop=1)
        step[np.isnan(step)] = 0
        following[:, :] = following.get_data() + step
        bads = sorted({*joined.info["bads"], *following.info["bads"]})
        joined.info["bads"] = bads
        following.info["bads"] = bads
        joined.append(following)
    return joined


def _electrodes(
    runs: Runs,
    *,
    tasks: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    **options: Any,
) -> _Tables:
    """Score each number of electrodes, and then each cursor decoder that the cap allows."""
    runs = _with_tasks(without_repeats(runs), tasks, keep_rest=False)
    runs = _on_channels(runs, channels)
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
    protocol = _protocol(
        channels=", ".join(trials.info.ch_names),
        tasks=" and ".join(two_tasks(runs, tasks)),
        folds=_folds(len(set(trials.run))),
        n_permutations=options["n_permutations"],
    )
    return {"table": pd.concat(tables, ignore_index=True), "protocol": protocol}
