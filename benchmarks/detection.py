"""The forward filter, CSP, calibration and streaming."""

from collections.abc import Iterator
from itertools import cycle

import mne
import numpy as np
import psutil
from hmmlearn import _hmmc
from hmmlearn.hmm import GaussianHMM
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from erdlab import simulate
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    BrainSwitch,
    MarkovSwitchingDetector,
    OnsetDetector,
    forward_filter,
)
from erdlab.mrcp import MRCPDetector
from erdlab.online import Detector
from erdlab.preprocessing import CSP

from .timing import Row, faster, seconds, under


def forward() -> Iterator[Row]:
    y = np.random.default_rng(0).normal(size=200_000)
    ours = seconds(lambda: forward_filter(y, 2.0, 0.5, 0.99, 0.98), 21)
    regression = MarkovRegression(y, 2, trend="n", switching_variance=True)
    peer = seconds(lambda: regression.filter([0.99, 0.02, 2.0, 0.5], return_raw=True))
    yield faster("Forward filter, 200,000 samples, against statsmodels", ours, peer, 25)
    hmm = GaussianHMM(2, implementation="scaling")
    hmm.n_features = 1
    hmm.means_ = np.zeros((2, 1))
    hmm.covars_ = np.array([[2.0], [0.5]])
    start = np.array([2, 1]) / 3
    transitions = np.array([[0.99, 0.01], [0.02, 0.98]])

    def hmmlearn_forward() -> np.ndarray:
        likelihoods = hmm._compute_likelihood(y[:, None])
        return _hmmc.forward_scaling(start, transitions, likelihoods)[1][:, 1]

    np.testing.assert_allclose(
        hmmlearn_forward(), forward_filter(y, 2.0, 0.5, 0.99, 0.98), atol=1e-10
    )
    yield faster(
        "The same against hmmlearn's scaled forward pass", ours, seconds(hmmlearn_forward, 21), 4
    )


def streaming(
    name: str, detector: Detector, raw: mne.io.BaseRaw, limit: float = 0.5
) -> Iterator[Row]:
    size = round(0.02 * raw.info["sfreq"])
    chunks = cycle(np.split(raw.get_data(stop=3000 * size), 3000, axis=1))
    stream = detector.stream()
    yield under(
        f"{name}: a streamed 20 ms chunk",
        1000 * seconds(lambda: stream.push(next(chunks)), 3000),
        limit,
        "ms",
    )
    held = []
    for _ in range(60):
        for _ in range(3000):
            stream.push(next(chunks))
        held.append(psutil.Process().memory_info().rss)
    yield under(
        f"{name}: memory gained from minute 1 to minute 60 of a stream",
        max(held[-1] - held[0], 0) / 1e6,
        1,
        "MB",
    )


def switch(wide: list[mne.io.BaseRaw]) -> Iterator[Row]:
    three_rows = [row + column for row in ("FC", "C", "CP") for column in "531z246"]
    detector = BrainSwitch(channels=three_rows)
    time = seconds(lambda: detector.fit(wide), 3)
    yield under("Switch calibration, such runs with 21 channels", time, 3, "s")
    detector = BrainSwitch().fit(wide)
    # Most chunks complete no step, so the cost of a step is timed on chunks that always do.
    size = round(0.2 * wide[0].info["sfreq"])
    chunks = cycle(np.split(wide[0].get_data(stop=300 * size), 300, axis=1))
    stream = detector.stream()
    time = 1000 * seconds(lambda: stream.push(next(chunks)), 600)
    yield under("Switch, 35 channels: a step of the covariances, every 0.2 s", time, 5, "ms")
    yield from streaming("Switch, 35 channels", detector, wide[0], 1)


def measure() -> Iterator[Row]:
    yield from forward()
    trials = np.random.default_rng(0).normal(size=(45, 64, 320))
    labels = np.arange(45) % 2
    ours, peer = (
        seconds(lambda csp=csp: csp.fit(trials, labels), 11) for csp in (CSP(), mne.decoding.CSP(6))
    )
    yield faster("Plain CSP fit, 45 trials of 64 channels, against MNE", ours, peer, 10)
    runs = simulate.motor_imagery(n_runs=3)
    detector = MarkovSwitchingDetector()
    yield under(
        "MSM calibration, three 2-minute runs at 500 Hz",
        seconds(lambda: detector.fit(runs)),
        1,
        "s",
    )
    yield from streaming("MSM", detector, runs[0])
    adaptive = AdaptiveSwitchingDetector()
    yield under("Adaptive calibration, the same runs", seconds(lambda: adaptive.fit(runs)), 1, "s")
    yield from streaming("Adaptive", adaptive, runs[0])
    five_rows = [row + column for row in ("F", "FC", "C", "CP", "P") for column in "531z246"]
    wide = simulate.motor_imagery(n_runs=3, channels=five_rows, bad_channels=[])
    onset = OnsetDetector()
    yield under(
        "Onset calibration, such runs with 35 channels", seconds(lambda: onset.fit(wide)), 2, "s"
    )
    yield from streaming("Onset, 35 channels", onset, wide[0], 1)
    yield from switch(wide)
    movements = simulate.self_paced(n_movements=60, sfreq=500)
    continuous = MRCPDetector(signals=["mrcp", "erd"])
    yield under(
        "MRCP and ERD calibration, six minutes at 500 Hz",
        seconds(lambda: continuous.fit([movements])),
        1,
        "s",
    )
    yield from streaming("MRCP and ERD", continuous, movements)
