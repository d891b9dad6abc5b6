"""From many channels to one narrow-band signal (Lisi et al., sections 2.2 and 2.4.1 to 2.4.3)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import compress
from typing import Any, Self

import mne
import numpy as np

from ..._utils._study_context import _once
from ..._utils.arguments import check_between, check_positive
from ..._utils.fitting import as_fitted, fitting
from ...errors import InputError
from ...online import Decode, Detector, Intake, Stage
from ...preprocessing import CSP, CausalFilter, median_and_mad, replace_deviant, select_band
from ...preprocessing.filters import Band
from ...recordings.trials import Runs, as_runs
from ..training import (
    SENSORIMOTOR,
    TrainingSet,
    Window,
    cued_runs,
    read_training_set,
    well_correlated,
    working_channels,
)

_NARROW_BAND_ORDER = 2
# The attributes that ``_fit_projection`` sets.
_PROJECTION = (
    *("ch_names_", "sfreq_", "channels_", "bad_channels_", "rate_", "n_trials_", "median_", "mad_"),
    *("filters_", "patterns_", "bands_", "scores_", "component_", "band_"),
)


@dataclass(kw_only=True, repr=False, eq=False)
class ProjectionDetector(Detector):
    """The pipeline that the switching model and the sliding windows share.

    It band-passes, mends bad channels, applies the best CSP filter and keeps that filter's best
    band. A subclass adds the last stage. ``MarkovSwitchingDetector`` lists the parameters and the
    fitted attributes.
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

    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on annotated runs.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Continuous recordings of one person at one rate, with the tasks annotated.
            At least five trials must be usable. Runs of pure rest are left out.
        y : None
            Ignored: the labels come from the annotations.

        Returns
        -------
        self
            The fitted detector.
        """
        check_between(0, 1, threshold=self.threshold, min_correlation=self.min_correlation)
        check_positive(max_deviation=self.max_deviation, min_bandwidth=self.min_bandwidth)
        runs = cued_runs(as_runs(runs))

        def projection() -> tuple[dict[str, Any], TrainingSet, np.ndarray]:
            training, signal = self._fit_projection(runs)
            return {name: getattr(self, name) for name in _PROJECTION}, training, signal

        # The paper's detectors differ only in their last stage, so a study fits the rest once.
        settings = repr([getattr(self, field.name) for field in fields(ProjectionDetector)])
        with fitting(self):
            fitted, training, signal = _once(settings, projection, runs)
            self.__dict__.update(fitted)
            self._calibrate(training, signal)
        return self

    def project(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return the one narrow-band signal that the last stage sees.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording at ``sfreq_`` that has ``channels_``.

        Returns
        -------
        ndarray, shape (n_working_samples,)
            The chosen CSP component in ``band_``, at ``rate_`` hertz; NaN where it is not to be
            trusted.
        """
        data = self._read(raw)
        working, trusted = self._intake(self.sfreq_).push_trusted(data)
        return self._projector()(working, trusted)

    def _fit_projection(self, runs: Runs) -> tuple[TrainingSet, np.ndarray]:
        """Fit all but the last stage; return the training set and its projected signal."""
        channels = working_channels(runs, self.channels)
        training = read_training_set(
            runs, channels, self.band, self.rate, self.tasks, self.rest_window, self.task_window
        )
        samples, is_task = self._csp_epochs(training)

        # Section 2.4.1: the correlation criterion, then the deviation criterion.
        good = well_correlated(training.data[:, samples.ravel()], channels, self.min_correlation)
        data = training.data[good]
        self.median_, self.mad_ = median_and_mad(data[:, training.usable])
        mended = replace_deviant(data, self.median_, self.mad_, self.max_deviation)
        self._choose_component(mended[:, samples].swapaxes(0, 1), is_task, training.rate)

        self.use_channels(runs, list(compress(channels, good)))
        self.rate_ = training.rate
        self.bad_channels_ = [name for name in self.channels if name not in self.channels_]
        self.n_trials_ = len(training.trials)

        pieces = zip(training.by_run(data), training.by_run(training.usable), strict=True)
        signal = np.concatenate([self._projector()(run, usable) for run, usable in pieces])
        return training, signal

    def _choose_component(self, epochs: np.ndarray, is_task: np.ndarray, rate: float) -> None:
        """Fit CSP (section 2.4.2), and pick the filter and band with the clearest ERD (2.4.3)."""
        csp = CSP(robust=self.robust).fit(epochs, is_task)
        bands, scores = [], []
        for source in (csp.filters_ @ epochs).swapaxes(0, 1):
            band, score = select_band(source, is_task, rate, self.band, self.min_bandwidth)
            bands.append(band)
            scores.append(score)
        self.filters_ = csp.filters_
        self.patterns_ = csp.patterns_
        self.bands_ = np.array(bands)
        self.scores_ = np.array(scores)
        self.component_ = int(self.scores_.argmax())
        self.band_ = bands[self.component_]

    def _csp_epochs(self, training: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
        """Return the sample numbers, (epochs, times), that CSP learns from, and which are tasks.

        They are the task windows, and each rest but its first and last second in pieces of the same
        length. Equal lengths give both classes equally noisy spectra; otherwise the log would bias
        their difference.
        """
        task = training.window(self.task_window)
        length = task.shape[1]
        one_second = round(training.rate)
        starts: list[int] = []
        for trial in training.trials.itertuples():
            rest_stop = trial.cue + round(self.rest_window[1] * training.rate)
            last = max(rest_stop - length, trial.rest_start)
            first = min(trial.rest_start + one_second, last)
            if last + length <= trial.cue:
                n_pieces = int((last - first) / length + 1.5)
                starts.extend(np.linspace(last, first, n_pieces).astype(int))
        rest = np.array(starts, dtype=np.int64)[:, None] + np.arange(length)
        rest = rest[training.usable[rest].all(axis=1)]
        if len(rest) < 2:
            raise InputError(
                "The clean stretches of rest are shorter than task_window. Pass a shorter "
                "task_window."
            )
        is_task = np.repeat([False, True], [len(rest), len(task)])
        return np.vstack([rest, task]), is_task

    def _intake(self, sfreq: float) -> Intake:
        return Intake(len(self.channels_), sfreq, as_fitted(self, "band"), as_fitted(self, "rate"))

    def _projector(self) -> Decode:
        """Return a projecting function with fresh state, which a later refit does not change."""
        narrow = CausalFilter(self.band_, self.rate_, _NARROW_BAND_ORDER)
        weights = self.filters_[self.component_]
        median = self.median_
        mad = self.mad_
        limit = as_fitted(self, "max_deviation")

        def project(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            source = weights @ replace_deviant(data, median, mad, limit)
            return np.where(trusted, narrow.push(source), np.nan)

        return project

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        project = self._projector()
        last_stage = self._last_stage()
        return self._intake(sfreq), lambda data, trusted: last_stage(project(data, trusted))
