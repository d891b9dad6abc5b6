"""What a report says of one person beside the scores, as small tables that can be stored."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._utils.arguments import as_list
from ..detection._patterns import _patterns_of
from ..detection.ours._change_detector import _ChangeDetector, _in_rows
from ..detection.ours.power_changes import BANDS
from ..detection.ours.window_detector import WindowDetector, _default_channels
from ..detection.training import cued_runs
from ..electrodes.montages import sensorimotor_order
from ..errors import DataWarning, InputError, _warn
from ..evaluation._calibration import _calibrate, _set_to, _Target
from ..evaluation._evoked import _evoked_table, _responses_to_cues
from ..online import Detector
from ..preprocessing._spectra import _rest_and_task_spectra
from ..recordings import check_quality
from ..recordings._onsets import _onset_channels
from ..recordings.channels import clean_channel_name, has_standard_name
from ..recordings.cues import find_cues
from ..recordings.names import marks_bad
from ..recordings.trials import (
    TASKS,
    Runs,
    event_names,
    find_trials,
    live_channels,
    read_channels,
    with_shared_bads,
)

# The detector that a report leads with, where it is among those tried.
_LEADER = "Switch"
_ERD_BAND = (8, 26)
_TRACE_POINTS = 20_000


def _events(
    tasks_of: Callable[[Runs, Sequence[str] | None], list[str]],
    days: Mapping[Any, Runs],
    tasks: Sequence[str] | None,
) -> pd.DataFrame:
    """Count each session's runs and events, and say what role each event has in the study."""
    rows = []
    for session, runs in days.items():
        wanted = tasks_of(runs, tasks)
        counts = Counter(name for run in runs for name in event_names(run, wanted))
        are_ends = wanted == ["rest"] and not counts.keys().isdisjoint(TASKS)
        about = {"session": str(session or ""), "n_runs": len(runs)}
        for name, count in sorted(counts.items()) or [("", 0)]:
            rows.append(
                about | {"event": str(name), "role": _role(name, wanted, are_ends), "count": count}
            )
    return pd.DataFrame(rows)


