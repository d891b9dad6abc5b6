"""The four studies, each as one function from a person's runs to a tidy table."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import mne
import pandas as pd

from . import detection, electrodes, mrcp, sequential
from .detection.training import SENSORIMOTOR
from .electrodes.montages import sensorimotor_order
from .electrodes.offline import shared_channels, two_tasks
from .errors import DataWarning, InputError, check_choice
from .preprocessing import large_laplacian
from .recordings import find_trials, make_epochs
from .recordings.channels import has_standard_name
from .recordings.trials import Runs, as_runs

__all__ = ["STUDIES", "run_study"]


def _preferred(runs: Runs, wanted: Sequence[str]) -> list[str]:
    """Return ``wanted`` if the runs have them, and otherwise as many of the channels nearest to the hand areas."""
    live = shared_channels(runs)
    if set(wanted) <= set(live):
        return list(wanted)
    placed = [name for name in live if has_standard_name(name)]
    if not placed:
        raise InputError(
            f"None of the channels {', '.join(live)} has a 10-10 name. Name them with channels= when reading the file."
        )
    chosen = [placed[index] for index in sensorimotor_order(placed)[: len(wanted)]]
    warnings.warn(f"Using {', '.join(chosen)} in place of {', '.join(wanted)}.", DataWarning, stacklevel=2)
    return chosen


def _detection(
    runs: Runs, *, channels: Sequence[str] | None = None, tasks: Sequence[str] | None = None, **settings: Any
) -> pd.DataFrame:
    shared: dict[str, Any] = {"channels": channels or _preferred(runs, SENSORIMOTOR), "tasks": tasks}
    detectors = detection.default_detectors(**shared, **settings) | {
        "Adaptive": detection.AdaptiveSwitchingDetector(**shared)
    }
    return detection.compare_detectors(runs, detectors)


def _sequential(
    runs: Runs, *, channels: Sequence[str] | None = None, tasks: Sequence[str] | None = None, **settings: Any
) -> pd.DataFrame:
    tasks = two_tasks(runs, tasks)
    trials = pd.concat(find_trials(run, tasks) for run in runs)
    settings["channels"] = channels or _preferred(runs, ("C3", "C4"))
    length = min((trials.end - trials.cue).quantile(0.1), 6.0) - 2 / runs[0].info["sfreq"]
    rules = sequential.default_classifiers(**settings) | {"Calibrated": sequential.CalibratedStopping(**settings)}
    placed = [name for name in shared_channels(runs) if has_standard_name(name)]
    # The paper's electrodes were bipolar. With a cap, the Laplacian does the same job.
    if len(placed) >= len(SENSORIMOTOR) and set(settings["channels"]) <= set(placed):
        epochs = large_laplacian(make_epochs(runs, -1, length, tasks=tasks, channels=placed))
    else:
        epochs = make_epochs(runs, -1, length, tasks=tasks, channels=settings["channels"])
    return sequential.compare_classifiers(epochs, classifiers=rules)


def _mrcp(runs: Runs, **options: Any) -> pd.DataFrame:
    if not options.get("tasks") and not any("emg" in run or "move" in run.annotations.description for run in runs):
        raise InputError(
            "The MRCP study needs movement onsets: 'move' annotations or an EMG channel. Name other events with "
            "tasks=[...]."
        )
    return mrcp.factor_study(_joined(runs), progress=False, **options)


def _joined(runs: Runs) -> mne.io.BaseRaw:
    """Lay runs end to end, each shifted to start where the last ended, so that a slow filter meets no step."""
    joined = runs[0].copy().load_data() if len(runs) > 1 else runs[0]
    for run in runs[1:]:
        if set(run.ch_names) != set(joined.ch_names):
            raise InputError("The runs have different channels. Give them the same ones.")
        following = run.copy().load_data().reorder_channels(joined.ch_names)
        step = pd.DataFrame(joined.get_data(start=joined.n_times - 1) - following.get_data(stop=1)).fillna(0).to_numpy()
        following[:, :] = following.get_data() + step
        following.info["bads"] = joined.info["bads"] = sorted({*joined.info["bads"], *following.info["bads"]})
        joined.append(following)
    return joined


def _electrodes(runs: Runs, *, tasks: Sequence[str] | None = None, **options: Any) -> pd.DataFrame:
    trials = electrodes.TrialCovariances.from_runs(runs, tasks=tasks)
    tables = [electrodes.electrode_curve(trials, **options).assign(analysis="curve")]
    for name, decoder in electrodes.default_decoders(nearest=True).items():
        try:
            tables.append(electrodes.compare_decoders(runs, {name: decoder}, tasks=tasks).assign(analysis="decoders"))
        except InputError as error:
            warnings.warn(f"{name} was not run: {error}", DataWarning, stacklevel=2)
    return pd.concat(tables, ignore_index=True)


_FUNCTIONS: dict[str, Callable[..., pd.DataFrame]] = {
    "detection": _detection,
    "sequential": _sequential,
    "mrcp": _mrcp,
    "electrodes": _electrodes,
}
STUDIES = tuple(_FUNCTIONS)


def run_study(study: str, runs: Runs, **options: Any) -> pd.DataFrame:
    """Run one study on one person. An ``InputError`` says why the recording does not allow it.

    ============== ========================================= ===========================================
    study          Rows                                      ``options`` besides ``tasks``
    ============== ========================================= ===========================================
    ``detection``  ``compare_detectors``, with Adaptive      ``channels``, those of ``default_detectors``
    ``sequential`` ``compare_classifiers``, with Calibrated  ``channels``, those of ``default_classifiers``
    ``mrcp``       ``factor_study``                          those of ``factor_scores``
    ``electrodes`` ``electrode_curve``, ``compare_decoders`` those of ``electrode_curve``
    ============== ========================================= ===========================================

    Missing electrodes are replaced by nearby ones, with a warning. One run is cross-validated in blocks of time.
    With nine electrodes or more, ``sequential`` works on the large Laplacian.
    """
    check_choice(STUDIES, study=study)
    return _FUNCTIONS[study](as_runs(runs), **options)
