"""Where on the scalp the two tasks differ, and whether CSP finds the same place twice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import signal

from ..errors import InputError
from ..preprocessing.filters import Band
from ..preprocessing.laplacian import large_laplacian
from ..recordings.channels import channel_indices, with_positions
from ..recordings.trials import Runs, as_runs, make_epochs
from .classifier import fit_classifier
from .montages import LARGE, resolve_channels
from .offline import TrialCovariances, shared_channels, two_tasks


def r_squared(
    runs: Runs,
    *,
    band: Band = (8.0, 26.0),
    window: tuple[float, float] = (0.5, 4.0),
    limit: float = 35.0,
) -> pd.DataFrame:
    """Return ``r2`` for each ``channel``: the share of the variance of band power that the task explains.

    Power is taken after the large Laplacian. As in the paper, a trial is rejected if it lasts under 2 s, or if at
    any channel its spectrum from 7 to 35 Hz strays more than ``limit`` decibels from the baseline, here the median
    trial. ``n_trials`` counts those kept.
    """
    runs = as_runs(runs)
    tasks = two_tasks(runs, None)
    epochs = make_epochs(runs, *window, tasks=tasks, channels=with_positions(shared_channels(runs)))
    sfreq = epochs.info["sfreq"]
    frequencies, power = signal.welch(
        large_laplacian(epochs).get_data(), sfreq, nperseg=min(round(sfreq), len(epochs.times))
    )
    decibels = 10 * np.log10(
        np.maximum(power[..., (frequencies >= 7) & (frequencies <= 35)], 1e-300)
    )
    kept = (np.abs(decibels - np.median(decibels, axis=0)).max(axis=(1, 2)) <= limit) & (
        epochs.metadata.duration >= 2
    )
    is_second = (epochs.metadata.label == tasks[1])[kept]
    if is_second.nunique() < 2 or len(is_second) < 4:
        raise InputError(
            f"The artefact rule leaves {len(is_second)} trials, too few of each task. Raise limit, or record longer "
            "trials."
        )
    band_power = power[kept][..., (frequencies >= band[0]) & (frequencies <= band[1])].mean(axis=-1)
    r = np.corrcoef(is_second, band_power.T)[0, 1:]
    return pd.DataFrame({"channel": epochs.ch_names, "r2": r**2, "n_trials": kept.sum()})


def csp_by_run(
    runs: Runs, channels: Sequence[str] = LARGE, *, shrinkage: float = 0.0, nearest: bool = False
) -> pd.DataFrame:
    """Fit CSP on each run alone: ``run``, ``component``, ``channel``, ``weight``, ``pattern`` and ``similarity``.

    ``similarity`` is the absolute cosine between a component's weights and its weights in the run before: 1 for a
    decoder that stays put, and NaN in the first run.
    """
    trials = TrialCovariances.from_runs(runs)
    names = resolve_channels(trials.info, channels, nearest)
    matrices, tables, previous = (
        trials.subset(channel_indices(trials.info.ch_names, names)),
        [],
        np.nan,
    )
    for run in np.unique(trials.run):
        if np.bincount(trials.is_second[trials.run == run], minlength=2).min() < 2:
            raise InputError(f"Run {run} has under two trials of a class. Leave it out.")
        model = fit_classifier(
            matrices[trials.run == run], trials.is_second[trials.run == run], shrinkage
        )
        weights = model.filters / np.linalg.norm(model.filters, axis=1, keepdims=True)
        similarity, previous = np.abs(np.sum(weights * previous, axis=1)), weights
        for component, pattern in enumerate(model.patterns):
            sign = np.sign(pattern[np.abs(pattern).argmax()])
            tables.append(
                pd.DataFrame(
                    {
                        "run": run,
                        "component": component,
                        "channel": names,
                        "weight": sign * weights[component],
                        "pattern": sign * pattern,
                        "similarity": similarity[component],
                    }
                )
            )
    return pd.concat(tables, ignore_index=True)
