"""Does a detector read the motor cortex? The same score, from what cannot know of an intention.

Each control is an entry in ``erdlab.stats._control_table``. For one that refits the detector on
other electrodes, that entry is all. One that scores the same output at other moments, as the sham
cues do, is also a column of ``onset_scores._score``.
"""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from .._utils.arguments import check_choice, check_positive
from ..errors import DataWarning, _warn
from ..online import Detector
from ..recordings.channels import (
    channel_indices,
    clean_channel_name,
    has_standard_name,
    standard_positions,
)
from ..recordings.trials import Runs, _sharing_samples, as_runs, live_channels
from ..stats._control_table import _PARIETAL_ROW, _REGIONS
from ._blinks import _BlinkRemover, _eye_channels
from ._calibration import _copy_with, _Target
from ._early import _moved_earlier, _timed_from_the_event
from ._evoked import _evoked_share, _responses_to_cues
from ._splits import Groups, Splits, split_even_one
from .held_out import _held_out_states, _in_order
from .naming import Detectors, _detectors_and_tasks
from .onset_scores import _in_released_order, score_onsets

REGIONS = {name: control.electrodes for name, control in _REGIONS.items()}
_MOST_ELECTRODES = 9


def run_controls(
    runs: Runs,
    detectors: Detectors | Detector | None = None,
    *,
    max_false_per_minute: float | None = 3.0,
    regions: Sequence[str] = tuple(REGIONS),
    tasks: Sequence[str] | None = None,
    groups: Groups | None = None,
    test: Runs | None = None,
    window: float = 2.0,
    blinks: bool = False,
    same_idle_time: bool = False,
    early: float = 0.0,
) -> pd.DataFrame:
    """Score detectors on held-out runs, with every control that the recording allows.

    Parameters
    ----------
    runs : list of mne.io.Raw
        The annotated recordings, at one rate. A run that is annotated ``rest`` and nothing else is
        the control of pure rest. Only ``BrainSwitch`` learns from such a run, and never from the
        one that it is scored on.
    detectors : Detector, list of Detector, dict of str to Detector or None, default None
        None means the paper's four. Each is fitted anew, but a pretrained one stays uncalibrated.
    max_false_per_minute : float or None, default 3.0
        Given to each detector that has such a parameter. The others get the lowest threshold that
        keeps to it on their training runs. None leaves every detector as it is.
    regions : sequence of {"occipital", "frontal"}, default both
        Each detector is also fitted and scored on up to nine electrodes of each region, and on
        nothing else. On a cap without occipital electrodes, the parietal row stands in for them.
    tasks : sequence of str or None, default None
        The annotations that are scored, and that the default detectors learn. None means the first
        detector's ``tasks``, or else any imagery or movement.
    groups : sequence or None, default None
        A label for each run, such as its session or its person. Each group is then left out in
        turn, in place of each run.
    test : list of mne.io.Raw or None, default None
        Other runs, such as a second day's. The detectors are then fitted on all of ``runs``, and
        only these are scored.
    window : float, default 2.0
        The seconds after a cue in which a trigger is a hit.
    blinks : bool, default False
        Also fit and score each detector with blinks removed, which takes as long again. They are
        regressed out with weights from the training runs, and read from the EOG channels or else
        from the electrodes nearest to the eyes.
    same_idle_time : bool, default False
        Give every detector its threshold in the same way, even one that can set its own: from its
        output in all the idle time of the training runs, pure rest included. Then compare the
        detectors at their ``idle_per_minute``.
    early : float, default 0.0
        The seconds before each event, up to 3, in which a trigger is a hit too, with a negative
        latency. Use it only for movements at moments of the person's own choosing. The detectors
        are fitted as if each event began that much sooner, and the table has a column ``early``.

    Returns
    -------
    pandas.DataFrame
        The table of ``score_onsets``, which holds the blind, sham and pure-rest controls. Each
        region adds columns such as ``occipital_hit_rate``, ``occipital_blind_hit_rate``,
        ``occipital_false_per_minute`` and ``occipital_p_value``, and ``blinks`` adds the same
        four with the prefix ``no_blinks_``. A control that the recording does not allow is NaN.
        The last columns describe the recording:

        ``sham_evoked_share``
            The wave that the sham cue evokes, as a share of the task cue's: about 1 if they look
            alike, and about 0 if the sham shows nothing and so does not control for seeing the
            cue. It is NaN without shams, or if the task cue evokes nothing measurable.
        ``sham_evoked_low``, ``sham_evoked_high``
            Its 95% interval.
        ``parietal_stands_in``
            1 if the ``occipital_`` columns come from the parietal row, and otherwise 0.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> from erdlab.evaluation import run_controls
    >>> runs = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> table = run_controls(runs, SlidingWindowDetector(), regions=["occipital"])
    >>> table.filter(like="hit_rate").columns.tolist()
    ['hit_rate', 'blind_hit_rate', 'occipital_hit_rate', 'occipital_blind_hit_rate']
    >>> bool(table.sham_rate.isna().all())  # these runs have no sham cues
    True
    """
    runs = as_runs(runs)
    check_positive(window=window)
    named, tasks = _detectors_and_tasks(runs, detectors, tasks)
    _warn_of_other_waits(named, window)
    runs = _moved_earlier(runs, early, tasks)
    test = None if test is None else _moved_earlier(test, early, tasks)
    window += early
    splits = split_even_one(runs, tasks, groups, test)
    target = _Target(max_false_per_minute, tasks, same_idle_time)

    def score(splits: Splits, named: Mapping[str, Detector]) -> pd.DataFrame:
        states = _held_out_states(splits, named, target)
        return score_onsets(splits.tested, states, window=window, tasks=tasks)

    table = score(splits, named)
    stands_in = False
    for region in regions:
        channels = region_channels(splits.runs, region)
        if region == "occipital" and not channels:
            channels = _far_from_the_motor_cortex(splits.runs, _PARIETAL_ROW)
            stands_in = bool(channels)
        table = _with_control(table, region, _on_region(score, splits, named, region, channels))
    if blinks:
        scores = pd.DataFrame()
        if states := _without_blinks(splits, named, target):
            scores = score_onsets(splits.tested, states, window=window, tasks=tasks)
            scores = scores.set_index("detector")
        table = _with_control(table, "no_blinks", scores)
    share, low, high = _evoked_share(_responses_to_cues(splits.tested, tasks))
    table = table.assign(sham_evoked_share=share, sham_evoked_low=low, sham_evoked_high=high)
    table = _in_released_order(table.assign(parietal_stands_in=int(stands_in)))
    return _timed_from_the_event(table, early)


