"""The share of cues answered in time, beside the false triggers and what a blind detector would get."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from statsmodels.stats.proportion import proportion_confint

from ..arguments import as_list, check_between, check_positive
from ..errors import InputError
from ..recordings.trials import RESTS, TASKS, Runs, as_runs, find_trials, is_pure_rest, sham_cues
from ..triggers import REFRACTORY_SECONDS, blind_rate, last_within, trigger_samples
from .measures import Probabilities, check_outputs, scored_rest_start, scored_trials, unscorable

FALSE_RATES = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8)


@dataclass(frozen=True)
class Cues:
    """What is scored in one run: the samples of its cues, and a True or False for each of its samples."""

    tasks: np.ndarray
    shams: np.ndarray
    before_cue: np.ndarray
    pure_rest: np.ndarray
    usable: np.ndarray


def find_cues(raw: mne.io.BaseRaw, tasks: Sequence[str] | None, window: float = 2.0) -> Cues:
    sfreq, usable, before_cue = (
        raw.info["sfreq"],
        ~unscorable(raw),
        np.zeros(raw.n_times, dtype=bool),
    )
    names = {name for name in raw.annotations.description if not name.upper().startswith("BAD")}
    has_tasks = not names or not names <= set(RESTS) - set(as_list(tasks))
    trials = scored_trials(raw, tasks, None) if has_tasks else []
    for trial in trials:
        before_cue[trial.start : trial.cue] = True

    busy = (
        find_trials(raw, (*TASKS, *as_list(tasks)))
        if has_tasks
        else pd.DataFrame({"cue": [], "end": []})
    )
    shams = []
    for time in [] if "sham" in as_list(tasks) else sham_cues(raw):
        cue, rest_start = (
            round(time * sfreq),
            round(max(busy.end[busy.cue <= time], default=0) * sfreq),
        )
        start, stop = (
            scored_rest_start(min(rest_start, cue), cue, sfreq),
            cue + round(window * sfreq),
        )
        if rest_start <= cue and stop <= raw.n_times and usable[start:stop].all():
            before_cue[start:cue] = True
            shams.append(cue)
    cues = np.array([trial.cue for trial in trials], dtype=int)
    return Cues(cues, np.array(shams, dtype=int), before_cue, usable & is_pure_rest(raw), usable)


def score_onsets(
    runs: Runs,
    outputs: Probabilities,
    *,
    window: float = 2.0,
    refractory: float = REFRACTORY_SECONDS,
    tasks: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Score ``{name: [what predict returns, for each run]}``, with one row for each ``detector``.

    A **trigger** is a switch from off to on, at least ``refractory`` seconds after the last trigger.

    ================= ========================================================================================
    hit_rate          The share of the ``n_cues`` task cues with a trigger within ``window`` seconds.
    hit_low, hit_high Its 95% Wilson interval.
    blind_hit_rate    The hit rate of the same output shifted in time at random: its mean over all shifts.
    sham_rate         The share of the ``n_shams`` cues to rest with such a trigger; NaN without any.
    false_per_minute  Triggers for each minute of scored rest, which is up to 4 s before each task or sham cue.
    latency           The median seconds from cue to hit.
    rest_per_minute   Triggers a minute in runs that are annotated ``rest`` and nothing else; NaN without any.
    ================= ========================================================================================

    Cues that touch a gap or a ``BAD_`` span are left out.
    """
    runs, cues = _prepared(runs, outputs, window, refractory, tasks)
    for name, arrays in outputs.items():
        if not all(np.isin(on, (0, 1)).all() for on in arrays):
            raise InputError(
                f"The output of {name} is not True or False for each sample. Pass what predict returns, or compare "
                "the probabilities with a threshold."
            )
    sfreq = runs[0].info["sfreq"]
    rows = [
        {"detector": name} | _score(cues, states, sfreq, window, refractory)
        for name, states in outputs.items()
    ]
    return _with_interval(pd.DataFrame(rows))


