"""Dynamic time warping in a Sakoe-Chiba band, and its barycentre average (Petitjean et al. 2011)."""

import numba
import numpy as np

from ..errors import InputError, check_count

# Stands for infinity, which the fast-math kernel may not see.
_FAR = 1e300
_BLOCK = 128


@numba.njit(cache=True, inline="always")
def _band(row: int, n_rows: int, n_columns: int, radius: int) -> tuple[int, int]:
    """The band widens by the difference in length, so that it always holds both corners."""
    return max(row - radius - max(n_rows - n_columns, 0), 0), min(
        row + radius + max(n_columns - n_rows, 0) + 1, n_columns
    )


@numba.njit(cache=True, fastmath={"nnan", "ninf", "nsz"}, nogil=True)
def _against_block(a: np.ndarray, block: np.ndarray, radius: int, out: np.ndarray) -> None:
    # The other series run in the innermost loop, where nothing depends on a neighbour, so it vectorises.
    length, width = block.shape
    above, now = np.empty((length + 1, width)), np.empty((length + 1, width))
    for series in range(len(a)):
        above[:], now[:], above[0] = _FAR, _FAR, 0.0
        for row in range(a.shape[1]):
            first, stop = _band(row, a.shape[1], length, radius)
            now[first] = _FAR
            value = a[series, row]
            for column in range(first, stop):
                other, diagonal, up, left, cell = (
                    block[column],
                    above[column],
                    above[column + 1],
                    now[column],
                    now[column + 1],
                )
                for k in range(width):
                    cell[k] = (value - other[k]) ** 2 + min(diagonal[k], up[k], left[k])
            above, now = now, above
        out[series] = above[length]


@numba.njit(cache=True, nogil=True)
def _align(a: np.ndarray, b: np.ndarray, radius: int) -> np.ndarray:
    cost = np.full((len(a) + 1, len(b) + 1), np.inf)
    cost[0, 0] = 0.0
    for i in range(len(a)):
        first, stop = _band(i, len(a), len(b), radius)
        for j in range(first, stop):
            cost[i + 1, j + 1] = (a[i] - b[j]) ** 2 + min(cost[i, j], cost[i, j + 1], cost[i + 1, j])
    path, steps = np.empty((len(a) + len(b), 2), dtype=np.int64), 0
    i, j = len(a), len(b)
    while i > 0 and j > 0:
        path[steps, 0], path[steps, 1] = i - 1, j - 1
        steps += 1
        best = min(cost[i - 1, j - 1], cost[i - 1, j], cost[i, j - 1])
        if cost[i - 1, j - 1] == best:
            i, j = i - 1, j - 1
        elif cost[i - 1, j] == best:
            i -= 1
        else:
            j -= 1
    return path[:steps][::-1]


@numba.njit(cache=True, nogil=True)
def _refine(template: np.ndarray, series: np.ndarray, radius: int) -> np.ndarray:
    total, count = np.zeros(len(template)), np.zeros(len(template))
    for other in series:
        for i, j in _align(template, other, radius):
            total[i] += other[j]
            count[i] += 1
    return total / count


def _series(values: np.ndarray, radius: int) -> np.ndarray:
    check_count(0, radius=radius)
    series = np.array(values, dtype=float, ndmin=2, order="C")
    if series.ndim != 2 or series.shape[1] == 0:
        raise InputError(f"The series have shape {series.shape}. Give (series, samples), or one series.")
    if not (np.abs(series) < 1e100).all():
        raise InputError("The series have NaN or infinite samples. Leave those series out.")
    return series


def dtw_distances(a: np.ndarray, b: np.ndarray, *, radius: int) -> np.ndarray:
    """Return the DTW distance, the root of the summed squares, from each row of ``a`` to each row of ``b``.

    Matched samples lie at most ``radius`` samples apart, so a radius of 0 gives the Euclidean distance.
    """
    a, b = _series(a, radius), _series(b, radius)
    squares = np.empty((len(a), len(b)))
    for start in range(0, len(b), _BLOCK):
        block = np.ascontiguousarray(b[start : start + _BLOCK].T)
        out = np.empty((len(a), block.shape[1]))
        _against_block(a, block, int(radius), out)
        squares[:, start : start + _BLOCK] = out
    return np.sqrt(squares)


def dtw_path(a: np.ndarray, b: np.ndarray, *, radius: int) -> np.ndarray:
    """Return the best matching of two series as rows of (sample of a, sample of b)."""
    if np.ndim(a) != 1 or np.ndim(b) != 1:
        raise InputError("dtw_path matches one series with one other. Give two one-dimensional arrays.")
    return _align(_series(a, radius)[0], _series(b, radius)[0], int(radius))


def dba(series: np.ndarray, *, radius: int, n_iterations: int = 10) -> np.ndarray:
    """Average (series, samples) by shape: start from the medoid, then align all to it and average, repeatedly."""
    series = _series(series, radius)
    check_count(0, n_iterations=n_iterations)
    check_count(1, n_series=len(series))
    template = series[np.sum(dtw_distances(series, series, radius=radius) ** 2, axis=1).argmin()]
    for _ in range(n_iterations):
        template = _refine(template, series, int(radius))
    return template
