"""Two-second segments before movements and away from them (Rodpongpun et al., sections 2.3 and 2.4)."""

import warnings
from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from ..arguments import check_choice
from ..errors import DataWarning, InputError
from ..preprocessing import bandpass
from ..preprocessing.filters import Band
from ..preprocessing.gaps import GapBridge
from ..recordings.trials import labelled_epochs, live_channels, marked_bad, read_channels
from .movements import list_movements

BANDS = {
    "0.01-1": (0.01, 1.0),
    "1-2": (1.0, 2.0),
    "2-3": (2.0, 3.0),
    "3-4": (3.0, 4.0),
    "4-5": (4.0, 5.0),
}
SECONDS, RATE = 2.0, 32.0
# How long after a movement's offset its rebound is taken to be over.
_REBOUND_SECONDS = 1.5


def z_normalise(segments: np.ndarray) -> np.ndarray:
    """Give each segment a mean of 0 and a standard deviation of 1 along the last axis; a flat one stays 0."""
    spread = segments.std(axis=-1, keepdims=True)
    return (segments - segments.mean(axis=-1, keepdims=True)) / np.where(spread > 0, spread, 1)


def cut_segments(
    raw: mne.io.BaseRaw,
    band: Band = BANDS["0.01-1"],
    *,
    negative: str = "post",
    tasks: Sequence[str] | None = None,
) -> mne.Epochs:
    """Filter causally, and cut a pair of segments at 32 Hz from every pause that is long enough.

    The ``move`` segment is the 2 s before the onset. The ``rest`` segment is, for ``negative="post"``, the 2 s after
    the previous offset, which takes a pause of 4 s. For ``"idle"`` it lies midway between the end of the rebound and
    the ``move`` segment, which takes 5.5 s. ``metadata`` has ``label``, ``pause`` (the pair's number) and ``end``.
    """
    return cut_bands(raw, [band], negative, tasks)[0]


def cut_bands(
    raw: mne.io.BaseRaw, bands: Sequence[Band], negative: str, tasks: Sequence[str] | None
) -> list[mne.Epochs]:
    check_choice(("post", "idle"), negative=negative)
    movements, sfreq = list_movements(raw, tasks), raw.info["sfreq"]
    onsets, offsets = movements.onset.to_numpy()[1:], movements.offset.cummax().to_numpy()[:-1]
    needed = 2 * SECONDS + (_REBOUND_SECONDS if negative == "idle" else 0)
    rest_ends = (
        offsets + SECONDS if negative == "post" else (offsets + _REBOUND_SECONDS + onsets) / 2
    )
    ends = np.column_stack([rest_ends, onsets])[
        (onsets - offsets >= needed - 1e-9) & movements.is_target.to_numpy()[1:]
    ]
    offsets_from_end = np.round(np.arange(1 - SECONDS * RATE, 1) / RATE * sfreq).astype(int)
    samples = np.round(ends * sfreq).astype(int)[..., None] - 1 + offsets_from_end

    channels = live_channels(raw)
    data, trusted = GapBridge(len(channels), sfreq).push(read_channels(raw, channels))
    n_bad = np.append(0, np.cumsum(~trusted | marked_bad(raw)))
    clean = (n_bad[samples[..., -1] + 1] == n_bad[samples[..., 0]]).all(axis=1)
    if not clean.any():
        raise InputError(
            f"Of {len(movements)} movements, none follows a clean pause of {needed:g} s. Record longer pauses."
        )
    if not clean.all():
        warnings.warn(
            f"Left out {np.sum(~clean)} of {len(clean)} pauses with a gap or a BAD_ span.",
            DataWarning,
            stacklevel=3,
        )
    pairs = np.arange(clean.sum())
    metadata = pd.DataFrame(
        {
            "label": ["rest", "move"] * len(pairs),
            "pause": pairs.repeat(2),
            "end": ends[clean].ravel(),
        }
    )
    info = mne.create_info(channels, RATE, "eeg")
    info["description"] = raw.info["description"]
    for channel in info["chs"]:
        channel["loc"][:] = raw.info["chs"][raw.ch_names.index(channel["ch_name"])]["loc"]
    # One channel at a time, to keep a long recording's memory low.
    cuts = (
        np.stack([bandpass(row, band, sfreq, 2)[np.vstack(samples[clean])] for row in data], axis=1)
        for band in bands
    )
    return [labelled_epochs(cut, info, 1 / RATE - SECONDS, metadata) for cut in cuts]
