"""The wavelet search, a BTSPRT fit and its curve, on Graz 2003 or its stand-in."""

from collections.abc import Iterator

import mne
import numpy as np
from scipy import stats

from erdlab.datasets import lesson_data
from erdlab.sequential import BTSPRT, wavelet_search

from .timing import Row, faster, seconds, under


def measure() -> Iterator[Row]:
    train, test = lesson_data("graz")
    # Only the stretch that our segments cover, so that both do the same work.
    data = train.copy().crop(-1).get_data(["C3", "C4"])
    left = (train.metadata.label == "left").to_numpy()

    def through_mne() -> None:
        for K in range(5, 16):
            power = mne.time_frequency.tfr_array_morlet(
                data, 128, np.arange(6, 31), K, output="power", decim=slice(64, -64, 8)
            )
            stats.ttest_ind(power[left], power[~left], axis=(0, 3), equal_var=False)

    yield faster(
        "Wavelet search, 140 trials, against tfr_array_morlet",
        seconds(lambda: wavelet_search(train)),
        seconds(through_mne, 3),
        3,
    )
    model = BTSPRT()
    yield under("A whole BTSPRT fit", seconds(lambda: model.fit(train)), 3, "s")
    yield under(
        "The curve over all 768 stopping times, from epochs",
        1000 * seconds(lambda: model.speed_accuracy(test), 11),
        100,
        "ms",
    )
