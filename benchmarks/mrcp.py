"""DTW, DBA and one person's factor study."""

import sys
from collections.abc import Iterator

import numpy as np
from dtaidistance import dtw
from tslearn.barycenters import dtw_barycenter_averaging_petitjean

from erdlab.mrcp import dba, dtw_distances

from .timing import Row, faster, run_process, seconds, under

STUDY = (
    "import erdlab; "
    "erdlab.mrcp.factor_study(erdlab.simulate.self_paced(n_movements=240), protocol={!r})"
)


def measure() -> Iterator[Row]:
    series = np.random.default_rng(0).normal(size=(360, 128)).cumsum(axis=1)

    def ours() -> np.ndarray:
        return dtw_distances(series[:120], series[120:], radius=13)

    def peer() -> np.ndarray:
        return dtw.distance_matrix_fast(
            series, window=14, block=((0, 120), (120, 360)), compact=True, parallel=False
        )

    np.testing.assert_allclose(ours().ravel(), peer())
    yield faster(
        "DTW, 120 × 240 series of 128, against dtaidistance's C code",
        seconds(ours, 11),
        seconds(peer),
        10,
    )
    few = series[:20]
    band = {"global_constraint": "sakoe_chiba", "sakoe_chiba_radius": 13}
    medoid = dba(few, radius=13, n_iterations=0)
    theirs = dtw_barycenter_averaging_petitjean(
        few, init_barycenter=medoid, max_iter=10, tol=0, metric_params=band
    )
    yield under(
        "DBA's largest difference from tslearn's",
        np.abs(dba(few, radius=13) - theirs.ravel()).max(),
        1e-9,
        "",
    )
    for protocol in ("nested", "paper"):
        duration, memory = run_process([sys.executable, "-c", STUDY.format(protocol)])
        yield under(
            f"2,010 combinations, about 360 segments, {protocol}, simulation included",
            duration,
            30,
            "s",
        )
        yield under("Its peak memory", memory, 1000, "MB")
