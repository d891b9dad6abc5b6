"""The share of cues answered in time, beside false triggers and what a blind detector gets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from statsmodels.stats.proportion import proportion_confint

from .._utils.arguments import as_list, check_between, check_positive
from ..errors import InputError
from ..online.threshold import last_within
from ..online.triggers import REFRACTORY_SECONDS, _answered, _latencies, blind_rate, trigger_samples
from ..recordings.cues import Cues, find_cues
from ..recordings.trials import TASKS, Runs, as_runs, event_names
from ..stats._chance import holm
from ._early import _moved_earlier, _timed_from_the_event
from .trial_scores import Probabilities, check_outputs

FALSE_RATES = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8)
# Densest at the top, where few triggers are left.
_QUANTILES = 1 - np.linspace(0, 0.9, 91) ** 2
# How the names of the columns that came after the first release begin, in their order.
_LATER_COLUMNS = ("idle", "window", "no_blinks", "cue_jitter", "sham_evoked", "parietal")


def score_onsets(
    runs: Runs,
    outputs: Probabilities,
    *,
    window: float = 2.0,
    refractory: float = REFRACTORY_SECONDS,
    tasks: Sequence[str] | None = None,
    early: float = 0.0,
) -> pd.DataFrame:
    """Score how many cues each detector answers in time, beside what chance would give.

    A **trigger** is a switch from off to on, at least ``refractory`` seconds after the last
    trigger. Cues that touch a gap or a ``BAD_`` span are left out.

    Parameters
    ----------
    runs : list of mne.io.Raw
        The annotated recordings, at one rate.
    outputs : dict of str to list of ndarray
        For each detector's name, what ``predict`` returns for each run: True or False for each
        sample.
    window : float, default 2.0
        The seconds after a cue in which a trigger answers it.
    refractory : float, default 2.0
        The fewest seconds between two triggers.
    tasks : sequence of str or None, default None
        The annotations that are scored. None means any imagery or movement. ``["rest"]`` scores
        the ends of imagery: a trigger is then false while the imagery goes on, and the sham cues
        count from their ends too.
    early : float, default 0.0
        The seconds before each event, up to 3, in which a trigger is a hit too, with a negative
        latency. Use it only for movements at moments of the person's own choosing. The table
        then has a column ``early``.

    Returns
    -------
    pandas.DataFrame
        One row for each ``detector``, with these columns:

        ``hit_rate``, ``n_cues``
            The share of the task cues with a trigger within ``window`` seconds, and their number.
        ``hit_low``, ``hit_high``
            The hit rate's 95% Wilson interval.
        ``blind_hit_rate``
            The hit rate of the same output shifted in time at random: its mean over all shifts.
        ``sham_rate``, ``n_shams``
            The share of the cues to rest with such a trigger (NaN without any), and their number.
        ``false_per_minute``
            Triggers for each minute of scored rest, which is up to 4 s before each task or sham
            cue.
        ``idle_per_minute``
            Triggers for each minute of all idle time: sham trials, pure rest, and the rest between
            trials from 1 s after each task, less the windows in which a trigger is a hit.
        ``latency``
            The median seconds from cue to hit.
        ``rest_per_minute``
            Triggers a minute in runs that are annotated ``rest`` and nothing else; NaN without any.
        ``p_value``
            The probability of this many hits or more, if each cue had come at a random moment of
            its own trial. See the notes.
        ``p_adjusted``
            The same after Holm's correction for the detectors in this table.
        ``window``
            The seconds that were allowed for a hit.
        ``cue_jitter``
            How irregularly the cues come: the standard deviation of the seconds between them.

    Notes
    -----
    The test moves each cue alone, to anywhere from halfway to the cue before until halfway to the
    cue after. So an output that is simply busier in one part of the recording gains nothing. That
    is not the same as shifting a whole output, as the blind rate does. If the cues are regular, an
    output that has their period meets many of them at once or none, and passes the test about one
    time in four. ``explain_controls`` warns of that from ``cue_jitter``, and ``check_detector``
    catches a detector that only keeps time.

    Examples
    --------
    A minute with cues at 10 s and 40 s, and an output that answers the first after half a second:

    >>> import mne
    >>> import numpy as np
    >>> from erdlab.evaluation import score_onsets
    >>> info = mne.create_info(["C3"], sfreq=100, ch_types="eeg")
    >>> raw = mne.io.RawArray(np.zeros((1, 6000)), info, verbose="error")
    >>> raw = raw.set_annotations(mne.Annotations([10, 40], 4, "left"))
    >>> on = (raw.times >= 10.5) & (raw.times < 14)
    >>> table = score_onsets([raw], {"mine": [on]})
    >>> table[["detector", "hit_rate", "blind_hit_rate", "latency"]].round(2)
      detector  hit_rate  blind_hit_rate  latency
    0     mine       0.5            0.03      0.5
    """
    check_positive(window=window)
    runs = _moved_earlier(runs, early, tasks)
    window += early
    runs, cues = _prepared(runs, outputs, window, refractory, tasks)
    for name, arrays in outputs.items():
        if not all(np.isin(on, (0, 1)).all() for on in arrays):
            raise InputError(
                f"The output of {name} is not True or False for each sample. Pass what predict "
                "returns, or compare the probabilities with a threshold."
            )
    sfreq = runs[0].info["sfreq"]
    rows = []
    for name, states in outputs.items():
        rows.append({"detector": name} | _score(cues, states, sfreq, window, refractory))
    p = [_p_value(cues, states, sfreq, window, refractory) for states in outputs.values()]
    table = _with_interval(pd.DataFrame(rows))
    table = table.assign(p_value=p, p_adjusted=holm(p), window=float(window))
    table = table.assign(cue_jitter=_cue_jitter(runs, tasks))
    return _timed_from_the_event(_in_released_order(table), early)


def _in_released_order(table: pd.DataFrame) -> pd.DataFrame:
    """Keep each release's columns in their places, for programs that read them by number."""
    later = [name for start in _LATER_COLUMNS for name in table if name.startswith(start)]
    return table[[name for name in table if name not in later] + later]


