"""From many channels to one narrow-band signal (Lisi et al., sections 2.2 and 2.4.1 to 2.4.3)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import mne
import numpy as np

from ..arguments import check_between, check_positive
from ..errors import InputError
from ..fitting import as_fitted, fitting
from ..online import Decode, Detector, Intake, Stage
from ..preprocessing import CSP, CausalFilter, median_and_mad, replace_deviant, select_band
from ..preprocessing.filters import Band
from ..recordings.trials import Runs, as_runs
from .training import (
    SENSORIMOTOR,
    TrainingSet,
    Window,
    read_training_set,
    well_correlated,
    working_channels,
)

_NARROW_BAND_ORDER = 2


@dataclass(kw_only=True, repr=False, eq=False)
class ProjectionDetector(Detector):
    """The pipeline that the switching model and the sliding windows share.

    Parameters
    ----------
    channels, tasks
        The electrodes to use, and the annotations that count as the task (default: any imagery or movement).
    band, rate
        The first band-pass, and the rate to which the signal is then lowered.
    rest_window, task_window
        Seconds from the cue that stand for each state in calibration.
    robust
        Use the robust CSP, as the paper does.
    min_correlation, max_deviation
        The limits of the two bad-channel criteria.
    min_bandwidth
        The narrowest band that may be selected, in hertz.
    threshold
        The probability above which the detector is on.

    Attributes
    ----------
    bad_channels_
        The channels asked for but left out.
    filters_, patterns_, bands_, scores_
        The candidate CSP components, with the best band of each and its score.
    component_, band_
        The chosen candidate and its band.
    n_trials_
        The number of trials used.
    """

    channels: Sequence[str] = SENSORIMOTOR
    tasks: Sequence[str] | None = None
    band: Band = (8.0, 49.0)
    rate: float = 100.0
    rest_window: Window = (-3.0, -1.0)
    task_window: Window = (1.0, 3.0)
    robust: bool = True
    min_correlation: float = 0.4
    max_deviation: float = 5.0
    min_bandwidth: float = 4.0
    threshold: float = 0.5
    _FIXED_BY_FIT = ("band", "rate", "max_deviation")

    @abstractmethod
    def _calibrate(self, training: TrainingSet, signal: np.ndarray) -> None:
        """Fit the last stage on the projected training signal, which is NaN where unusable."""

    @abstractmethod
    def _last_stage(self) -> Stage:
        """Return a fresh stage that turns the projected signal into probabilities."""

    def fit(self, runs: Runs) -> Self:
        """Calibrate on a list of annotated runs."""
        return self._fit_sharing(runs, {})

    def project(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return the signal that the last stage sees, at ``rate_`` hertz; NaN where it is not to be trusted."""
        data = self._read(raw)
        return self._projector()(*self._intake(self.sfreq_).push_trusted(data))

    def _fit_sharing(self, runs: Runs, shared: dict[str, Any]) -> Self:
        """Fit, reusing from ``shared`` a projection that was fitted on the same runs with the same settings."""
        check_between(0, 1, threshold=self.threshold, min_correlation=self.min_correlation)
        check_positive(max_deviation=self.max_deviation, min_bandwidth=self.min_bandwidth)
        if not type(self).__module__.startswith(f"{__package__}."):
            shared = {}  # someone else's subclass may project in its own way
        settings = repr([getattr(self, field.name) for field in fields(ProjectionDetector)])
        with fitting(self):
            if settings not in shared:
                training, signal = self._fit_projection(as_runs(runs))
                shared[settings] = (
                    {name: getattr(self, name) for name in _PROJECTION},
                    training,
                    signal,
                )
            projection, training, signal = shared[settings]
            for name, value in projection.items():
                setattr(self, name, value)
            self._calibrate(training, signal)
        return self

    def _fit_projection(self, runs: Runs) -> tuple[TrainingSet, np.ndarray]:
        channels = working_channels(runs, self.channels)
        training = read_training_set(
            runs, channels, self.band, self.rate, self.tasks, self.rest_window, self.task_window
        )
        samples, is_task = self._csp_epochs(training)
        good = well_correlated(training.data[:, samples.ravel()], channels, self.min_correlation)
        data = training.data[good]
        self.median_, self.mad_ = median_and_mad(data[:, training.usable])
        epochs = replace_deviant(data, self.median_, self.mad_, self.max_deviation)[
            :, samples
        ].swapaxes(0, 1)
        csp = CSP(robust=self.robust).fit(epochs, is_task)
        sources = (csp.filters_ @ epochs).swapaxes(0, 1)
        choices = [
            select_band(source, is_task, training.rate, self.band, self.min_bandwidth)
            for source in sources
        ]
        self.filters_, self.patterns_ = csp.filters_, csp.patterns_
        self.bands_, self.scores_ = (np.array(column) for column in zip(*choices, strict=True))
        self.component_ = int(self.scores_.argmax())
        self.band_ = choices[self.component_][0]
        self.ch_names_, self.sfreq_, self.rate_ = (
            list(runs[0].ch_names),
            runs[0].info["sfreq"],
            training.rate,
        )
        self.channels_ = [name for name, keep in zip(channels, good, strict=True) if keep]
        self.bad_channels_ = [name for name in self.channels if name not in self.channels_]
        self.n_trials_ = len(training.trials)
        pieces = zip(training.by_run(data), training.by_run(training.usable), strict=True)
        return training, np.concatenate([self._projector()(*piece) for piece in pieces])

    def _csp_epochs(self, training: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
        """Return the task windows, and each rest but its first and last second in pieces of the same length.

        Equal lengths give both classes equally noisy spectra; otherwise the log would bias their difference.
        """
        task = training.window(self.task_window)
        length, margin = task.shape[1], round(training.rate)
        starts: list[int] = []
        for trial in training.trials.itertuples():
            last = max(
                trial.cue + round(self.rest_window[1] * training.rate) - length, trial.rest_start
            )
            first = min(trial.rest_start + margin, last)
            if last + length <= trial.cue:
                starts.extend(
                    np.linspace(last, first, int((last - first) / length + 1.5)).astype(int)
                )
        rest = np.array(starts, dtype=np.int64)[:, None] + np.arange(length)
        rest = rest[training.usable[rest].all(axis=1)]
        if len(rest) < 2:
            raise InputError(
                "The clean stretches of rest are shorter than task_window. Pass a shorter task_window."
            )
        return np.vstack([rest, task]), np.arange(len(rest) + len(task)) >= len(rest)

    def _intake(self, sfreq: float) -> Intake:
        return Intake(len(self.channels_), sfreq, as_fitted(self, "band"), as_fitted(self, "rate"))

    def _projector(self) -> Decode:
        narrow = CausalFilter(self.band_, self.rate_, _NARROW_BAND_ORDER)
        weights, median, mad = self.filters_[self.component_], self.median_, self.mad_
        limit = as_fitted(self, "max_deviation")

        def project(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            return np.where(
                trusted, narrow.push(weights @ replace_deviant(data, median, mad, limit)), np.nan
            )

        return project

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        project, last_stage = self._projector(), self._last_stage()
        return self._intake(sfreq), lambda data, trusted: last_stage(project(data, trusted))


_PROJECTION = (
    "median_",
    "mad_",
    "filters_",
    "patterns_",
    "bands_",
    "scores_",
    "component_",
    "band_",
    "ch_names_",
    "sfreq_",
    "rate_",
    "channels_",
    "bad_channels_",
    "n_trials_",
)
