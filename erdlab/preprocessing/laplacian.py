"""The surface Laplacian as a difference from neighbours, for any montage."""

import mne
import numpy as np

from .._utils.arguments import check_positive
from ..errors import InputError
from ..recordings.channels import standard_positions, with_positions

_HEAD_CENTRE = np.array([0.0, 0.015, 0.045])
# Two steps of the 10-10 system and a margin: an electrode farther off is nobody's neighbour.
_FARTHEST = 0.1
# Neighbours whose places differ by less than this, in metres, share a side.
_TIE = 0.003
LARGE_SPACING = 0.07


def electrode_positions(info: mne.Info) -> np.ndarray:
    """Return the montage's positions, or else those of the channel names; NaN where unknown."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    if np.isfinite(positions).all() and positions.any(axis=1).all():
        return positions
    placed = with_positions(info.ch_names)
    positions[:] = np.nan
    positions[np.isin(info.ch_names, placed)] = standard_positions(placed)
    return positions


def laplacian_matrix(info: mne.Info, spacing: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix that takes from each channel the mean of its neighbours.

    An electrode has a neighbour in front, behind, to the left and to the right, if the montage
    offers one within 10 cm. Two that tie, as Fp1 and Fp2 do for Fz, share a side.

    Parameters
    ----------
    info : mne.Info
        The channels. Without a full montage, their names give the positions.
    spacing : float or None, default None
        On each side, take the electrode nearest to this many metres away; 0.07 gives the "large"
        Laplacian. None takes the nearest.

    Returns
    -------
    matrix : ndarray of shape (channels, channels)
        Use it as ``matrix @ data``.
    sides : ndarray of int, shape (channels,)
        On how many sides each channel has a neighbour. With fewer than four, its row is no true
        Laplacian.
    """
    if spacing is not None:
        check_positive(spacing=spacing)
    positions = electrode_positions(info)
    matrix = np.eye(len(positions))
    sides = np.zeros(len(positions), dtype=int)
    for index, position in enumerate(positions):
        neighbours = _neighbours(position, positions, spacing or 0)
        sides[index] = len(neighbours)
        if neighbours:
            matrix[index] -= np.mean(neighbours, axis=0)
    if not sides.any():
        raise InputError(
            f"No two of {info.ch_names} are neighbours, so there is no Laplacian. "
            "Use a denser montage."
        )
    return matrix, sides


def _neighbours(position: np.ndarray, positions: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Return, for each side that has a neighbour, weights over the electrodes that sum to 1."""
    outward = position - _HEAD_CENTRE
    outward /= np.linalg.norm(outward)
    # The columns of the 10-10 system are meridians from nose to back, so "in front" follows one.
    right = np.cross([0, 1, 0], outward)
    front = np.cross(outward, right)
    steps = positions - position
    # As a complex number, 1 is to the right and 1j in front.
    bearing = steps @ right + 1j * (steps @ front)
    distance = np.linalg.norm(steps, axis=1)
    is_near = (distance > 0) & (distance <= _FARTHEST)

    neighbours = []
    for side in (1, 1j, -1, -1j):
        angle = np.angle(bearing / side)
        is_candidate = is_near & (np.abs(angle) <= np.pi / 4)
        if is_candidate.any():
            # How far each electrode lies from the ideal place on this side.
            miss = np.abs(distance * np.exp(1j * angle) - spacing)
            chosen = is_candidate & (miss <= miss[is_candidate].min() + _TIE)
            neighbours.append(chosen / chosen.sum())
    return neighbours


def large_laplacian(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Take from each channel the mean of its neighbours about 7 cm away.

    Parameters
    ----------
    epochs : mne.Epochs
        Loaded trials of EEG.

    Returns
    -------
    mne.Epochs
        A copy with the same channels, filtered by ``laplacian_matrix``.

    Examples
    --------
    The Laplacian removes whatever all the electrodes share, here an offset of 1.

    >>> import mne
    >>> import numpy as np
    >>> from erdlab.preprocessing import large_laplacian
    >>> info = mne.create_info(["Cz", "Fz", "C3", "C4", "Pz"], sfreq=100, ch_types="eeg")
    >>> epochs = mne.EpochsArray(np.ones((1, 5, 100)), info, verbose="error")
    >>> np.allclose(large_laplacian(epochs).get_data(), 0)
    True
    """
    matrix, _ = laplacian_matrix(epochs.info, LARGE_SPACING)
    filtered = epochs.copy()
    # A classifier that is fitted on these notes the filter, so that live samples get it too.
    filtered.info["temp"] = {"laplacian": {"channels": list(epochs.ch_names), "matrix": matrix}}
    return filtered.apply_function(lambda data: matrix @ data, picks="all", channel_wise=False)