def onset_curves(
    runs: Runs,
    probabilities: Probabilities,
    thresholds: Sequence[float] | np.ndarray | None = None,
    *,
    window: float = 2.0,
    refractory: float = REFRACTORY_SECONDS,
    tasks: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Return the measures of ``score_onsets`` for each ``detector`` and ``threshold``.

    By default the thresholds are quantiles of each detector's own output, from its highest value down. A curve
    describes the scored data: a threshold read from it has been chosen on them.
    """
    runs, cues = _prepared(runs, probabilities, window, refractory, tasks)
    sfreq, rows = runs[0].info["sfreq"], []
    for name, outputs in probabilities.items():
        own_levels = np.quantile(
            np.concatenate(outputs).astype(float), 1 - np.linspace(0, 0.9, 91) ** 2
        )
        for level in np.unique(own_levels if thresholds is None else thresholds)[::-1]:
            states = [np.asarray(output) > level for output in outputs]
            rows.append(
                {"detector": name, "threshold": level}
                | _score(cues, states, sfreq, window, refractory)
            )
    return _with_interval(pd.DataFrame(rows))


def at_false_rates(curves: pd.DataFrame, rates: Sequence[float] = FALSE_RATES) -> pd.DataFrame:
    """Read ``onset_curves`` at the lowest threshold that keeps to each rate of false triggers, ``allowed``.

    With a ``subject`` column, each person gets their own threshold; ``stats.mean_interval`` then gives intervals
    over people.
    """
    points = []
    for _, curve in curves.groupby(
        [key for key in ("subject", "detector") if key in curves], sort=False
    ):
        curve = curve.sort_values("threshold", ascending=False)
        for rate in rates:
            if (last := last_within(curve.false_per_minute.to_numpy(), rate)) >= 0:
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
            "No cue can be scored: there is no task with clean rest before it. Check the annotations."
        )
    return runs, cues


def _with_interval(table: pd.DataFrame) -> pd.DataFrame:
    low, high = proportion_confint(table.hit_rate * table.n_cues, table.n_cues, method="wilson")
    return table.assign(hit_low=low, hit_high=high)


def _waits(triggers: np.ndarray, cues: np.ndarray) -> np.ndarray:
    """Return the samples from each cue to the next trigger; infinite if none follows."""
    return np.append(triggers, np.inf)[np.searchsorted(triggers, cues)] - cues


def _score(
    runs: list[Cues], states: Sequence[np.ndarray], sfreq: float, window: float, refractory: float
) -> dict[str, float]:
    longest = round(window * sfreq)
    waits, sham_waits, blind, is_false, in_pure_rest = [], [], [], [], []
    for run, on in zip(runs, states, strict=True):
        triggers = trigger_samples(np.asarray(on, dtype=bool), sfreq, refractory)
        waits += _waits(triggers, run.tasks).tolist()
        sham_waits += _waits(triggers, run.shams).tolist()
        is_false += run.before_cue[triggers].tolist()
        in_pure_rest += run.pure_rest[triggers].tolist()
        if len(run.tasks):
            blind += [blind_rate(triggers, longest + 1, run.usable)] * len(run.tasks)
    hits = [wait for wait in waits if wait <= longest]
    minutes = sum(np.count_nonzero(run.before_cue) for run in runs) / sfreq / 60
    rest_minutes = sum(np.count_nonzero(run.pure_rest) for run in runs) / sfreq / 60
    return {
        "hit_rate": len(hits) / len(waits),
        "blind_hit_rate": float(np.mean(blind)),
        "sham_rate": float(np.mean(np.array(sham_waits) <= longest)) if sham_waits else np.nan,
        "false_per_minute": sum(is_false) / minutes,
        "latency": float(np.median(hits)) / sfreq if hits else np.nan,
        "rest_per_minute": sum(in_pure_rest) / rest_minutes if rest_minutes else np.nan,
        "n_cues": len(waits),
        "n_shams": len(sham_waits),
    }
