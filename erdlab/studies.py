"""The four studies, each as one function from a person's runs to a tidy table."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mne
import pandas as pd
from sklearn.base import clone

from . import detection, electrodes, mrcp, sequential
from .arguments import as_list
from .detection.compare import Detectors, by_name, suited_detectors
from .detection.training import SENSORIMOTOR
from .electrodes.montages import sensorimotor_order
from .electrodes.offline import shared_channels, two_tasks
from .errors import DataWarning, InputError
from .preprocessing import large_laplacian
from .recordings import find_trials, make_epochs
from .recordings.channels import has_standard_name
from .recordings.names import EPOCH_EDGE
from .recordings.repeats import without_repeats
from .recordings.trials import TASKS, Runs, as_runs, event_names, is_cut_into_epochs, is_pure_rest
from .sequential.compare import check_rules

__all__ = ["STUDIES", "onset_scores", "run_study"]
Study = str | Callable[..., pd.DataFrame]
# The paper's measures, which every trial has, already go by these two names.
ONSET_COLUMNS = {"false_per_minute": "false_triggers_per_minute", "latency": "hit_latency"}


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
    warnings.warn(
        f"Using {', '.join(chosen)} in place of {', '.join(wanted)}.", DataWarning, stacklevel=2
    )
    return chosen


def _detection(
    runs: Runs,
    *,
    detectors: Detectors | None = None,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    reference: str | Sequence[str] | None = None,
    controls: bool = True,
    max_false_per_minute: float | None = 3.0,
    **settings: Any,
) -> pd.DataFrame:
    cued = [run for run in runs if not is_pure_rest(run)] or runs
    if detectors is None:
        channels = channels or _preferred(cued, SENSORIMOTOR)
        named = suited_detectors(cued, tasks, channels=channels, **settings)
        named["Adaptive"] = detection.AdaptiveSwitchingDetector(channels=channels, tasks=tasks)
    else:
        named = _with_settings(
            by_name(detectors), tasks, settings | ({"channels": channels} if channels else {})
        )
    trials = detection.compare_detectors(cued, named, tasks=tasks, reference=reference)
    if not controls:
        return trials
    onsets = detection.run_controls(
        runs, named, max_false_per_minute=max_false_per_minute, tasks=tasks
    )
    return trials.merge(onsets.rename(columns=ONSET_COLUMNS), on="detector")


def _with_settings(
    named: Mapping[str, Any], tasks: Sequence[str] | None, settings: dict[str, Any]
) -> dict[str, Any]:
    """Return copies of the user's methods with the study's settings, and with its tasks if they have none."""
    copies = {name: clone(method) for name, method in named.items()}
    for name, method in copies.items():
        own = method.get_params()
        if unknown := settings.keys() - own.keys():
            raise InputError(
                f"{name} has no parameter {', '.join(sorted(unknown))}. Leave it out of the options."
            )
        method.set_params(**settings, **({"tasks": tasks} if own.get("tasks", ()) is None else {}))
    return copies


def _sequential(
    runs: Runs,
    *,
    classifiers: Mapping[str, Any] | None = None,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    tasks = two_tasks(runs, tasks)
    trials = pd.concat(find_trials(run, tasks) for run in runs)
    length = min((trials.end - trials.cue).quantile(0.1), 6.0) - 2 / runs[0].info["sfreq"]
    lead = _seconds_before_cues(runs[0], tasks)
    if lead < 1 and "start" not in settings:
        settings["start"] = 1 - lead  # the first segment needs one second of signal
        warnings.warn(
            f"The trials are cut late, so evidence starts {1 - lead:g} s after the cue.",
            DataWarning,
            stacklevel=2,
        )
    if classifiers is None:
        settings["channels"] = channels or _preferred(runs, ("C3", "C4"))
        rules = sequential.default_classifiers(**settings) | {
            "Calibrated": sequential.CalibratedStopping(**settings)
        }
    else:
        rules = _with_settings(
            check_rules(classifiers), None, settings | ({"channels": channels} if channels else {})
        )
    needed = list(dict.fromkeys(name for rule in rules.values() for name in rule.channels))
    placed = [name for name in shared_channels(runs) if has_standard_name(name)]
    # The paper's electrodes were bipolar. With a cap, the Laplacian does the same job.
    if len(placed) >= len(SENSORIMOTOR) and set(needed) <= set(placed):
        epochs = large_laplacian(make_epochs(runs, -lead, length, tasks=tasks, channels=placed))
    else:
        epochs = make_epochs(runs, -lead, length, tasks=tasks, channels=needed)
    return sequential.compare_classifiers(epochs, classifiers=rules)


def _seconds_before_cues(raw: mne.io.BaseRaw, tasks: Sequence[str]) -> float:
    """Return 1, or less for a file of cut trials that start later than that before their cues."""
    if not is_cut_into_epochs(raw):
        return 1.0
    edges = raw.annotations.onset[raw.annotations.description == EPOCH_EDGE] - raw.first_time
    cue = find_trials(raw, tasks).cue[0]
    return min(round(cue - edges[edges < cue].max() - 1 / raw.info["sfreq"], 6), 1.0)


def _mrcp(runs: Runs, **options: Any) -> pd.DataFrame:
    if any(map(is_cut_into_epochs, runs)):
        raise InputError(
            "The file holds cut trials, but the MRCP study needs continuous EEG. Open the uncut recording."
        )
    if not options.get("tasks") and not any(
        "emg" in run or "move" in run.annotations.description for run in runs
    ):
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
        step = (
            pd.DataFrame(joined.get_data(start=joined.n_times - 1) - following.get_data(stop=1))
            .fillna(0)
            .to_numpy()
        )
        following[:, :] = following.get_data() + step
        following.info["bads"] = joined.info["bads"] = sorted(
            {*joined.info["bads"], *following.info["bads"]}
        )
        joined.append(following)
    return joined


def _electrodes(runs: Runs, *, tasks: Sequence[str] | None = None, **options: Any) -> pd.DataFrame:
    trials = electrodes.TrialCovariances.from_runs(runs, tasks=tasks)
    tables = [electrodes.electrode_curve(trials, **options).assign(analysis="curve")]
    for name, decoder in electrodes.default_decoders(nearest=True).items():
        try:
            tables.append(
                electrodes.compare_decoders(runs, {name: decoder}, tasks=tasks).assign(
                    analysis="decoders"
                )
            )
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


def run_study(study: Study, runs: Runs, **options: Any) -> pd.DataFrame:
    """Run one study on one person. An ``InputError`` says why the recording does not allow it.

    ============== ========================================= ====================================================
    study          Rows                                      ``options`` besides ``tasks``
    ============== ========================================= ====================================================
    ``detection``  ``compare_detectors``, with Adaptive      ``detectors``, ``reference``, ``controls``,
                                                             ``max_false_per_minute``, the detectors' parameters
    ``sequential`` ``compare_classifiers``, with Calibrated  ``classifiers``, the classifiers' parameters
    ``mrcp``       ``factor_study``                          those of ``factor_scores``
    ``electrodes`` ``electrode_curve``, ``compare_decoders`` those of ``electrode_curve``
    a function     what ``study(runs, **options)`` returns   its own
    ============== ========================================= ====================================================

    Each row of ``detection`` also holds its detector's ``run_controls``: see ``onset_scores``. With a warning,
    missing electrodes are replaced by nearby ones, windows are fitted to a short protocol, and runs are left out
    that lack the tasks or repeat another's samples.
    One run is cross-validated in
    blocks of time. With nine electrodes or more, ``sequential`` works on the large Laplacian.
    """
    check_study(study, options)
    runs = without_repeats(as_runs(runs))
    if not isinstance(study, str):
        return _own_study(study, runs, options)
    if study != "mrcp":
        runs = _with_tasks(runs, options.get("tasks"), keep_rest=study == "detection")
    try:
        return _FUNCTIONS[study](runs, **options)
    except TypeError as error:
        if "unexpected keyword argument" not in str(error):
            raise
        raise InputError(
            f"The {study} study has no such option ({error}). See help(run_study)."
        ) from error


def onset_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Take the table of ``run_controls`` out of the detection study's: a row for each person, session and detector."""
    if "hit_rate" not in table:
        raise InputError(
            "The table has no hit_rate column. Pass a result of the detection study, with controls."
        )
    if "hit_latency" not in table:
        return table
    keys = [key for key in ("subject", "origin", "session", "detector") if key in table]
    columns = [name for name in table.columns[list(table).index("hit_rate") :] if name not in keys]
    scores = table.drop_duplicates(keys)[keys + columns].reset_index(drop=True)
    return scores.rename(columns={new: old for old, new in ONSET_COLUMNS.items()})


