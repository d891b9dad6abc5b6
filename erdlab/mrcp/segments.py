"""Two-second segments before movements and away from them (Rodpongpun et al., 2.3 and 2.4)."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from .._utils.arguments import check_choice
from ..errors import InputError, _warn
from ..preprocessing import bandpass
from ..preprocessing.filters import Band
from ..preprocessing.gaps import GapBridge
from ..recordings.channels import with_positions
from ..recordings.trials import labelled_epochs, live_channels, marked_bad, read_channels
from .movements import list_movements

BANDS = {
    "0.01-1": (0.01, 1.0),
    "1-2": (1.0, 2.0),
    "2-3": (2.0, 3.0),
    "3-4": (3.0, 4.0),
    "4-5": (4.0, 5.0),
}
SECONDS = 2.0
RATE = 32.0
# How long after a movement's offset its rebound is taken to be over.
_REBOUND_SECONDS = 1.5


def z_normalise(segments: np.ndarray) -> np.ndarray:
    """Give each segment a mean of 0 and a standard deviation of 1.

    Parameters
    ----------
    segments : ndarray, shape (..., samples)
        Segments along the last axis.

    Returns
    -------
    ndarray, shape (..., samples)
        The normalised segments. A flat one stays 0.

    Examples
    --------
    Two segments of the same shape become equal, whatever their size and their offset.

    >>> import numpy as np
    >>> from erdlab.mrcp import z_normalise
    >>> z_normalise(np.array([[1, 2, 3], [100, 300, 500]])).round(2).tolist()
    [[-1.22, 0.0, 1.22], [-1.22, 0.0, 1.22]]
    """
    spread = segments.std(axis=-1, keepdims=True)
    return (segments - segments.mean(axis=-1, keepdims=True)) / np.where(spread > 0, spread, 1)


def cut_segments(
    raw: mne.io.BaseRaw,
    band: Band = BANDS["0.01-1"],
    *,
    negative: str = "post",
    tasks: Sequence[str] | None = None,
) -> mne.Epochs:
    """Filter causally, and cut a pair of segments from every pause that is long enough.

    The ``move`` segment is the 2 s before an onset, and the ``rest`` segment is 2 s from earlier in
    the same pause. Pairs with a gap or a ``BAD_`` span are left out, with a warning.

    Parameters
    ----------
    raw : mne.io.Raw
        A recording with movement annotations or an EMG channel.
    band : tuple of float, default (0.01, 1.0)
        The band of the second-order Butterworth filter, in hertz.
    negative : {"post", "idle"}, default "post"
        Where the ``rest`` segment lies. ``"post"``: right after the previous offset, as in the
        paper, which takes a pause of 4 s. ``"idle"``: midway between the end of the rebound and
        the ``move`` segment, which takes 5.5 s.
    tasks : list of str or None, default None
        The annotations that are targets. By default every task, or without any, every EMG burst.

    Returns
    -------
    mne.Epochs
        The live EEG channels, 64 samples at 32 Hz, with ``rest`` and ``move`` in turn.
        ``metadata`` has ``label``, ``pause`` (the pair's number) and ``end`` (in seconds from the
        recording's first sample).

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.mrcp import cut_segments
    >>> raw = simulate.self_paced(n_movements=3, pause=(5, 7), channels=["C3", "Cz", "C4"])
    >>> segments = cut_segments(raw)
    >>> segments.metadata.label.tolist()
    ['rest', 'move', 'rest', 'move']
    >>> segments.get_data().shape  # segments, channels, samples
    (4, 3, 64)
    """
    return cut_bands(raw, [band], negative, tasks)[0]


def cut_bands(
    raw: mne.io.BaseRaw, bands: Sequence[Band], negative: str, tasks: Sequence[str] | None
) -> list[mne.Epochs]:
    """Return ``cut_segments`` for each band, reading the recording only once."""
    check_choice(("post", "idle"), negative=negative)
    movements = list_movements(raw, tasks)
    if not movements.is_target.any():
        raise InputError(
            "The recording has no movement to cut segments around. Use one with movements; a run "
            "of pure rest can be joined to it with mne.concatenate_raws."
        )
    sfreq = raw.info["sfreq"]
    shortest_pause = 2 * SECONDS + (_REBOUND_SECONDS if negative == "idle" else 0)
    ends = _segment_ends(movements, negative, shortest_pause)
    last_samples = np.round(ends * sfreq).astype(int) - 1
    lags = np.round(np.arange(1 - SECONDS * RATE, 1) / RATE * sfreq).astype(int)
    samples = last_samples[..., None] + lags  # (pauses, rest and move, samples)

    channels = with_positions(live_channels(raw))
    data, trusted = GapBridge(len(channels), sfreq).push(read_channels(raw, channels))
    n_bad_before = np.append(0, np.cumsum(~trusted | marked_bad(raw)))
    n_bad = n_bad_before[samples[..., -1] + 1] - n_bad_before[samples[..., 0]]
    clean = ~n_bad.any(axis=1)
    if not clean.any():
        raise InputError(
            f"Of {len(movements)} movements, none follows a clean pause of {shortest_pause:g} s. "
            "Record longer pauses."
        )
    if not clean.all():
        message = f"Left out {np.sum(~clean)} of {len(clean)} pauses with a gap or a BAD_ span."
        _warn(message, stacklevel=3)

    pauses = np.arange(clean.sum())
    labels = ["rest", "move"] * len(pauses)
    metadata = pd.DataFrame(
        {"label": labels, "pause": pauses.repeat(2), "end": ends[clean].ravel()}
    )
    info = _segment_info(raw, channels)
    kept = np.vstack(samples[clean])
    epochs = []
    for band in bands:
        # One channel at a time, to keep a long recording's memory low.
        cut = np.stack([bandpass(row, band, sfreq, 2)[kept] for row in data], axis=1)
        epochs.append(labelled_epochs(cut, info, 1 / RATE - SECONDS, metadata))
    return epochs


def _segment_ends(movements: pd.DataFrame, negative: str, shortest_pause: float) -> np.ndarray:
    """Return when the rest and the move segment end, (pauses, 2), in the pauses before targets."""
    pause_starts = movements.offset.cummax().to_numpy()[:-1]
    onsets = movements.onset.to_numpy()[1:]
    is_target = movements.is_target.to_numpy()[1:]
    if negative == "post":
        rest_ends = pause_starts + SECONDS
    else:
        rest_ends = (pause_starts + _REBOUND_SECONDS + onsets) / 2
    is_long = onsets - pause_starts >= shortest_pause - 1e-9
    return np.column_stack([rest_ends, onsets])[is_long & is_target]


def _segment_info(raw: mne.io.BaseRaw, channels: list[str]) -> mne.Info:
    """Describe segments of these channels, with the recording's electrode positions."""
    info = mne.create_info(channels, RATE, "eeg")
    info["description"] = raw.info["description"]
    for channel in info["chs"]:
        index = raw.ch_names.index(channel["ch_name"])
        channel["loc"][:] = raw.info["chs"][index]["loc"]
    return info
