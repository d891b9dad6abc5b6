"""Leave-one-run-out comparison of detectors (Lisi et al., section 2.5)."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from ..errors import DataWarning, InputError
from ..online import Detector
from ..recordings.repeats import check_distinct
from ..recordings.trials import Runs, as_runs, is_pure_rest, several_runs, with_shared_bads
from .adaptive import AdaptiveSwitchingDetector
from .measures import REFERENCE_DETECTORS, papers_or_all, score_trials
from .projection import ProjectionDetector
from .sliding import SlidingWindowDetector
from .switching import MarkovSwitchingDetector
from .training import all_trials, cued_runs, fitted_windows, median_durations

Detectors = Mapping[str, Detector] | Sequence[Detector]


def default_detectors(**settings: Any) -> dict[str, Detector]:
    """Return the four detectors of Lisi et al. (2018), unfitted.

    Parameters
    ----------
    **settings : dict
        Parameters for each of them, such as ``channels``.

    Returns
    -------
    dict of str to Detector
        The switching model, "MSM", and the sliding windows "LR 1.0 s", "LR 0.5 s" and "LR 0.1 s".
    """
    windows = (SlidingWindowDetector(window, **settings) for window in (1.0, 0.5, 0.1))
    return by_name([MarkovSwitchingDetector(**settings), *windows])


def suited_detectors(
    runs: Runs, tasks: Sequence[str] | None, **settings: Any
) -> dict[str, Detector]:
    """Return the paper's detectors with windows to suit the protocol, less any too long."""
    has_windows = "rest_window" in settings and "task_window" in settings
    windows = {} if has_windows else fitted_windows(runs, tasks)
    named = default_detectors(tasks=tasks, **windows | settings)
    shortest = min(median_durations(all_trials(cued_runs(runs), tasks)))
    for name, detector in list(named.items()):
        if getattr(detector, "window", 0) > shortest:
            message = f"{name} is left out: its window is too long for this protocol."
            warnings.warn(message, DataWarning, stacklevel=3)
            del named[name]
    return named


def by_name(detectors: Detectors | Detector | None) -> dict[str, Detector]:
    """Check the detectors, and name those that came without a name."""
    if detectors is None:
        return default_detectors()
    values: list[Any]
    if isinstance(detectors, Mapping):
        values = list(detectors.values())
    elif isinstance(detectors, Sequence) and not isinstance(detectors, str):
        values = list(detectors)
    else:
        values = [detectors]
    for detector in values or [None]:  # none at all is refused too
        check_interface(detector, "fit", "probability")
    if isinstance(detectors, Mapping):
        return dict(detectors)
    named = {_name(detector): detector for detector in values}
    if len(named) < len(values):
        raise InputError("Two detectors would get the same name. Pass a dict that names each.")
    return named


def check_interface(detector: Any, *methods: str) -> None:
    """Refuse what lacks one of these methods, or cannot be cloned."""
    if isinstance(detector, type):
        raise InputError(
            f"{detector.__name__} is a class. Make a detector of it: {detector.__name__}()."
        )
    needed = (*methods, "get_params")
    if missing := [name for name in needed if not callable(getattr(detector, name, None))]:
        raise InputError(
            f"{detector!r} is no detector: it lacks {', '.join(missing)}. Give a list of "
            "detectors, or a dict from names to detectors. Subclass Detector, or wrap a "
            "scikit-learn classifier in WindowDetector."
        )
    try:
        clone(detector)
    except (AttributeError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{type(detector).__name__} cannot be copied ({error}). Its __init__ must store each "
            "parameter, unchanged, under its own name."
        ) from error


def _name(detector: Detector) -> str:
    if isinstance(detector, SlidingWindowDetector):
        return f"LR {float(detector.window)} s"
    short_names = {MarkovSwitchingDetector: "MSM", AdaptiveSwitchingDetector: "Adaptive"}
    return short_names.get(type(detector), type(detector).__name__)


def held_out_fits(
    runs: Runs, named: Mapping[str, Detector]
) -> Iterator[tuple[str, Detector, Runs, mne.io.BaseRaw]]:
    """Leave each run out; yield each detector's name, fitted copy, training runs and test run."""
    if len(cued_runs(runs)) < 2:
        raise InputError(
            "Leave-one-run-out needs at least two runs with cues but got one. Add a run, or use "
            "split_in_time."
        )
    if len({id(run) for run in runs}) < len(runs):
        raise InputError(
            "The same run is given twice, so it would be tested on itself. Give each run once."
        )
    check_distinct(runs)
    for held_out in runs:
        training = [run for run in runs if run is not held_out and not is_pure_rest(run)]
        # The paper's detectors differ only in their last stage, so the rest is fitted once.
        projections: dict[str, Any] = {}
        for name, template in named.items():
            detector = clone(template)
            if type(detector).fit is ProjectionDetector.fit:
                detector._fit_sharing(training, projections)
            else:
                detector.fit(training)
            yield name, detector, training, held_out