def _onset_traces(runs: Runs) -> pd.DataFrame:
    """Thin out the channels that gave a person's onsets, in the first run that has any."""
    raw = next((run for run in runs if _onset_channels(run)), None)
    if raw is None:
        return pd.DataFrame()
    trials = (
        find_trials(raw) if np.isin(event_names(raw), TASKS).any() else pd.DataFrame({"cue": []})
    )
    stride = max(raw.n_times // _TRACE_POINTS, round(raw.info["sfreq"] / 50), 1)
    starts = np.arange(0, raw.n_times, stride)
    tables = []
    for channel in _onset_channels(raw):
        (values,) = read_channels(raw, [channel])
        ranges = {"low": np.fmin.reduceat(values, starts), "high": np.fmax.reduceat(values, starts)}
        tables.append(pd.DataFrame({"channel": channel, "time": raw.times[starts], **ranges}))
        tables.append(pd.DataFrame({"channel": channel, "onset": trials.cue}))
    return pd.concat(tables, ignore_index=True)


def _role(event: str, tasks: list[str], are_ends: bool) -> str:
    if are_ends and event in TASKS:
        return "task, scored at its end"
    if event in tasks and not are_ends:
        return "task"
    if event in ("sham", "rest"):
        return event
    return "left out as bad" if marks_bad(event) else "nothing"


def _describe_person(
    training: Runs,
    tested: Runs,
    named: Mapping[str, Detector],
    tasks: Sequence[str] | None,
    false_per_minute: float | None,
) -> dict[str, pd.DataFrame]:
    """Describe the tested person's signal, the detectors, and what the leading one learns."""
    named = {name: _set_to(detector, false_per_minute) for name, detector in named.items()}
    leader = _LEADER if _LEADER in named else next(iter(named))
    cued = with_shared_bads(cued_runs(tested))
    # The study itself has warned of whatever is wrong with these runs.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        tables = {"detectors": _detectors(named, training, tasks, false_per_minute)}
        with suppress(InputError):  # too short, or too slowly sampled
            tables["quality"] = _quality(tested)
        with suppress(InputError):  # the trials are too short for these spectra
            tables |= _erd(cued, None if as_list(tasks) == ["rest"] else tasks)
    if responses := _responses_to_cues(cued, tasks):
        tables["evoked"] = _evoked_table(responses)
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            fitted, *_ = _calibrate(leader, named[leader], with_shared_bads(training), _Target())
            channels, decibels = _patterns_of(fitted, cued[0])
    except Exception as error:  # a user's detector may fail in any way, and its scores still stand
        _warn(f"The pattern of {leader} could not be found. ({type(error).__name__}: {error})")
        return tables
    by_band = {f"band_{number}": values for number, values in enumerate(decibels)}
    return tables | {"patterns": pd.DataFrame({"detector": leader, "channel": channels} | by_band)}


def _quality(runs: Runs) -> pd.DataFrame:
    """Count in how many runs each channel gets each verdict."""
    verdicts = pd.concat(map(check_quality, runs))
    counts = verdicts.groupby(["channel", "verdict"], sort=False).size()
    return counts.rename("n_runs").reset_index()


def _erd(runs: Runs, tasks: Sequence[str] | None) -> dict[str, pd.DataFrame]:
    """Return each electrode's change of power, and the spectra at a central one."""
    info, frequencies, decibels = _rest_and_task_spectra(runs, tasks)
    low, high = _ERD_BAND
    in_band = (frequencies >= low) & (frequencies <= high)
    changes = (decibels["imagery"] - decibels["rest"])[..., in_band].mean(axis=2)
    if len(changes) < 2 or not np.isfinite(changes).all():
        return {}
    p = stats.ttest_1samp(changes, 0, alternative="less").pvalue
    erd = pd.DataFrame({"channel": info.ch_names, "change": changes.mean(axis=0), "p_value": p})
    placed = [name for name in info.ch_names if has_standard_name(name)]
    central = [placed[index] for index in sensorimotor_order(placed)[:3]] if placed else []
    erd["is_central"] = erd.channel.isin(central or info.ch_names)
    shown = int(erd[erd.is_central].change.idxmin())
    spectra = {name: values[:, shown].mean(axis=0) for name, values in decibels.items()}
    spectrum = pd.DataFrame({"channel": info.ch_names[shown], "frequency": frequencies} | spectra)
    return {"erd": erd, "spectrum": spectrum[spectrum.frequency.between(2, 65)]}


def _detectors(
    named: Mapping[str, Detector],
    runs: Runs,
    tasks: Sequence[str] | None,
    false_per_minute: float | None,
) -> pd.DataFrame:
    """Put into words the settings that each detector has for this person."""
    has_long_rest = any(find_cues(run, tasks).long_rest.any() for run in runs)
    rows = []
    for name, detector in named.items():
        settings = _set_to(detector, false_per_minute).get_params(deep=False)
        rows.append(
            {
                "detector": str(name),
                "kind": type(detector).__name__,
                "method": _method(detector, settings),
                "channels": ", ".join(map(clean_channel_name, _channels(detector, runs))),
                "parameters": ", ".join(f"{key}={_short(settings[key])}" for key in settings),
                "has_long_rest": has_long_rest,
            }
        )
    return pd.DataFrame(rows)


def _channels(detector: Any, runs: Runs) -> list[str]:
    """Return the electrodes that a detector is offered; none if it alone knows them."""
    given = as_list(getattr(detector, "channels", None))
    if not given and isinstance(detector, _ChangeDetector):
        return _in_rows(live_channels(with_shared_bads(cued_runs(runs))[0]))
    if not given and isinstance(detector, WindowDetector):
        return list(_default_channels(cued_runs(runs)))
    return [str(name) for name in given]


def _method(detector: Detector, settings: dict[str, Any]) -> str:
    """List a detector's bands and windows, as far as its parameters name them."""
    bands = BANDS if isinstance(detector, _ChangeDetector) else settings.get("bands")
    phrases = []
    # A user's detector may mean something else by these names.
    with suppress(TypeError, ValueError):
        if bands is not None or settings.get("band") is not None:
            spans = [f"{low:g}-{high:g}" for low, high in bands or [settings["band"]]]
            phrases.append(f"the band{'s' * (len(spans) > 1)} {', '.join(spans)} Hz")
        for key in ("wait", "window"):
            if key in settings:
                phrases.append(f"a {key} of {settings[key]:g} s")
        for kind in ("rest", "task"):
            if f"{kind}_window" in settings:
                start, stop = settings[f"{kind}_window"]
                phrases.append(f"{start:g} to {stop:g} s from the cue as {kind}")
    if "estimator" in settings:
        phrases.append(f"the classifier {_short(settings['estimator'])}")
    return ", ".join([*phrases[:-2], " and ".join(phrases[-2:])])


def _short(value: object) -> str:
    return " ".join(repr(value).split())
