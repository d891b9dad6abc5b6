"""The electrode curve and a closed-loop session."""

from collections.abc import Iterator

import mne
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from erdlab.datasets import lesson_data
from erdlab.electrodes import (
    SimulatedUser,
    TrialCovariances,
    default_decoders,
    electrode_curve,
    simulate_session,
)
from erdlab.electrodes.curve import SIZES
from erdlab.electrodes.montages import sensorimotor_order
from erdlab.preprocessing import bandpass
from erdlab.recordings import make_epochs
from erdlab.simulate import Person

from .timing import Row, faster, seconds, under


def measure() -> Iterator[Row]:
    runs = lesson_data("physionet", 2)
    trials = TrialCovariances.from_runs(runs)
    epochs = make_epochs(runs, 0, 2.5)
    data = bandpass(epochs.get_data(), (8, 26), 160)[..., epochs.times > 0.5]

    def ours() -> np.ndarray:
        matrices = data @ data.swapaxes(1, 2) / data.shape[-1]
        return electrode_curve(
            TrialCovariances(matrices, trials.is_second, trials.run, trials.info)
        ).accuracy.to_numpy()

    def peer() -> list[float]:
        order = sensorimotor_order(epochs.ch_names)
        lda = LinearDiscriminantAnalysis(priors=[0.5, 0.5])
        pipelines = (
            make_pipeline(mne.decoding.CSP(min(size, 6), component_order="alternate"), lda)
            for size in SIZES
        )
        return [
            cross_val_score(
                each, data[:, order[:size]], trials.is_second, cv=trials.splits()
            ).mean()
            for each, size in zip(pipelines, SIZES, strict=True)
        ]

    np.testing.assert_allclose(ours(), peer())
    yield faster(
        "Electrode curve from filtered epochs, against MNE's CSP and scikit-learn",
        seconds(ours, 11),
        seconds(peer, 3),
        20,
    )
    for name, decoder in default_decoders().items():
        duration = seconds(
            lambda decoder=decoder: simulate_session(SimulatedUser(Person.draw()), decoder), 1
        )
        yield under(f"A simulated session of 250 trials, {name}", duration, 5, "s")