def held_out_probabilities(
    runs: Runs, detectors: Detectors | None = None
) -> dict[str, list[np.ndarray]]:
    """Decode each run with copies of the detectors that were fitted on the other runs.

    Parameters
    ----------
    runs : list of mne.io.Raw
        Two or more annotated recordings of one person, at one rate.
    detectors : dict of str to Detector, list of Detector or None, default None
        None means the paper's four, with windows that suit the protocol.

    Returns
    -------
    dict of str to list of ndarray
        For each detector's name, its probability for each run: one value for each sample.
    """
    runs = with_shared_bads(as_runs(runs))
    named = by_name(detectors) if detectors is not None else suited_detectors(runs, None)
    outputs: dict[str, list[np.ndarray]] = {name: [] for name in named}
    for name, detector, _, held_out in held_out_fits(runs, named):
        outputs[name].append(detector.probability(held_out))
    return outputs


def own_decisions(detector: Detector, raw: mne.io.BaseRaw) -> np.ndarray:
    """Return when a detector is on by its own rule."""
    if hasattr(detector, "predict"):
        return detector.predict(raw)
    return detector.probability(raw) > getattr(detector, "threshold", 0.5)


def compare_detectors(
    runs: Runs,
    detectors: Detectors | None = None,
    *,
    tasks: Sequence[str] | None = None,
    rest: float | None = None,
    reference: str | Sequence[str] | None = None,
    n_shifts: int = 10,
    seed: int = 0,
) -> pd.DataFrame:
    """Score detectors on one person's runs, leaving one run out at a time.

    Parameters
    ----------
    runs : list of mne.io.Raw
        The annotated recordings, at one rate. If there is only one, a third of it is left out at a
        time. A run of pure rest has no trials, and so gets no rows.
    detectors : dict of str to Detector, list of Detector or None, default None
        None means the paper's four, with windows that suit the protocol. Copies are fitted.
    tasks : sequence of str or None, default None
        The annotations that are scored, and that the default detectors learn. None means the first
        detector's ``tasks``, or else any imagery or movement.
    rest : float or None, default None
        How many seconds before each cue count as rest. None means 4, less whatever falls into the
        first second after the previous task.
    reference : str, sequence of str or None, default None
        The detectors that define the hindsight reference and ``has_erd``. None means the paper's,
        which are found whatever their names; otherwise whichever of them is present, or all, with a
        warning.
    n_shifts : int, default 10
        The number of ``shift_outputs`` behind the chance levels. 0 leaves those out.
    seed : int, default 0
        Draws the shifts.

    Returns
    -------
    pandas.DataFrame
        The table of ``score_trials`` with every trial in it, whether or not it shows ERD:
        ``detector``, ``run``, ``trial``, ``label``, ``latency``, ``tpr``, ``fpr``, ``gmean``,
        ``first_activation``, ``missed``, ``time_to_on``, ``false_per_minute`` and ``has_erd``. Each
        measure has its chance level in a column such as ``blind_gmean``.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import compare_detectors
    >>> runs = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> results = compare_detectors(runs, n_shifts=3)
    >>> results.detector.unique().tolist()
    ['MSM', 'LR 1.0 s', 'LR 0.5 s', 'LR 0.1 s']
    >>> len(results)  # four detectors, two runs, ten trials
    80
    >>> bool(results.gmean.mean() > results.blind_gmean.mean())
    True
    """
    runs = as_runs(runs)
    named = suited_detectors(runs, tasks) if detectors is None else by_name(detectors)
    if tasks is None:
        tasks = getattr(next(iter(named.values())), "tasks", None)
    if len(cued_runs(runs)) == 1:
        runs = cued_runs(runs)
    runs = several_runs(runs, tasks)
    states: dict[str, list[np.ndarray]] = {name: [] for name in named}
    for name, detector, _, held_out in held_out_fits(runs, named):
        states[name].append(own_decisions(detector, held_out))
    if reference is None:
        reference = papers_or_all(_papers_pair(named), list(named))
    return score_trials(
        runs, states, tasks=tasks, rest=rest, reference=reference, n_shifts=n_shifts, seed=seed
    )


def _papers_pair(named: Mapping[str, Detector]) -> list[str]:
    """Name the switching model and the 1 s window.

    Of several, take the one with the paper's name, or else the first.
    """
    pair = []
    for kind in REFERENCE_DETECTORS:
        so_named = [name for name in named if str(name).casefold() == kind.casefold()]
        alike = [name for name, detector in named.items() if _name(detector) == kind]
        if candidates := so_named or alike:
            pair.append(candidates[0])
    return pair


def keep_erd_trials(
    results: pd.DataFrame, *, subject: str = "subject", min_share: float = 0.25
) -> pd.DataFrame:
    """Apply the paper's exclusions: trials without ERD, and people who seldom have one.

    This selects on the outcome, so what remains overstates accuracy, most of all for the two
    detectors that define ``has_erd``.

    Parameters
    ----------
    results : pandas.DataFrame
        A result of ``compare_detectors`` or ``score_trials``, or those of several people.
    subject : str, default "subject"
        The column that names the person. A table without it is taken as one person's.
    min_share : float, default 0.25
        People with ERD in under this share of their trials are left out.

    Returns
    -------
    pandas.DataFrame
        The rows that remain, numbered anew.
    """
    if "has_erd" not in results:
        raise InputError(
            "The table has no has_erd column. Pass a result of compare_detectors or score_trials."
        )
    if subject in results:
        share = results.groupby(subject).has_erd.transform("mean")
    else:
        share = results.has_erd.mean()
    return results[results.has_erd & (share >= min_share)].reset_index(drop=True)