def _cue_jitter(runs: Runs, tasks: Sequence[str] | None) -> float:
    """Return the standard deviation of the seconds between cues, whether scored or not."""
    names = {*TASKS, "sham", *as_list(tasks)} - {"rest"}
    by_run = []
    for run in runs:
        is_cue = [name in names for name in event_names(run, tasks)]
        by_run.append(np.diff(run.annotations.onset[is_cue]))
    intervals = np.concatenate(by_run)
    if len(intervals) < 2:
        return np.nan
    # A pause, or a lost marker, does not make the other cues irregular.
    is_usual = intervals <= 1.9 * np.median(intervals)
    return float(intervals[is_usual].std())


def onset_curves(
    runs: Runs,
    probabilities: Probabilities,
    thresholds: Sequence[float] | np.ndarray | None = None,
    *,
    window: float = 2.0,
    refractory: float = REFRACTORY_SECONDS,
    tasks: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Return the measures of ``score_onsets`` at each of many thresholds.

    A curve describes the scored data: a threshold read from it has been chosen on them.

    Parameters
    ----------
    runs : list of mne.io.Raw
        The annotated recordings, at one rate.
    probabilities : dict of str to list of ndarray
        For each detector's name, its output for each run: one value for each sample.
    thresholds : array-like of float or None, default None
        None means quantiles of each detector's own output, from its highest value down.
    window : float, default 2.0
        The seconds after a cue in which a trigger answers it.
    refractory : float, default 2.0
        The fewest seconds between two triggers.
    tasks : sequence of str or None, default None
        The annotations that are scored. None means any imagery or movement.

    Returns
    -------
    pandas.DataFrame
        The columns of ``score_onsets`` but for the p values, with one row for each ``detector``
        and ``threshold``, the highest first.

    Examples
    --------
    This output rises to 0.9 after the first cue, and only to 0.6 after the second.

    >>> from erdlab import simulate
    >>> from erdlab.evaluation import onset_curves
    >>> (raw,) = simulate.motor_imagery(n_runs=1, n_trials=2, sfreq=100)  # cues at 7 and 19 s
    >>> output = 0.9 * (abs(raw.times - 9) < 1) + 0.6 * (abs(raw.times - 21) < 1)
    >>> onset_curves([raw], {"mine": [output]}, [0.8, 0.5])[["threshold", "hit_rate"]]
       threshold  hit_rate
    0        0.8       0.5
    1        0.5       1.0
    """
    runs, cues = _prepared(runs, probabilities, window, refractory, tasks)
    sfreq = runs[0].info["sfreq"]
    rows = []
    for name, outputs in probabilities.items():
        own_levels = np.quantile(np.concatenate(outputs).astype(float), _QUANTILES)
        for level in np.unique(own_levels if thresholds is None else thresholds)[::-1]:
            states = [np.asarray(output) > level for output in outputs]
            measures = _score(cues, states, sfreq, window, refractory)
            rows.append({"detector": name, "threshold": level} | measures)
    return _in_released_order(_with_interval(pd.DataFrame(rows)).assign(window=float(window)))


def at_false_rates(curves: pd.DataFrame, rates: Sequence[float] = FALSE_RATES) -> pd.DataFrame:
    """Read ``onset_curves`` at the lowest threshold that keeps to each rate of false triggers.

    Parameters
    ----------
    curves : pandas.DataFrame
        A result of ``onset_curves``. With a ``subject`` column, each person gets their own
        threshold; ``stats.mean_interval`` then gives intervals over people.
    rates : sequence of float, default (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8)
        The false triggers a minute to allow.

    Returns
    -------
    pandas.DataFrame
        The chosen rows of ``curves``, with the rate in a column ``allowed``. A curve has no row
        for a rate that its highest threshold exceeds.

    Examples
    --------
    The more false triggers are allowed, the lower the threshold and the higher the hit rate.

    >>> import pandas as pd
    >>> from erdlab.evaluation import at_false_rates
    >>> curves = pd.DataFrame({"detector": "mine", "threshold": [0.9, 0.7, 0.5]})
    >>> curves = curves.assign(hit_rate=[0.2, 0.5, 0.8], false_per_minute=[0.5, 2.5, 7.0])
    >>> at_false_rates(curves, rates=[1, 3])[["allowed", "threshold", "hit_rate"]]
       allowed  threshold  hit_rate
    0        1        0.9       0.2
    1        3        0.7       0.5
    """
    keys = [key for key in ("subject", "detector") if key in curves]
    points = []
    for _, curve in curves.groupby(keys, sort=False):
        curve = curve.sort_values("threshold", ascending=False)
        for rate in rates:
            last = last_within(curve.false_per_minute.to_numpy(), rate)
            if last >= 0:
                points.append(curve.iloc[[last]].assign(allowed=rate))
    if not points:
        raise InputError(
            f"No threshold keeps to {max(rates):g} false triggers a minute. Add higher thresholds."
        )
    return pd.concat(points, ignore_index=True)


def _prepared(
    runs: Runs,
    outputs: Probabilities,
    window: float,
    refractory: float,
    tasks: Sequence[str] | None,
) -> tuple[Runs, list[Cues]]:
    runs = as_runs(runs)
    check_outputs(runs, outputs, "outputs")
    check_positive(window=window)
    check_between(0, np.inf, refractory=refractory)
    cues = [find_cues(run, tasks, window) for run in runs]
    if not any(len(run.tasks) for run in cues):
        raise InputError(
            "No cue can be scored: there is no task with clean rest before it. Check the "
            "annotations."
        )
    return runs, cues


def _with_interval(table: pd.DataFrame) -> pd.DataFrame:
    low, high = proportion_confint(table.hit_rate * table.n_cues, table.n_cues, method="wilson")
    return table.assign(hit_low=low, hit_high=high)


def _score(
    runs: list[Cues], states: Sequence[np.ndarray], sfreq: float, window: float, refractory: float
) -> dict[str, float]:
    longest = round(window * sfreq)
    waits, sham_waits, blind, is_false, in_pure_rest, in_idle = [], [], [], [], [], []
    for run, on in zip(runs, states, strict=True):
        triggers = trigger_samples(np.asarray(on, dtype=bool), sfreq, refractory)
        waits += _latencies(triggers, run.tasks, 0, longest).tolist()
        sham_waits += _latencies(triggers, run.shams, 0, longest).tolist()
        is_false += run.before_cue[triggers].tolist()
        in_pure_rest += run.pure_rest[triggers].tolist()
        in_idle += run.idle[triggers].tolist()
        if len(run.tasks):
            blind += [blind_rate(triggers, longest + 1, run.usable)] * len(run.tasks)
    hits = [wait for wait in waits if np.isfinite(wait)]
    minutes = sum(np.count_nonzero(run.before_cue) for run in runs) / sfreq / 60
    rest_minutes = sum(np.count_nonzero(run.pure_rest) for run in runs) / sfreq / 60
    idle_minutes = sum(np.count_nonzero(run.idle) for run in runs) / sfreq / 60
    return {
        "hit_rate": len(hits) / len(waits),
        "blind_hit_rate": float(np.mean(blind)),
        "sham_rate": float(np.isfinite(sham_waits).mean()) if sham_waits else np.nan,
        "false_per_minute": sum(is_false) / minutes,
        "latency": float(np.median(hits)) / sfreq if hits else np.nan,
        "rest_per_minute": sum(in_pure_rest) / rest_minutes if rest_minutes else np.nan,
        "n_cues": len(waits),
        "n_shams": len(sham_waits),
        "idle_per_minute": sum(in_idle) / idle_minutes if idle_minutes else np.nan,
    }


def _p_value(
    runs: list[Cues], states: Sequence[np.ndarray], sfreq: float, window: float, refractory: float
) -> float:
    """Return the chance of so many hits, if each cue lay at a random moment of its own trial."""
    n_hits = 0
    by_count = np.ones(1)  # the probability of 0, 1, 2... hits among the cues so far
    for run, on in zip(runs, states, strict=True):
        triggers = trigger_samples(np.asarray(on, dtype=bool), sfreq, refractory)
        answered = _answered(triggers, round(window * sfreq) + 1, len(on))
        n_hits += np.isfinite(_latencies(triggers, run.tasks, 0, round(window * sfreq))).sum()
        for trial in _around(run.tasks, len(on)):
            chance = answered[trial][run.usable[trial]].mean()
            by_count = np.convolve(by_count, [1 - chance, chance])
    return min(float(by_count[n_hits:].sum()), 1.0)


def _around(cues: np.ndarray, n_samples: int) -> list[slice]:
    """Return the stretch around each cue, halfway to its neighbours, or as far on both sides."""
    if len(cues) < 2:
        return [slice(0, n_samples)] * len(cues)
    halves = np.diff(cues) // 2
    starts = np.maximum(cues - np.append(halves[0], halves), 0)
    stops = cues + np.append(halves, halves[-1]) + 1
    return list(map(slice, starts, stops))
