"""The last few seconds of a live session, reduced to what a picture needs."""

from typing import Any

import mne
import numpy as np

from ..live.session import Step
from ..online import Intake
from ..plots.electrodes import flat_positions
from ..recordings import check_quality
from ..recordings.channels import has_standard_name

SECONDS = 10
_POINTS_A_SECOND = 100
_QUALITY_SECONDS = 4
# The band in which an ERD thins the trace. Slower waves would hide it.
_BAND = (8.0, 30.0)
# The scale moves in these steps, in microvolts, so that it mostly stands still.
_SCALES = np.outer([1, 10, 100, 1000], [10, 15, 20, 30, 40, 50, 70]).ravel()


class Scope:
    """Keeps ``SECONDS`` of three channels and of the detector, and judges every electrode."""

    def __init__(self, info: mne.Info) -> None:
        self._info = info
        self._sfreq = info["sfreq"]
        eeg = [info.ch_names[index] for index in mne.pick_types(info, eeg=True, exclude=())]
        self._names = sorted(eeg, key=lambda name: name not in ("C3", "Cz", "C4"))[:3]
        self._eeg_rows = [info.ch_names.index(name) for name in eeg]
        self._rows = [eeg.index(name) for name in self._names]
        self._placed = [name for name in eeg if has_standard_name(name)]
        self._places = flat_positions(self._placed).round(3).tolist() if self._placed else []
        # Three signals, the output, whether there is imagery, and the triggers.
        shape = (len(self._rows) + 3, round(SECONDS * self._sfreq))
        self._traces = np.zeros(shape, dtype=np.float32)
        band = _BAND if self._sfreq > 2.1 * _BAND[1] else None
        self._intake = Intake(len(eeg), self._sfreq, band, self._sfreq, 2)
        self._recent: list[np.ndarray] = []
        self._verdicts: dict[str, str] = {}
        self._n_samples = 0

    def add(self, step: Step, imagery: bool) -> None:
        count = len(step.output)
        if count == 0:
            return
        triggers = [trigger.sample for trigger in step.triggers]
        is_trigger = np.isin(step.first + np.arange(count), triggers)
        rhythms, trusted = self._intake.push_trusted(step.data[self._eeg_rows])
        if len(rhythms) > 3:
            rhythms -= rhythms.mean(axis=0)  # the average reference, as the detectors take it
        rhythms = rhythms[self._rows]
        rhythms[:, ~trusted] = np.nan
        new = np.vstack([rhythms, step.output, np.full(count, imagery), is_trigger])
        if self._n_samples == 0:
            self._traces[: len(self._rows)] = np.nan
        self._traces = np.hstack([self._traces, new], dtype=np.float32)[:, count:]
        self._n_samples += count
        self._recent.append(step.data)
        if sum(piece.shape[1] for piece in self._recent) >= _QUALITY_SECONDS * self._sfreq:
            recent = mne.io.RawArray(np.hstack(self._recent), self._info, verbose="error")
            quality = check_quality(recent)
            self._verdicts = dict(zip(quality.channel, quality.verdict, strict=True))
            self._recent = []

    @property
    def complaints(self) -> str:
        if not self._verdicts:
            return "Signal: being checked."
        verdicts = self._verdicts.items()
        problems = [f"{name} is {verdict}" for name, verdict in verdicts if verdict != "ok"]
        words = "; ".join(problems[:4]).replace("is strong", "has strong")
        if len(problems) > 4:
            words += "; and more"
        return f"Signal: {words or 'every electrode looks fine'}."

    def frame(self) -> tuple[dict[str, Any], bytes]:
        """Return what to draw, and the traces as bytes from bottom to top."""
        stride = max(round(self._sfreq / _POINTS_A_SECOND), 1)
        # Whole strides from the session's start, so that a wiggle keeps its shape as it scrolls.
        stop = self._traces.shape[1] - self._n_samples % stride
        n_points = self._traces.shape[1] // stride - 1
        shown = self._traces[:, stop - n_points * stride : stop]
        blocks = shown.reshape(len(shown), n_points, stride)
        microvolts = 1e6 * np.nan_to_num(blocks[:-3, :, 0])
        peak = np.abs(microvolts).max(initial=0)
        reach = int(_SCALES[min(np.searchsorted(_SCALES, peak), len(_SCALES) - 1)])
        heights = 0.5 + 0.5 * microvolts / reach
        marks = blocks[-3:].max(axis=2)  # the largest of a stride, so that no trigger is lost
        traces = 255 * np.vstack([heights, marks]).clip(0, 1)

        electrodes = []
        for name, place in zip(self._placed, self._places, strict=True):
            is_good = self._verdicts[name] == "ok" if name in self._verdicts else None
            electrodes.append([name, *place, is_good])
        about = {
            "names": self._names,
            "electrodes": electrodes,
            "seconds": SECONDS,
            "microvolts": reach,
            "origin": self._info["description"] or "",
        }
        return about, traces.astype(np.uint8).tobytes()
