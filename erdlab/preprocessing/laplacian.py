"""The surface Laplacian as a difference from neighbours, for any montage."""

import mne
import numpy as np

from ..arguments import check_positive
from ..errors import InputError
from ..recordings.channels import standard_positions, with_positions

_HEAD_CENTRE = np.array([0.0, 0.015, 0.045])
# Two steps of the 10-10 system and a margin: an electrode farther off is nobody's neighbour.
_FARTHEST = 0.1
LARGE_SPACING = 0.07


def electrode_positions(info: mne.Info) -> np.ndarray:
    """Return the positions of the recording's montage, or else those of its channel names; NaN for a name without."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    if np.isfinite(positions).all() and positions.any(axis=1).all():
        return positions
    placed = with_positions(info.ch_names)
    positions[:] = np.nan
    positions[np.isin(info.ch_names, placed)] = standard_positions(placed)
    return positions


def laplacian_matrix(info: mne.Info, spacing: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return L, with ``L @ data`` each channel minus the mean of its neighbours, and how many sides each has one on.

    An electrode has a neighbour in front, behind, to the left and to the right, if the montage offers one: the
    nearest, or the one nearest to ``spacing`` metres away (0.07 gives the "large" Laplacian). Two that tie, as Fp1
    and Fp2 do for Fz, share a side. With fewer than four sides, a row is no true Laplacian.
    """
    if spacing is not None:
        check_positive(spacing=spacing)
    positions = electrode_positions(info)
    outward = positions - _HEAD_CENTRE
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    matrix, sides = np.eye(len(positions)), np.zeros(len(positions), dtype=int)
    for index, steps in enumerate(positions - positions[:, None]):
        # The columns of the 10-10 system are meridians from nose to back, so "in front" follows one.
        right = np.cross([0, 1, 0], outward[index])
        bearing = steps @ right + 1j * (steps @ np.cross(outward[index], right))
        distance, weights = np.linalg.norm(steps, axis=1), np.zeros(len(positions))
        for direction in (1, 1j, -1, -1j):
            angle = np.angle(bearing / direction)
            miss = np.abs(distance * np.exp(1j * angle) - (spacing or 0))
            miss[(np.abs(angle) > np.pi / 4) | (distance == 0) | ~(distance <= _FARTHEST)] = np.inf
            if np.isfinite(miss.min()):
                chosen = miss <= miss.min() + 0.003
                weights += chosen / chosen.sum()
                sides[index] += 1
        matrix[index] -= weights / max(sides[index], 1)
    if not sides.any():
        raise InputError(
            f"No two of {info.ch_names} are neighbours, so there is no Laplacian. Use a denser montage."
        )
    return matrix, sides


def large_laplacian(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return a copy of EEG epochs with each channel minus its neighbours about 7 cm away."""
    matrix, _ = laplacian_matrix(epochs.info, LARGE_SPACING)
    return epochs.copy().apply_function(lambda data: matrix @ data, picks="all", channel_wise=False)