def study_name(study: Study) -> str:
    return study if isinstance(study, str) else getattr(study, "__name__", "study")


def check_study(study: Study, options: Mapping[str, Any]) -> None:
    """Refuse at once what would fail for everybody."""
    if isinstance(study, type) or not (
        callable(study) or (isinstance(study, str) and study in STUDIES)
    ):
        raise InputError(
            f"study is {study!r}. Choose one of: {', '.join(map(repr, STUDIES))}; or give a function that takes a "
            "person's runs and returns a DataFrame."
        )
    if study == "detection" and options.get("detectors") is not None:
        by_name(options["detectors"])
    if study == "sequential" and options.get("classifiers") is not None:
        check_rules(options["classifiers"])


def _own_study(study: Callable[..., Any], runs: Runs, options: dict[str, Any]) -> pd.DataFrame:
    table = study(runs, **options)
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{study_name(study)} returned a {type(table).__name__}. Return a pandas DataFrame."
        )
    # After a groupby, the index holds what the rows are.
    has_meaning = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    return table.reset_index(
        drop=not has_meaning or table.empty or set(table.index.names) <= set(table)
    )


def _with_tasks(runs: Runs, tasks: Sequence[str] | None, keep_rest: bool) -> list[mne.io.BaseRaw]:
    wanted = set(as_list(tasks) or TASKS)
    has_tasks = [not wanted.isdisjoint(event_names(run, sorted(wanted))) for run in runs]
    if not any(has_tasks):
        return list(runs)  # the study says what is missing
    for number, run in enumerate(runs):
        if not has_tasks[number] and not is_pure_rest(run):
            message = f"Left out recording {number + 1} of {len(runs)}: it has no cue of {', '.join(sorted(wanted))}."
            warnings.warn(message, DataWarning, stacklevel=3)
    return [
        run
        for run, cued in zip(runs, has_tasks, strict=True)
        if cued or (keep_rest and is_pure_rest(run))
    ]
