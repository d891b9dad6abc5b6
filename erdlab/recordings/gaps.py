"""Samples that were never measured, however the file stores them."""

import mne
import numpy as np
from scipy import ndimage

from .formats.draft import Event, note

# A lone channel must stay at its limit this long; briefer clipping is still a signal.
_RAILED_SECONDS = 0.2


def _spans(flags: np.ndarray, shortest: int = 1) -> list[slice]:
    return [
        span
        for (span,) in ndimage.find_objects(ndimage.label(flags)[0])
        if span.stop - span.start >= shortest
    ]


def blank_limit_values(raw: mne.io.BaseRaw) -> None:
    """GDF, EDF and others store a missing sample as the lowest or highest number that they can hold. Make those NaN."""
    at_limit, railed = {}, max(round(_RAILED_SECONDS * raw.info["sfreq"]), 8)
    for index in mne.pick_types(raw.info, eeg=True, exclude=()):
        values = raw.get_data([index])[0]
        is_extreme = (values == np.fmin.reduce(values)) | (values == np.fmax.reduce(values))
        between = values[~is_extreme]
        stays = np.diff(values) == 0
        is_extreme &= np.append(stays, False) | np.append(False, stays)
        is_extreme[len(np.trim_zeros(values, "b")) :] = (
            False  # zeros that fill the last record are no limit
        )
        # A flat channel or a square wave is at its limits by nature.
        if np.count_nonzero(np.diff(between)) > max(len(between), len(values) / 10) / 2:
            at_limit[index] = is_extreme
    together = (
        _spans(np.logical_and.reduce(list(at_limit.values())), 2) if len(at_limit) > 1 else []
    )
    for index, is_extreme in at_limit.items():
        for span in together + (_spans(is_extreme, railed) if is_extreme.sum() >= railed else []):
            raw[index, span] = np.nan


def fill_gaps(raw: mne.io.BaseRaw) -> list[Event]:
    """Hold the last value through gaps, which is causal and keeps MNE's filters usable, and return their spans."""
    gap = np.zeros(raw.n_times, dtype=bool)
    # Against the fullest channel, since a long pause empties them all.
    eeg = mne.pick_types(raw.info, eeg=True, exclude=())
    most_known = max((np.isfinite(raw.get_data([index])).sum() for index in eeg), default=0)
    for index, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        values = raw.get_data([index])[0]
        known = np.isfinite(values)
        if known.all():
            continue
        if kind == "eeg" and name not in raw.info["bads"]:
            if known.sum() <= most_known / 2:
                note(f"{name} is mostly missing, and was marked bad.")
                raw.info["bads"] = [*raw.info["bads"], name]
            else:
                gap |= ~known
        latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
        raw[index, :] = values[latest] if known.any() else 0.0
    spans, sfreq = _spans(gap), raw.info["sfreq"]
    if spans:
        note(
            f"{gap.sum() / sfreq:.3g} s are missing or NaN (gaps: {len(spans)}). They hold the last value and are "
            "marked BAD_gap."
        )
    return [
        Event(span.start / sfreq, (span.stop - span.start) / sfreq, "BAD_gap") for span in spans
    ]
