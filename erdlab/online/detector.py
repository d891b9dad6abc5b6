"""What every continuous detector shares: one streaming implementation, offline and online."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import mne
import numpy as np
from sklearn.base import BaseEstimator

from .._utils.arguments import check_between, check_type
from .._utils.fitting import NotFittedError, _history_of, check_fitted
from ..errors import InputError, _warn
from ..recordings.channels import channel_indices, clean_channel_name
from ..recordings.trials import Runs, as_runs, bad_in_any, read_channels
from ..storage import save_model
from .stream import Decode, Intake, Stage, Stream


class Detector(BaseEstimator, ABC):
    """A causal detector of the intention to move, and the base class for your own.

    A subclass keeps its parameters as scikit-learn does, and writes two methods: ``fit``, which
    calls ``use_channels`` and learns what it needs, and ``decoder``. Streaming, offline decoding,
    matching channels by name and staying off in gaps then come from here. ``check_detector`` tests
    the result.

    Attributes
    ----------
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_ : float
        Its sampling rate in hertz, which a stream expects too.
    channels_ : list of str
        The channels that the detector reads.
    threshold_ : float
        ``predict`` is True where the probability exceeds it. It is ``threshold`` (0.5, if the
        subclass has no such parameter), unless ``fit`` or ``erdlab fit`` has set it since.

    Examples
    --------
    A detector of a quiet C3. It has no filter, and so no state to carry from chunk to chunk.

    >>> import numpy as np
    >>> from erdlab import simulate
    >>> from erdlab.detection import Detector
    >>> class Quiet(Detector):
    ...     def fit(self, runs, y=None):
    ...         self.use_channels(runs, ["C3"])
    ...         self.usual_ = runs[0].get_data("C3").std()
    ...         return self
    ...
    ...     def decoder(self):
    ...         return lambda chunk: np.exp(-np.abs(chunk[0]) / self.usual_)
    >>> train, test = simulate.motor_imagery(n_runs=2, n_trials=2, sfreq=100)
    >>> detector = Quiet().fit([train])
    >>> live = detector.stream().push(test.get_data()[:, :200])
    >>> np.allclose(live, detector.probability(test)[:200])
    True
    """

    ch_names_: list[str]
    channels_: list[str]
    sfreq_: float
    threshold: float = 0.5

    @abstractmethod
    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on annotated runs.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Continuous recordings of one person at one rate, with the tasks annotated.
        y : None
            Ignored: the labels come from the annotations.

        Returns
        -------
        self
            The fitted detector.
        """

    def use_channels(self, runs: Runs, channels: Sequence[str]) -> Self:
        """Note the layout of the training runs, and which channels the decoder is to get.

        Parameters
        ----------
        runs : list of mne.io.Raw
            The training runs. The first gives ``ch_names_`` and ``sfreq_``.
        channels : sequence of str
            Some of its channels, in the decoder's order. They become ``channels_``.

        Returns
        -------
        self
            The detector, which now counts as fitted.
        """
        first = as_runs(runs)[0]
        channel_indices(first.ch_names, channels)  # refuses a channel that is not there
        self.ch_names_ = list(first.ch_names)
        self.sfreq_ = first.info["sfreq"]
        self.channels_ = list(channels)
        self.history_ = _history_of(as_runs(runs))
        return self

    def decoder(self) -> Stage:
        """Return a function, with fresh state, that decodes one chunk after another.

        Write this in a subclass of your own. erdlab's detectors do not offer it: use ``stream``.

        Returns
        -------
        callable
            It takes each next chunk and gives a probability for each sample. A chunk is
            (``channels_``, samples) at ``sfreq_``, of any length from 1. It is in volts from each
            channel's first value, and holds the last value through gaps.
        """
        raise InputError(
            f"{type(self).__name__} has no decoder method. Write one; see help(Detector.decoder)."
        )

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        """Return the fitted processing chain with fresh state."""
        decode = self.decoder()

        def checked(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            output = np.asarray(decode(data), dtype=float)
            if output.shape != trusted.shape:
                raise InputError(
                    f"The decoder of {type(self).__name__} gave shape {output.shape} for a chunk "
                    f"of {len(trusted)} samples. Return one probability for each sample."
                )
            return output

        return Intake(len(self.channels_), sfreq, None, sfreq), checked

    @property
    def threshold_(self) -> float:
        """The probability above which the detector is on."""
        threshold = vars(self).get("threshold_", self.threshold)
        check_between(0, 1, threshold=threshold)
        return threshold

    @threshold_.setter
    def threshold_(self, value: float) -> None:
        self.__dict__["threshold_"] = value

    def __setattr__(self, name: str, value: object) -> None:
        if name == "threshold":
            self.__dict__.pop("threshold_", None)  # or else the new one would have no effect
        super().__setattr__(name, value)

    def stream(self) -> Stream:
        """Start a stream, with a state of its own.

        Returns
        -------
        erdlab.online.Stream
            Its ``push`` takes (channels, samples) in volts, in the order of ``ch_names_``, and
            returns one probability for each sample.
        """
        self._check_fitted()
        picks = channel_indices(self.ch_names_, self.channels_)
        intake, decode = self._stages(self.sfreq_)
        return Stream(intake, decode, picks, len(self.ch_names_))

    def probability(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return the probability of the task at each sample, as a stream would give it.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording at ``sfreq_`` that has ``channels_``. Its annotations are not read.

        Returns
        -------
        ndarray, shape (n_samples,)
            From 0 to 1. It is 0 in the first half second, and during and for half a second after a
            NaN gap or a flat signal.
        """
        if self._only_streams():
            order = getattr(self, "ch_names_", raw.ch_names)
            return self.stream().push(read_channels(raw, order))
        data = self._read(raw)
        marked = bad_in_any([raw])
        if bad := [name for name in self.channels_ if clean_channel_name(name) in marked]:
            _warn(
                f"The detector reads {', '.join(bad)}, which this recording marks as bad. Fit it "
                "without them."
            )
        if n_missing := np.count_nonzero(~np.isfinite(data).all(axis=0)):
            _warn(
                f"{n_missing / self.sfreq_:.2f} s of the recording are NaN; the detector stays off "
                "there."
            )
        if dead := list(np.array(self.channels_)[_goes_flat(data, self.sfreq_)]):
            _warn(
                f"The detector reads {', '.join(dead)}, flat for some or all of this recording. "
                "Check the contact, or fit the detector on the other electrodes."
            )
        intake, decode = self._stages(self.sfreq_)
        return Stream(intake, decode, np.arange(len(data)), len(data)).push(data)

    def predict(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return, for each sample, whether the detector is on.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording at ``sfreq_`` that has ``channels_``. Its annotations are not read.

        Returns
        -------
        ndarray of bool, shape (n_samples,)
            True where ``probability`` exceeds ``threshold_``.
        """
        return self.probability(raw) > self.threshold_

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted detector to a file, for ``erdlab.load_detector``.

        Only erdlab's own classes can be saved, since the file holds no code.

        Parameters
        ----------
        path : str or path-like
            The file, in a folder that exists. One of that name is replaced.
        """
        save_model(self, path, "channels_")

    def _has_own(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Detector, method)

    def _only_streams(self) -> bool:
        """Tell whether a subclass has written a whole ``stream`` in place of a decoder."""
        has_decoder = self._has_own("decoder") or self._has_own("_stages")
        return self._has_own("stream") and not has_decoder

    def _check_fitted(self) -> None:
        if not hasattr(self, "channels_") and self._has_own("decoder"):
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit, which must call "
                "use_channels."
            )
        check_fitted(self, "channels_")

    def _read(self, raw: mne.io.BaseRaw) -> np.ndarray:
        self._check_fitted()
        check_type(raw, mne.io.BaseRaw, "one MNE Raw", "For arrays, use stream().push.")
        if not np.isclose(raw.info["sfreq"], self.sfreq_):
            raise InputError(
                f"The detector was fitted at {self.sfreq_:g} Hz but the recording is at "
                f"{raw.info['sfreq']:g} Hz. Resample the recording, or fit at its rate."
            )
        return read_channels(raw, self.channels_)


def _goes_flat(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Tell which channels stand still for two whole seconds or more, while others move."""
    length = max(round(sfreq), 2)
    seconds = data[:, : data.shape[1] // length * length].reshape(len(data), -1, length)
    is_still = np.ptp(seconds, axis=2) == 0
    return np.sum(is_still & ~is_still.all(axis=0), axis=1) >= 2