def _warn_of_other_waits(named: Mapping[str, Detector], window: float) -> None:
    for name, detector in named.items():
        wait = detector.get_params().get("wait")
        # Whoever gives a longer window than the default has chosen it.
        if isinstance(wait, int | float) and (wait > window or wait < window == 2):
            _warn(
                f"{name} is made to answer within {wait:g} s, but hits count within {window:g} s. "
                f"Give run_controls window={wait:g}, or give a study wait={wait:g}.",
                stacklevel=3,
            )


def _with_control(table: pd.DataFrame, name: str, scores: pd.DataFrame) -> pd.DataFrame:
    """Add a control's columns, which are NaN for each detector that ``scores`` lacks."""
    columns = ["hit_rate", "blind_hit_rate", "false_per_minute", "p_value"]
    own = scores.reindex(index=table.detector, columns=columns).astype(float)
    return table.join(own.add_prefix(f"{name}_").reset_index(drop=True))


def _without_blinks(
    splits: Splits, named: Mapping[str, Detector], target: _Target
) -> dict[str, list[np.ndarray]]:
    """Return the held-out states on EEG without blinks; none if no channel is near the eyes."""
    eye_channels = _eye_channels(splits.runs)
    if not eye_channels:
        return {}
    states: dict[str, dict[int, np.ndarray]] = {name: {} for name in named}
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            for train, test in splits.pairs:
                remover = _BlinkRemover([splits.runs[number] for number in train], eye_channels)
                fold = Splits([remover.apply(run) for run in splits.runs], [(train, test)])
                for name, outputs in _held_out_states(fold, named, target).items():
                    states[name] |= dict(zip(sorted(test), outputs, strict=True))
                del fold  # before the next copy of all the runs is made
    except Exception as error:  # as on a region, a detector may fail in any way
        problem = f"({type(error).__name__}: {error})"
        _warn(f"The control without blinks could not be run. {problem}", stacklevel=3)
        return {}
    return _in_order(states)


def region_channels(runs: Runs, region: str) -> list[str]:
    """Return up to nine working electrodes of a region, farthest from the motor cortex first."""
    check_choice(REGIONS, region=region)
    return _far_from_the_motor_cortex(runs, REGIONS[region])


def _far_from_the_motor_cortex(runs: Runs, rows: str) -> list[str]:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        by_run = [set(map(clean_channel_name, live_channels(run))) for run in runs]
    working = filter(has_standard_name, set.intersection(*by_run))
    names = sorted(name for name in working if re.fullmatch(rows, name))
    if not names:
        return []
    front_to_back = standard_positions(names)[:, 1] - standard_positions(["Cz"])[0, 1]
    farthest_first = np.argsort(-np.abs(front_to_back))
    return [names[index] for index in farthest_first[:_MOST_ELECTRODES]]


def _on_region(
    score: Callable[..., pd.DataFrame],
    splits: Splits,
    named: Mapping[str, Detector],
    region: str,
    channels: list[str],
) -> pd.DataFrame:
    """Score the detectors on one region alone; one that cannot run there gets no row."""
    if not channels:
        return pd.DataFrame()
    # The other electrodes are taken away, so that no detector can go on reading them.
    runs = [
        _sharing_samples(run).pick(channel_indices(run.ch_names, channels)) for run in splits.runs
    ]
    place = {"channels": channels, "channel": channels[0]}  # the second is an MRCPDetector's
    moved = {name: _copy_with(detector, **place) for name, detector in named.items()}
    try:
        # That these electrodes show no ERD is hoped for, and no cause for a warning.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return score(splits._replace(runs=runs), moved).set_index("detector")
    except Exception as error:  # a detector that insists on its own electrodes may fail in any way
        if len(named) > 1:
            one_by_one = [{name: detector} for name, detector in named.items()]
            return pd.concat(_on_region(score, splits, one, region, channels) for one in one_by_one)
        ((name, detector),) = named.items()
        remedy = (
            "" if place.keys() & detector.get_params().keys() else "; give it a channels parameter"
        )
        _warn(
            f"{name} cannot run on the {region} electrodes alone{remedy}. "
            f"({type(error).__name__}: {error})",
            stacklevel=3,
        )
        return pd.DataFrame()
