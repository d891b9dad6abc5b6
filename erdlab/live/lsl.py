"""EEG from a Lab Streaming Layer stream, and triggers out to one."""

import os
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._utils.arguments import check_choice, check_positive
from ..errors import InputError, _explaining
from ..recordings.channels import standardize_in_place
from ..recordings.formats.columns import VOLTS
from ..recordings.formats.draft import Draft
from ..recordings.formats.xdf import channel_kind
from ..recordings.signals import rename, set_types, to_volts
from ..recordings.units import SCALES
from .network import load_lsl
from .sources import Chunk, Source

TRIGGER_STREAM = "erdlab-triggers"
_SEARCH_SECONDS = 1.0
_FIRST_SAMPLES_SECONDS = 5.0
# mne-lsl gives a unit as the power of ten that makes it volts.
_UNITS = VOLTS | {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_LONGEST_GAP_SECONDS = 60


def list_streams(*, network: bool = False) -> pd.DataFrame:
    """Search for Lab Streaming Layer streams for a second.

    Parameters
    ----------
    network : bool, default False
        Whether to search the local network, and not this machine only. An LSL
        configuration file of your own overrides this.

    Returns
    -------
    pandas.DataFrame
        A row for each stream: its ``name``, ``type``, ``n_channels`` and ``sfreq`` in hertz.

    Raises
    ------
    InputError
        If LSL is not installed, or was already loaded with other network settings.
    """
    found = load_lsl(network).resolve_streams(_SEARCH_SECONDS)
    rows = sorted((each.name, each.stype, each.n_channels, each.sfreq) for each in found)
    return pd.DataFrame(rows, columns=["name", "type", "n_channels", "sfreq"])


class _Layout(NamedTuple):
    """What a stream says of itself. The rate is 0, and a text empty, where it does not say."""

    sfreq: float
    names: list[str]
    kinds: list[str]
    units: list[str]


def _for_each_channel(texts: Sequence[str | None] | None, n_channels: int) -> list[str]:
    """Return a text for each channel; all empty, unless the stream gives as many."""
    if texts is None or len(texts) != n_channels:
        return [""] * n_channels
    return [text or "" for text in texts]


def _empty_chunk(n_channels: int) -> Chunk:
    return Chunk(np.empty((n_channels, 0)), np.empty(0))


class LSLSource(Source):
    """EEG from a Lab Streaming Layer stream.

    A second of signal is read at once, to check the unit. ``sfreq``, ``unit`` and ``channels``
    supply what the stream does not say, as in ``read_recording``.

    Parameters
    ----------
    name : str
        The stream's name, as ``list_streams`` shows it.
    sfreq : float or None, default None
        The sampling rate, in hertz.
    unit : {"V", "mV", "uV", "nV"} or None, default None
        The unit of the samples.
    channels : mapping of str to str, sequence of str, or None, default None
        ``{name in the stream: new name}``, or names for the signal channels in the stream's order.
    network : bool, default False
        Whether to search the local network, and not this machine only. An LSL
        configuration file of your own overrides this.

    Attributes
    ----------
    info : mne.Info
        The channels and the sampling rate.
    finished : bool
        Always False, since a stream that has gone may come back.

    Raises
    ------
    InputError
        If not exactly one stream has that name, or if it holds markers, sends no samples, or has an
        unknown rate or another than ``sfreq``.
    """

    def __init__(
        self,
        name: str,
        *,
        sfreq: float | None = None,
        unit: str | None = None,
        channels: Mapping[str, str] | Sequence[str] | None = None,
        network: bool = False,
    ) -> None:
        check_choice((None, *SCALES), unit=unit)
        self.name = name
        self._lsl = load_lsl(network)
        self._inlet: Any = None
        self._connect(self._find(patience=3))
        try:
            self._layout = self._describe()
            rate = self._rate(sfreq)
            self._early = self._first_samples(round(rate))
            self.info, self._scales = self._interpret(self._early.data, rate, unit, channels)
        except BaseException:
            self.close()
            raise
        self._connected_at = time.monotonic()

    def _find(self, patience: int) -> Any:
        """Return the stream's description, after at most ``patience`` searches."""
        for _ in range(patience):
            everything = self._lsl.resolve_streams(_SEARCH_SECONDS)
            found = [each for each in everything if each.name == self.name]
            if len(found) > 1:
                raise InputError(
                    f"{len(found)} streams are called {self.name!r}. Stop one, or rename it."
                )
            if found:
                return found[0]
        others = ", ".join(sorted(repr(each.name) for each in everything)) or "none"
        raise InputError(
            f"No stream is called {self.name!r}; found: {others}. Start the headset's program, or "
            "if that runs on another computer, pass network=True."
        )

    def _connect(self, description: Any) -> None:
        if description.dtype == "string":
            raise InputError(
                f"The stream {self.name!r} holds markers, not EEG. Name the signal's stream."
            )
        # Not dejittered, since smoothed stamps would hide lost samples.
        inlet = self._lsl.StreamInlet(
            description, max_buffered=30, recover=False, processing_flags=["clocksync"]
        )
        problem = f"The stream {self.name!r} does not answer"
        remedy = "Restart its program."
        with _explaining((TimeoutError, RuntimeError), problem, remedy):
            inlet.open_stream(_FIRST_SAMPLES_SECONDS)
            self._described = inlet.get_sinfo(_FIRST_SAMPLES_SECONDS)
        self._inlet = inlet

    def _describe(self) -> _Layout:
        about = self._described
        return _Layout(
            sfreq=about.sfreq,
            names=_for_each_channel(about.get_channel_names(), about.n_channels),
            kinds=_for_each_channel(about.get_channel_types(), about.n_channels),
            units=_for_each_channel(about.get_channel_units(), about.n_channels),
        )

    def _rate(self, asked: float | None) -> float:
        stated = self._layout.sfreq
        if asked is not None:
            check_positive(sfreq=asked)
        if stated and asked and not np.isclose(stated, asked):
            raise InputError(
                f"sfreq= is {asked:g} Hz, but the stream says {stated:g} Hz. Leave it out."
            )
        if not (stated or asked):
            raise InputError(
                f"The stream {self.name!r} does not give its sampling rate. Pass sfreq=, in hertz."
            )
        return float(stated or asked or 0)

    def _first_samples(self, count: int) -> Chunk:
        """Wait for ``count`` samples, or as many as come before the deadline."""
        chunks = [self._receive()]
        n_received = len(chunks[0].times)
        deadline = time.monotonic() + _FIRST_SAMPLES_SECONDS
        while n_received < count and time.monotonic() < deadline and self._inlet:
            chunks.append(self._receive())
            n_received += len(chunks[-1].times)
        if n_received < 8:
            raise InputError(
                f"The stream {self.name!r} sends no samples. Start streaming in the headset's "
                "program."
            )
        data = np.hstack([chunk.data for chunk in chunks])
        times = np.hstack([chunk.times for chunk in chunks])
        return Chunk(data, times)

    def _interpret(
        self, data: np.ndarray, sfreq: float, unit: str | None, channels: Any
    ) -> tuple[mne.Info, np.ndarray]:
        """Find the types, units and names by the rules for files."""
        _, names, kinds, units = self._layout
        names = [name or f"EEG {number}" for number, name in enumerate(names, start=1)]
        kinds = [channel_kind(name, kind.lower()) for name, kind in zip(names, kinds, strict=True)]
        info = mne.create_info(names, sfreq, kinds, verbose="error")
        raw = mne.io.RawArray(data.copy(), info, verbose="error")
        draft = Draft(raw, unit=[_UNITS.get(each.lower()) for each in units])
        set_types(draft, channels)
        scales = to_volts(draft, unit)
        rename(raw, channels, [])
        standardize_in_place(raw).info["description"] = f"Live EEG: {self.name}"
        return raw.info, scales[:, None]

    def open(self) -> None:
        """Begin, from now; connect anew if the source was closed or made over 5 s ago."""
        # What has piled up since the source was made is no part of a session that starts now.
        if self._inlet is None or time.monotonic() - self._connected_at > _FIRST_SAMPLES_SECONDS:
            self.close()
            self._reconnect(patience=3)
        self._losses = _LossFinder(self.info["sfreq"])
        self._least_lag = np.inf

    def _reconnect(self, patience: int) -> None:
        self._connect(self._find(patience))
        if self._describe() != self._layout:
            self.close()
            raise _ChangedError(
                f"The stream {self.name!r} came back with other channels or another rate. "
                "Start again."
            )

    def _receive(self) -> Chunk:
        try:
            # One sample is waited for; a whole chunk would be waited for until it was full.
            first, stamp = self._inlet.pull_sample(0.05)
            if stamp is not None:
                rest, stamps = self._inlet.pull_chunk(0.0, max_samples=8192)
                return Chunk(np.vstack([first, rest]).T.astype(float), np.append(stamp, stamps))
        except (RuntimeError, TimeoutError):  # the outlet is gone
            self._inlet = None
        return _empty_chunk(len(self._layout.names))

    def pull(self) -> Chunk:
        """Return what has arrived, perhaps nothing. A stream that has gone is looked for again.

        Returns
        -------
        Chunk
            A named pair: ``data``, (channels, samples) in volts with NaN where samples were lost,
            and their ``times``, (samples,) in seconds on the source's clock.

        Raises
        ------
        InputError
            If the stream comes back with other channels or another rate.
        """
        nothing = _empty_chunk(len(self.info.ch_names))
        if self._inlet is None:
            try:
                self._reconnect(patience=1)
            except _ChangedError:
                raise
            except InputError:
                return nothing
        data, times = self._early if len(self._early.times) else self._receive()
        self._early = nothing
        if len(times):
            # Drifting clocks may add a little to the least lag, but a backlog may not.
            drift = 1e-3 * len(times) / self.info["sfreq"]
            self._least_lag = min(self._least_lag + drift, self._lsl.local_clock() - times[-1])
        return self._losses.filled(Chunk(data * self._scales, times))

    def age(self, moment: float) -> float:
        """Return how long ago a sample was recorded.

        Some programs stamp by a clock of their own; then the quickest arrival so far stands for no
        delay.

        Parameters
        ----------
        moment : float
            One of a chunk's ``times``, in seconds on the source's clock.

        Returns
        -------
        float
            Its age, in seconds.
        """
        offset = self._least_lag if abs(self._least_lag) > _LONGEST_GAP_SECONDS else 0.0
        return self._lsl.local_clock() - moment - offset

    def close(self) -> None:
        """Disconnect from the stream."""
        self._inlet = None
        self._early = _empty_chunk(0)


class _ChangedError(InputError):
    """The stream is no longer the one that was described, so waiting will not help."""


class _LossFinder:
    """Put NaN where the stamps jump by more than their usual unevenness."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._last = np.nan
        self._n_seen = 0
        self._jitter = 0.0

    def _tolerance(self) -> float:
        """Return by how many seconds a stamp may be late without a loss."""
        if self._n_seen < self._sfreq:
            return 0.6  # how uneven they are is not known yet
        if self._jitter < 1e-3:
            return max(0.5 / self._sfreq, 0.005)
        return max(3 * self._jitter, 0.15)

    def filled(self, chunk: Chunk) -> Chunk:
        if not len(chunk.times):
            return chunk
        excess = np.nan_to_num(np.diff(chunk.times, prepend=self._last) - 1 / self._sfreq)
        is_loss = excess > self._tolerance()
        unevenness = np.abs(excess[~is_loss]).max(initial=0)
        self._jitter = max(self._jitter, min(unevenness, 0.3))
        self._last = chunk.times[-1]
        self._n_seen += len(chunk.times)
        if not is_loss.any():
            return chunk
        gaps = np.minimum(excess[is_loss], _LONGEST_GAP_SECONDS)
        n_lost = np.round(gaps * self._sfreq).astype(int)
        places = np.repeat(np.flatnonzero(is_loss), n_lost)
        data = np.insert(chunk.data, places, np.nan, axis=1)
        times = np.insert(chunk.times, places, chunk.times[places])
        return Chunk(data, times)


class TriggerOutlet:
    """The marker stream ``erdlab-triggers``, for other programs to listen to.

    Parameters
    ----------
    network : bool, default False
        Whether to offer it to the local network, and not this machine only. An LSL
        configuration file of your own overrides this.
    """

    def __init__(self, *, network: bool = False) -> None:
        self._lsl = load_lsl(network)
        about = self._lsl.StreamInfo(
            TRIGGER_STREAM, "Markers", 1, 0.0, "string", f"erdlab-{os.getpid()}"
        )
        self._outlet = self._lsl.StreamOutlet(about)

    def publish(self, source: Source, moment: float) -> None:
        """Send the marker ``trigger``, stamped with the time of the sample that caused it.

        Parameters
        ----------
        source : Source
            Where that sample came from.
        moment : float
            Its time, in seconds on the source's clock: the ``time`` of a ``Trigger``.
        """
        stamp = moment
        if not isinstance(source, LSLSource):
            stamp = self._lsl.local_clock() - source.age(moment)
        self._outlet.push_sample(["trigger"], float(stamp))
