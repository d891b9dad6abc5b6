"""A detector of the start of imagery that begins from other people's weights."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np

from ..._utils.arguments import check_between, check_type
from ..._utils.fitting import as_fitted, fitting
from ...errors import InputError, _warn
from ...recordings.trials import Runs, as_runs
from ..training import cued_runs, working_channels
from ._change_detector import Steadier, _ChangeDetector, _in_rows, count_false_triggers
from ._examples import Examples as Examples  # released from this module
from ._examples import _labels_of, lda, read_examples
from ._examples import describe as describe  # released from this module
from ._signatures import known_as
from ._weights import _count_trials, _fit_weights, _Part, _people_to_leave_out, _prior_for
from .pooled_weights import pooled_prior
from .power_changes import STEP_SECONDS, PowerChanges

# In setting the level, other people's false triggers count as this much of the person's own rest.
_PRIOR_MINUTES = 1.0
_SHRINKAGE = 0.5


@dataclass(kw_only=True, repr=False, eq=False)
class OnsetDetector(_ChangeDetector):
    """Detect the start of imagery from how each electrode's power differs from its recent past.

    Such changes look alike in different people. So the weights, a shrinkage LDA, are a mix of the
    person's own and those pooled over public recordings; ``pretrained`` uses the pooled ones alone,
    and so needs no calibration. The output is shifted so that one half is the level. It is off for
    the first 3 s, and reports beginnings, not durations. With a calibration, ``BrainSwitch``
    answers more cues, and keeps its rate of false triggers better.

    Parameters
    ----------
    max_false_per_minute : float, default 3
        The rate of false triggers to keep to. It may be changed without fitting again.
    channels : sequence of str or None, default None
        The electrodes to use. None means the working ones in the F, FC, C, CP and P rows.
    tasks : sequence of str or None, default None
        The annotations that count as the task. None means any imagery or movement.
    prior_trials : float, default 10
        Other people count as this many of the person's own trials. 0 leaves their weights out.
    baseline_seconds : float, default 5.0
        The memory of each power's baseline. The pooled weights were made with the default.
    threshold : float, default 0.5
        The output above which the detector is on.
    calibrate : bool, default True
        With False, ``fit`` learns nothing from the person, and gives the pretrained detector for
        their channels. A ``clone`` of a pretrained detector has False, so it stays uncalibrated in
        ``run_controls`` and in every study.

    Attributes
    ----------
    weights_ : ndarray, shape (6 * n_channels,)
        One for each feature.
    feature_names_ : list of str
        What each weight weighs, such as ``"C3 power, 8-13 Hz"``.
    false_rates_ : ndarray, shape (200,)
        The false triggers a minute expected at each level from 4 down to 0.02, from held-out
        training trials and from other people.
    level_ : float
        The level in use, in standard deviations of the score.
    n_trials_ : int
        The person's own trials behind the weights.
    prior_people_ : list of str
        The other people behind them. A public recording's own person is left out: ``fit`` knows
        them by their samples, and ``pretrained``, which sees none, by ``info["description"]``.
    channels_ : list of str
        The channels that are read.
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_ : float
        Its sampling rate, in hertz.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import OnsetDetector
    >>> train, test = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> detector = OnsetDetector.pretrained(test.info)
    >>> detector.n_trials_
    0
    >>> detector.predict(test).shape == (test.n_times,)
    True

    With a run of the person's own:

    >>> OnsetDetector().fit([train]).n_trials_
    10
    """

    max_false_per_minute: float = 3
    channels: Sequence[str] | None = None
    tasks: Sequence[str] | None = None
    prior_trials: float = 10
    baseline_seconds: float = 5.0
    threshold: float = 0.5
    calibrate: bool = True
    _FIXED_BY_FIT = ("baseline_seconds",)

    @classmethod
    def pretrained(
        cls, info: mne.Info, *, max_false_per_minute: float = 3.5, **settings: Any
    ) -> Self:
        """Return a detector that is ready for a recording, and has seen none of its EEG.

        Parameters
        ----------
        info : mne.Info
            The channels and rate of the recordings to come, such as ``raw.info``.
        max_false_per_minute : float, default 3.5
            The rate of false triggers to keep to, as other people gave it.
        **settings : dict
            Other parameters of the class, such as ``channels``.

        Returns
        -------
        OnsetDetector
            A fitted detector with the pooled weights alone. Calling its ``fit`` calibrates it, but
            a study, which works on a ``clone``, does not.
        """
        check_type(info, mne.Info, "an MNE Info", "Pass raw.info.")
        detector = cls(max_false_per_minute=max_false_per_minute, **settings)
        detector._check_settings()
        with fitting(detector):
            detector._pretrain(info, [info["description"]])
        return detector

    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on annotated runs; a few trials are enough to start with.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Continuous recordings of one person at one rate, with the tasks annotated.
            At least two trials must be usable. Runs of pure rest are left out.
        y : None
            Ignored: the labels come from the annotations.

        Returns
        -------
        self
            The fitted detector.
        """
        self._check_settings()
        with fitting(self):
            runs = as_runs(runs)
            if self.calibrate:
                self._calibrate(cued_runs(runs))
            else:
                self._pretrain(runs[0].info, _people_to_leave_out(runs))
        return self

    def probability(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return the probability of an onset at each sample, as a stream would give it.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording at ``sfreq_`` that has ``channels_``. Its annotations are not read.

        Returns
        -------
        ndarray, shape (n_samples,)
            From 0 to 1.

        Warns
        -----
        DataWarning
            If the recording is of a person who is behind the pooled weights.
        """
        output = super().probability(raw)
        own = [name for name in known_as(raw) if name in self.prior_people_]
        if own and (self.prior_trials > 0 or self.n_trials_ == 0):
            _warn(
                f"This recording is {own[0]!r}, who is among the people that the pooled weights "
                "were trained on, so the score will be too good. "
                "OnsetDetector(calibrate=False).fit([raw]) leaves them out."
            )
        return output

    def __sklearn_clone__(self) -> Self:
        # The pooled weights hold nothing of the person's, so there is nothing to forget.
        if getattr(self, "n_trials_", None) == 0:
            return deepcopy(self).set_params(calibrate=False)
        return super().__sklearn_clone__()

    def _check_settings(self) -> None:
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        check_between(0, 1e6, prior_trials=self.prior_trials)
        check_between(1, 1e6, baseline_seconds=self.baseline_seconds)

    def _pretrain(self, info: mne.Info, own_names: list[str]) -> None:
        good = [info.ch_names[index] for index in mne.pick_types(info, eeg=True)]
        layout = [mne.io.RawArray(np.zeros((len(info.ch_names), 1)), info, verbose="error")]
        self.use_channels(layout, working_channels(layout, self.channels or _in_rows(good)))
        del self.history_  # it was fitted on nobody's files
        prior = pooled_prior(self.channels_, without=own_names)
        if not prior.difference.any():
            raise InputError(
                "No pooled weights exist for these channels. Use the F, FC, C, CP and P rows, "
                "or calibrate."
            )
        self.weights_ = lda(prior.difference, prior.covariance, _SHRINKAGE)
        self.false_rates_ = prior.false_rates
        self.n_trials_ = 0
        self.prior_people_ = prior.people
        self.stream()  # refuses a rate that is too low

    def _calibrate(self, runs: Runs) -> None:
        self._use_working_channels(runs)
        prior = _prior_for(runs, self.channels_, self.tasks)
        self.prior_people_ = prior.people

        baseline = self.baseline_seconds
        examples = [read_examples(run, self.channels_, self.tasks, baseline) for run in runs]
        labels = _labels_of(examples)
        self.n_trials_ = _count_trials(labels)
        parts = [_Part(slice(None), is_pooled=True)]
        self.weights_, held_out_scores = _fit_weights(
            examples, labels, parts, prior, self.prior_trials, _SHRINKAGE
        )

        steadied = np.concatenate([Steadier().push(scores) for scores in held_out_scores])
        counts = count_false_triggers(steadied, labels.before_cue)
        minutes = labels.before_cue.sum() * STEP_SECONDS / 60
        prior_minutes = _PRIOR_MINUTES if prior.people else 0
        prior_counts = prior_minutes * prior.false_rates
        self.false_rates_ = (counts + prior_counts) / (minutes + prior_minutes)

    def _features(self, n_channels: int, sfreq: float) -> PowerChanges:
        return PowerChanges(n_channels, sfreq, as_fitted(self, "baseline_seconds"))
