"""EEG from a Lab Streaming Layer stream, and triggers out to one."""

import os
import time
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..arguments import check_choice, check_positive
from ..errors import InputError
from ..recordings.channels import standardize_in_place
from ..recordings.formats.columns import VOLTS
from ..recordings.formats.draft import Draft
from ..recordings.formats.xdf import channel_kind
from ..recordings.signals import rename, set_types, to_volts
from ..recordings.units import SCALES
from .network import load_lsl
from .sources import Chunk, Source

TRIGGER_STREAM = "erdlab-triggers"
_SEARCH_SECONDS, _FIRST_SAMPLES_SECONDS = 1.0, 5.0
# mne-lsl gives a unit as the power of ten that makes it volts.
_UNITS = VOLTS | {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_LONGEST_GAP_SECONDS = 60


def list_streams(*, network: bool = False) -> pd.DataFrame:
    """Return the ``name``, ``type``, ``n_channels`` and ``sfreq`` of the streams on this machine, or its network."""
    found = load_lsl(network).resolve_streams(_SEARCH_SECONDS)
    rows = sorted((each.name, each.stype, each.n_channels, each.sfreq) for each in found)
    return pd.DataFrame(rows, columns=["name", "type", "n_channels", "sfreq"])


class LSLSource(Source):
    """The stream called ``name``. It is looked for on this machine only, unless ``network`` is True.

    ``sfreq``, ``unit`` and ``channels`` supply what the stream does not say, as in ``read_recording``. A second of
    signal is read at once, to check the unit.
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
        self.name, self._lsl = name, load_lsl(network)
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
            f"No stream is called {self.name!r}; found: {others}. Start the headset's program, or if that runs on "
            "another computer, pass network=True."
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
        try:
            inlet.open_stream(_FIRST_SAMPLES_SECONDS)
            self._described = inlet.get_sinfo(_FIRST_SAMPLES_SECONDS)
        except (TimeoutError, RuntimeError) as error:
            raise InputError(
                f"The stream {self.name!r} does not answer ({error}). Restart its program."
            ) from error
        self._inlet = inlet

    def _describe(self) -> tuple[float, list[str], list[str], list[str]]:
        """Return the rate, and each channel's name, type and unit; empty where the stream does not say."""
        about = self._described
        lists = (about.get_channel_names(), about.get_channel_types(), about.get_channel_units())
        names, kinds, units = ([each or "" for each in own or []] for own in lists)
        whole = (
            own if len(own) == about.n_channels else [""] * about.n_channels
            for own in (names, kinds, units)
        )
        return about.sfreq, next(whole), next(whole), next(whole)

    def _rate(self, asked: float | None) -> float:
        stated = self._layout[0]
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
        chunks, deadline = [self._receive()], time.monotonic() + _FIRST_SAMPLES_SECONDS
        while (
            sum(len(chunk.times) for chunk in chunks) < count
            and time.monotonic() < deadline
            and self._inlet
        ):
            chunks.append(self._receive())
        joined = Chunk(*map(np.hstack, zip(*chunks, strict=True)))
        if len(joined.times) < 8:
            raise InputError(
                f"The stream {self.name!r} sends no samples. Start streaming in the headset's program."
            )
        return joined

    def _interpret(
        self, data: np.ndarray, sfreq: float, unit: str | None, channels: Any
    ) -> tuple[mne.Info, np.ndarray]:
        """Find the types, units and names by the rules for files."""
        _, names, kinds, units = self._layout
        names = [name or f"EEG {number}" for number, name in enumerate(names, start=1)]
        kinds = [channel_kind(name, kind.lower()) for name, kind in zip(names, kinds, strict=True)]
        raw = mne.io.RawArray(
            data.copy(), mne.create_info(names, sfreq, kinds, verbose="error"), verbose="error"
        )
        draft = Draft(raw, [_UNITS.get(each.lower()) for each in units])
        set_types(draft, channels)
        scales = to_volts(draft, unit)
        rename(raw, channels, [])
        standardize_in_place(raw).info["description"] = f"Live EEG: {self.name}"
        return raw.info, scales[:, None]

    def open(self) -> None:
        # What has piled up since the source was made is past, and no part of a session that starts now.
        if self._inlet is None or time.monotonic() - self._connected_at > _FIRST_SAMPLES_SECONDS:
            self.close()
            self._reconnect(patience=3)
        self._losses, self._least_lag = _LossFinder(self.info["sfreq"]), np.inf

    def _reconnect(self, patience: int) -> None:
        self._connect(self._find(patience))
        if self._describe() != self._layout:
            self.close()
            raise _ChangedError(
                f"The stream {self.name!r} came back with other channels or another rate. Start again."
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
        return Chunk(np.empty((len(self._layout[1]), 0)), np.empty(0))

    def pull(self) -> Chunk:
        nothing = Chunk(np.empty((len(self.info.ch_names), 0)), np.empty(0))
        if self._inlet is None:
            try:
                self._reconnect(patience=1)
            except _ChangedError:
                raise
            except InputError:
                return nothing
        (data, times), self._early = (
            self._early if len(self._early.times) else self._receive(),
            nothing,
        )
        if len(times):
            # Drifting clocks may add a little to the least lag, but a backlog may not.
            drift = 1e-3 * len(times) / self.info["sfreq"]
            self._least_lag = min(self._least_lag + drift, self._lsl.local_clock() - times[-1])
        return self._losses.filled(Chunk(data * self._scales, times))

    def age(self, moment: float) -> float:
        """Some programs stamp by a clock of their own; then the quickest arrival so far stands for no delay."""
        offset = self._least_lag if abs(self._least_lag) > _LONGEST_GAP_SECONDS else 0.0
        return self._lsl.local_clock() - moment - offset

    def close(self) -> None:
        self._inlet = None
        self._early = Chunk(np.empty((0, 0)), np.empty(0))


class _ChangedError(InputError):
    pass


class _LossFinder:
    """Put NaN where the stamps jump by more than their usual unevenness."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._last, self._n_seen, self._jitter = sfreq, np.nan, 0, 0.0

    def filled(self, chunk: Chunk) -> Chunk:
        if not len(chunk.times):
            return chunk
        excess = np.nan_to_num(np.diff(chunk.times, prepend=self._last) - 1 / self._sfreq)
        if self._n_seen < self._sfreq:
            tolerance = 0.6  # how uneven they are is not known yet
        elif self._jitter < 1e-3:
            tolerance = max(0.5 / self._sfreq, 0.005)
        else:
            tolerance = max(3 * self._jitter, 0.15)
        is_loss = excess > tolerance
        self._jitter = max(self._jitter, min(np.abs(excess[~is_loss]).max(initial=0), 0.3))
        self._last, self._n_seen = chunk.times[-1], self._n_seen + len(chunk.times)
        if not is_loss.any():
            return chunk
        n_lost = np.round(np.minimum(excess[is_loss], _LONGEST_GAP_SECONDS) * self._sfreq).astype(
            int
        )
        places = np.repeat(np.flatnonzero(is_loss), n_lost)
        return Chunk(
            np.insert(chunk.data, places, np.nan, axis=1),
            np.insert(chunk.times, places, chunk.times[places]),
        )


class TriggerOutlet:
    """The marker stream ``erdlab-triggers``."""

    def __init__(self, *, network: bool = False) -> None:
        self._lsl = load_lsl(network)
        about = self._lsl.StreamInfo(
            TRIGGER_STREAM, "Markers", 1, 0.0, "string", f"erdlab-{os.getpid()}"
        )
        self._outlet = self._lsl.StreamOutlet(about)

    def publish(self, source: Source, moment: float) -> None:
        """Send the marker ``trigger``, stamped with one of the source's ``times``."""
        stamp = (
            moment
            if isinstance(source, LSLSource)
            else self._lsl.local_clock() - source.age(moment)
        )
        self._outlet.push_sample(["trigger"], float(stamp))
