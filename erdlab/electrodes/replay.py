"""Run the online decoders over real recordings, as if they were live."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils.arguments import check_between, check_choice
from .._utils.folds import Split, leave_one_out
from ..errors import InputError, _warn
from ..recordings.channels import channel_indices
from ..recordings.repeats import check_distinct
from ..recordings.trials import (
    Runs,
    _check_uncut,
    find_trials,
    marked_bad,
    read_channels,
    several_runs,
)
from .cursor import CursorTask, cursor_scores
from .decoders import CursorStream, Decoder, default_decoders
from .offline import _cued_runs, shared_channels, two_tasks


def replay_trials(
    runs: Runs,
    decoders: Mapping[str, Decoder] | None = None,
    *,
    tasks: Sequence[str] | None = None,
    delay: float = 1.0,
    protocol: str = "held-out",
    nearest: bool = False,
) -> pd.DataFrame:
    """Replay one person's runs through the decoders, and return each trial's control signal.

    Trials that touch a ``BAD_`` span, or that a gap leaves without any control signal, are left
    out with a warning. Runs of pure rest are skipped, and the others keep their numbers.

    Parameters
    ----------
    runs : list of mne.io.Raw
        Continuous runs with two kinds of trial. A single run is split into three blocks of time,
        with a warning.
    decoders : dict or None, default None
        A ``LaplacianDecoder`` or a ``CSPDecoder`` for each name. By default the paper's three.
    tasks : list of str or None, default None
        The two annotations that mean left and right; names that no run has are ignored. By default
        the recording's two, in alphabetical order, or its one task and ``sham``.
    delay : float, default 1.0
        Seconds from the cue until the cursor may move. Feedback lasts until the task ends, and at
        most 6 s.
    protocol : {"held-out", "paper"}, default "held-out"
        ``"held-out"``: each run follows all the others. ``"paper"``: the runs come in order, and
        the first only calibrates. Either way the normaliser goes on learning from finished trials,
        as it does live.
    nearest : bool, default False
        For the default decoders: use the nearest electrodes for any that are lacking.

    Returns
    -------
    pandas.DataFrame
        One row for each ``decoder``, ``run`` and ``trial``.

        - ``target``: -1 for left and 1 for right.
        - ``control``: the control signal as an array, positive for right.
        - ``interval``: seconds between its values.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.electrodes import LaplacianDecoder, replay_trials
    >>> runs = simulate.motor_imagery(
    ...     seed=3, ability=1, tasks=["left", "right"], n_runs=2, n_trials=16, sfreq=100
    ... )
    >>> trials = replay_trials(runs, {"LAP/S": LaplacianDecoder()})
    >>> push = trials.control.map(sum).groupby(trials.target).mean()
    >>> bool(push[-1] < 0 < push[1])  # on average, the cursor moves toward the target
    True
    """
    cued = _cued_runs(runs, tasks)
    runs = list(cued.values())
    decoders = decoders or default_decoders(nearest=nearest)
    check_choice(("held-out", "paper"), protocol=protocol)
    check_between(0, np.inf, delay=delay)
    tasks = two_tasks(runs, tasks)
    _check_uncut(runs, "a replay")
    runs = several_runs(runs, tasks)
    check_distinct(runs)
    places = list(cued) if len(cued) > 1 else list(range(len(runs)))
    info = mne.pick_info(runs[0].info, channel_indices(runs[0].ch_names, shared_channels(runs)))

    rows = []
    for name, decoder in decoders.items():
        for calibrating, scored in _sessions(len(runs), protocol):
            stream = decoder.stream(info)
            for number in calibrating:
                _replay_run(stream, runs[number], info.ch_names, tasks, delay)
            for number in scored:
                if not stream.ready:
                    raise InputError(
                        f"Too few trials: {name} needs two clean trials of each of {tasks} to "
                        "calibrate. Add trials."
                    )
                for trial in _replay_run(stream, runs[number], info.ch_names, tasks, delay):
                    rows.append({"decoder": name, "run": places[number]} | trial)
    if not rows:
        raise InputError(
            "No trial can be scored: all touch a BAD_ span or a gap. Check the recording."
        )
    return pd.DataFrame(rows)


def _sessions(n_runs: int, protocol: str) -> list[Split]:
    """Return, for each fresh start of a decoder, the runs that calibrate it and those scored."""
    numbers = np.arange(n_runs)
    if protocol == "paper":
        return [(numbers[:1], numbers[1:])]
    return leave_one_out(numbers)


def _replay_run(
    stream: CursorStream, raw: mne.io.BaseRaw, channels: list[str], tasks: list[str], delay: float
) -> list[dict]:
    data = read_channels(raw, channels)
    sfreq = raw.info["sfreq"]
    bad = marked_bad(raw)
    trials = find_trials(raw, tasks)
    if (trials.end - trials.cue).median() < delay + 1:
        raise InputError(
            f"The tasks leave under 1 s of feedback after a delay of {delay:g} s. Lower delay."
        )
    rows = []
    now = 0
    for trial in trials.itertuples():
        cue = round(trial.cue * sfreq)
        start = round((trial.cue + delay) * sfreq)
        stop = round(min(trial.end, trial.cue + delay + CursorTask.feedback) * sfreq)
        if not now <= start < stop or bad[cue:stop].any():
            continue
        target = -1 if trial.label == tasks[0] else 1
        stream.push(data[:, now:start], decode=False)
        was_ready = stream.ready
        stream.begin_feedback()
        control = stream.push(data[:, start:stop])
        stream.end_trial(target)
        now = stop
        # A calibrated decoder gives nothing but zeros only in a gap.
        if control.any() or not was_ready:
            row = {"trial": trial.Index, "target": target}
            rows.append(row | {"control": control, "interval": stream.interval})
    if len(rows) < len(trials):
        _warn(
            f"Left out {len(trials) - len(rows)} of a run's trials, because they touch a gap or a "
            "BAD_ span.",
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
    """Replay one person's runs through the decoders, and score the cursor that each would move.

    A recorded person saw no cursor, so a replay says nothing about learning.

    Parameters
    ----------
    runs : list of mne.io.Raw
        Continuous runs with two kinds of trial. A single run is split into three blocks of time,
        with a warning.
    decoders : dict or None, default None
        A ``LaplacianDecoder`` or a ``CSPDecoder`` for each name. By default the paper's three.
    gain : float or None, default None
        The gain of the ``CursorTask``. By default it lets the cursor travel as far in the
        recording's feedback period as in the paper's 6 s.
    **options : dict
        ``tasks``, ``delay``, ``protocol`` and ``nearest``, for ``replay_trials``.

    Returns
    -------
    pandas.DataFrame
        One row for each ``decoder`` and ``run``.

        - ``accuracy``, ``pvc``, ``abort_rate``, ``time_to_hit``, ``n_trials``: as from
          ``cursor_scores``, so shares run from 0 to 1.
        - ``blind_accuracy``, ``blind_pvc``: the chance levels of the first two.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.electrodes import SMALL, CSPDecoder, LaplacianDecoder, compare_decoders
    >>> runs = simulate.motor_imagery(
    ...     seed=3, ability=1, tasks=["left", "right"], n_runs=2, n_trials=16, rest=4,
    ...     channels=SMALL, sfreq=100, bad_channels=[],
    ... )
    >>> decoders = {"LAP/S": LaplacianDecoder(), "CSP/S": CSPDecoder(channels=SMALL)}
    >>> table = compare_decoders(runs, decoders)
    >>> table[["decoder", "run", "n_trials", "blind_accuracy"]]
      decoder  run  n_trials  blind_accuracy
    0   LAP/S    0        16             0.5
    1   LAP/S    1        16             0.5
    2   CSP/S    0        16             0.5
    3   CSP/S    1        16             0.5
    >>> bool(table.accuracy.mean() > 0.6)
    True
    """
    trials = replay_trials(runs, decoders, **options)
    if gain is None:
        feedback_seconds = (trials.control.map(len) * trials.interval).median()
        gain = CursorTask.gain * CursorTask.feedback / feedback_seconds
    task = CursorTask(gain=gain)

    def scores(shown: pd.DataFrame) -> pd.DataFrame:
        return cursor_scores(steer(shown, task), ["decoder", "run"])

    # The same cursor paths, with targets dealt out at random.
    blind: Any = 0
    for side, share in trials.target.value_counts(normalize=True).items():
        blind += share * scores(trials.assign(target=side))[["accuracy", "pvc"]]
    return scores(trials).join(blind.add_prefix("blind_"))
