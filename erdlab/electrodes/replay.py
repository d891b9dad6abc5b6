"""Run the online decoders over real recordings, as if they were live."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..arguments import check_between, check_choice
from ..errors import DataWarning, InputError
from ..recordings.repeats import check_distinct
from ..recordings.trials import (
    Runs,
    as_runs,
    find_trials,
    is_cut_into_epochs,
    marked_bad,
    read_channels,
    several_runs,
)
from .cursor import CursorTask, cursor_scores
from .decoders import CursorStream, Decoder, default_decoders
from .offline import two_tasks


def replay_trials(
    runs: Runs,
    decoders: Mapping[str, Decoder] | None = None,
    *,
    tasks: Sequence[str] | None = None,
    delay: float = 1.0,
    protocol: str = "held-out",
    nearest: bool = False,
) -> pd.DataFrame:
    """Return each trial's ``control`` signal, one value every ``interval`` seconds, with its ``target`` (-1 or 1).

    Parameters
    ----------
    tasks
        The two annotations that mean left and right; by default the recording's two, in alphabetical order.
    delay
        Seconds from the cue until the cursor may move. Feedback lasts until the task ends, and at most 6 s.
    protocol
        ``"held-out"``: each run follows all the others. ``"paper"``: the runs come in order, and the first only
        calibrates. Either way the normaliser goes on learning from finished trials, as it does live.
    nearest
        For the default decoders: use the nearest electrodes for any that are lacking.
    """
    runs, decoders = as_runs(runs), decoders or default_decoders(nearest=nearest)
    check_choice(("held-out", "paper"), protocol=protocol)
    check_between(0, np.inf, delay=delay)
    tasks = two_tasks(runs, tasks)
    if any(map(is_cut_into_epochs, runs)):
        raise InputError(
            "The file holds cut trials, but a replay needs continuous EEG. Open the uncut recording."
        )
    runs = several_runs(runs, tasks)
    check_distinct(runs)
    info = mne.pick_info(runs[0].info, mne.pick_types(runs[0].info, eeg=True, exclude=()))
    numbers, rows = list(range(len(runs))), []
    sessions = (
        [(numbers, numbers[1:])]
        if protocol == "paper"
        else [([*numbers[:n], *numbers[n + 1 :], n], [n]) for n in numbers]
    )
    for name, decoder in decoders.items():
        for order, scored in sessions:
            stream = decoder.stream(info)
            for number in order:
                if number in scored and not stream.ready:
                    raise InputError(
                        f"Too few trials: {name} needs two clean trials of each of {tasks} to calibrate. Add trials."
                    )
                trials = _replay_run(stream, runs[number], info.ch_names, tasks, delay)
                rows += [
                    {"decoder": name, "run": number} | trial for trial in trials if number in scored
                ]
    if not rows:
        raise InputError(
            "No trial can be scored: all touch a BAD_ span or a gap. Check the recording."
        )
    return pd.DataFrame(rows)


def _replay_run(
    stream: CursorStream, raw: mne.io.BaseRaw, channels: list[str], tasks: list[str], delay: float
) -> list[dict]:
    data, sfreq, bad = read_channels(raw, channels), raw.info["sfreq"], marked_bad(raw)
    trials, rows, now = find_trials(raw, tasks), [], 0
    if (trials.end - trials.cue).median() < delay + 1:
        raise InputError(
            f"The tasks leave under 1 s of feedback after a delay of {delay:g} s. Lower delay."
        )
    for trial in trials.itertuples():
        start, stop = (
            round((trial.cue + delay) * sfreq),
            round(min(trial.end, trial.cue + delay + CursorTask.feedback) * sfreq),
        )
        if now <= start < stop and not bad[round(trial.cue * sfreq) : stop].any():
            target = 2 * tasks.index(trial.label) - 1
            stream.push(data[:, now:start], decode=False)
            ready = stream.ready
            stream.begin_feedback()
            control, now = stream.push(data[:, start:stop]), stop
            stream.end_trial(target)
            if control.any() or not ready:
                rows.append(
                    {
                        "trial": trial.Index,
                        "target": target,
                        "control": control,
                        "interval": stream.interval,
                    }
                )
    if len(rows) < len(trials):
        warnings.warn(
            f"Left out {len(trials) - len(rows)} of a run's trials, for a gap or a BAD_ span.",
            DataWarning,
            stacklevel=3,
        )
    stream.end_run()
    return rows


def steer(trials: pd.DataFrame, task: CursorTask) -> pd.DataFrame:
    """Add the cursor task's results to a table from ``replay_trials``."""
    results = [
        task.result(trial.control, trial.interval, trial.target) for trial in trials.itertuples()
    ]
    return trials.join(pd.DataFrame(results, index=trials.index))


def compare_decoders(
    runs: Runs,
    decoders: Mapping[str, Decoder] | None = None,
    *,
    gain: float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Replay one person's runs through the decoders: one row for each ``decoder`` and ``run``.

    The columns are those of ``cursor_scores``, so ``accuracy`` and ``pvc`` run from 0 to 1; ``blind_accuracy`` and
    ``blind_pvc`` are their chance levels. By default ``gain`` lets the cursor travel as far in the recording's feedback
    period as in the paper's 6 s. ``options`` go to ``replay_trials``. A recorded person saw no cursor, so a replay says
    nothing about learning.
    """
    trials = replay_trials(runs, decoders, **options)
    if gain is None:
        gain = (
            CursorTask.gain
            * CursorTask.feedback
            / (trials.control.map(len) * trials.interval).median()
        )

    def scores(shown: pd.DataFrame) -> pd.DataFrame:
        return cursor_scores(steer(shown, CursorTask(gain=gain)), ["decoder", "run"])

    # The same cursor paths, with targets dealt out at random.
    shares = trials.target.value_counts(normalize=True)
    blind: Any = sum(
        share * scores(trials.assign(target=side))[["accuracy", "pvc"]]
        for side, share in shares.items()
    )
    return scores(trials).join(blind.add_prefix("blind_"))
