"""Left or right, as soon as the evidence allows: the online test of Liu et al. (2017)."""

import os
from typing import Any

import numpy as np
import pandas as pd

from .._utils.arguments import as_list, check_type
from .._utils.fitting import as_fitted, check_fitted
from ..errors import InputError, _warn
from ..recordings.channels import channel_indices
from ..sequential.classifier import SequentialClassifier, TrialStream
from ._experiment import _described, _Experiment, _Row, _run
from .recording import Cues
from .session import Session, _matched_rows
from .sources import Source


class _Deciding(_Experiment):
    """Give each cued trial to a fresh ``TrialStream``, with the EEG from before its cue."""

    _COLUMNS = ("truth", "label", "time", "forced", "stop_time")

    def __init__(self, session: Session, classifier: Any, cues: Cues | None) -> None:
        expected = "a sequential classifier, such as BTSPRT"
        check_type(classifier, SequentialClassifier, expected, "Fit one on two tasks.")
        check_fitted(classifier, "model_")
        classes = classifier.classes_.tolist()
        n_trials = getattr(cues, "n_trials", None)
        cues = cues or Cues(n_trials=50, n_shams=0, task=classes, long_rest=0)
        check_type(cues, Cues, "Cues", "Give cues=Cues(task=(...)).")
        if not set(as_list(cues.task)) <= set(classes):
            raise InputError(
                f"The cues ask for {', '.join(as_list(cues.task))}, but the classifier knows "
                f"{' and '.join(classes)}. Give Cues(task={tuple(classes)})."
            )
        super().__init__(session, cues, classes, n_trials)
        # It may be replaced at any time, and then decides from the next trial on.
        self.classifier = classifier
        self.stream: TrialStream | None = None
        self._picks, self._spatial_filter = _inputs(session.source, classifier)
        n_channels = len(classifier.ch_names_)
        n_before = max(round(-classifier.tmin_ * session.sfreq), 0)
        self._past = np.full((n_channels, n_before), np.nan)
        if self.protocol is cues and _deadline(classifier) > cues.duration + 0.1:
            _warn(
                f"The classifier may wait {_deadline(classifier):.1f} s, but a cue lasts only "
                f"{cues.duration:g} s. Give the cues a longer duration, or fit an earlier deadline."
            )
        # The first chunk compiles code, which must not happen while the clock runs.
        classifier.stream().push(np.ones((n_channels, round(5 * session.sfreq))))

    def _begin_trial(self, trial: _Row, cue: str) -> None:
        self.stream = self.classifier.stream(-self._past.shape[1] / self.session.sfreq)
        self.stream.push(self._past)
        trial["lost"] = bool(np.isnan(self._past).any())
        trial["truth"] = cue
        trial["stop_time"] = _deadline(self.classifier)
        trial["decoder"] = _described(self.classifier)

    def _decode(self, data: np.ndarray) -> None:
        data = self._spatial_filter @ data[self._picks]
        self._past = np.hstack([self._past, data])[:, data.shape[1] :]
        if self.trial is not None and self.stream and (decision := self.stream.push(data)):
            self.trial |= decision._asdict()


def _inputs(source: Source, classifier: SequentialClassifier) -> tuple[np.ndarray, np.ndarray]:
    """Return the source's rows that are read, and a matrix from those to the training channels."""
    names = classifier.ch_names_
    unfiltered = {"channels": names, "matrix": np.eye(len(names))}
    spatial: Any = getattr(classifier, "laplacian_", None) or unfiltered
    used = as_fitted(classifier, "channels")
    matrix = np.zeros((len(names), len(spatial["channels"])))
    filters = spatial["matrix"][channel_indices(spatial["channels"], used)]
    matrix[channel_indices(names, used)] = filters
    is_read = matrix.any(axis=0)
    read = np.array(spatial["channels"])[is_read].tolist()
    _, rows = _matched_rows(source, classifier, [], read)
    return rows, matrix[:, is_read]


def _deadline(classifier: SequentialClassifier) -> float:
    return float(classifier.times_[len(classifier.upper_) - 1])


def decide(
    source: Source, classifier: Any, path: str | os.PathLike[str], *, cues: Cues | None = None
) -> pd.DataFrame:
    """Cue two tasks in random order, and let a sequential classifier decide each trial.

    This is the online test of Liu et al. (2017). It needs no screen: a real person reads the cues
    as they are printed. ``explore.LivePanel`` draws the same experiment.

    Parameters
    ----------
    source : Source
        The EEG, which is opened, told each cue, and closed. A ``Replay`` brings its own cues.
    classifier : object
        A fitted classifier of ``erdlab.sequential``, such as ``BTSPRT``. If its epochs went through
        ``large_laplacian``, so do the live samples. Any other filtering of them is not repeated.
    path : path-like
        Where to write the recording, as in ``record``. The table is written beside it as each
        trial ends: ``me.csv`` gets ``me_trials.csv``.
    cues : Cues or None, default None
        The protocol. None is 50 trials of the classifier's two classes. Sham cues get no row.

    Returns
    -------
    pandas.DataFrame
        A row for each trial, which ``sequential.summarize_decisions`` takes.

        - ``onset``: the time of the cue, in seconds from the start of the recording.
        - ``truth``: the task that was asked for.
        - ``label``, ``time``, ``forced``: the decision, as from the classifier's ``decide``.
        - ``stop_time``: the deadline, in seconds after the cue.
        - ``late``, ``lost``: whether a panel showed the cue late, and whether samples were lost.
        - ``decoder``, ``recording``, ``origin``: the settings, the file's name and the source.

    Raises
    ------
    InputError
        If the classifier is not fitted, does not suit the source or the cues, or if the files
        cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from erdlab import live, read_recording, recordings, sequential
    >>> brain = live.SimulatedBrain(seed=3, speed=np.inf)
    >>> cues = live.Cues(task=("left", "right"), n_trials=16, n_shams=0, seed=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     training = read_recording(live.record(brain, f"{folder}/training", cues))
    ...     rule = sequential.BTSPRT(step=0.1).fit(recordings.make_epochs([training], -1, 3.9))
    ...     trials = live.decide(brain, rule, f"{folder}/test", cues=cues)
    >>> len(trials), bool((trials.label == trials.truth).mean() > 0.6)
    (16, True)
    """
    return _run(_Deciding(Session(source, None), classifier, cues), path)
