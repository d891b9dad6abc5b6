import numpy as np
import pytest
from scipy import signal, stats

from erdlab import InputError
from erdlab.detection import SlidingWindowDetector
from erdlab.detection.training import SENSORIMOTOR
from erdlab.evaluation import compare_detectors
from erdlab.preprocessing import bandpass, channel_correlations
from erdlab.recordings import find_trials, is_simulated, make_epochs
from erdlab.simulate import Person, motor_imagery, true_onsets
from erdlab.simulate.person import OngoingEEG
from erdlab.simulate.rhythms import shaped_noise


def change_in_db(runs, band, window):
    epochs = make_epochs(runs, -3, 6.5)
    power = (
        bandpass(
            epochs.get_data() - epochs.get_data().mean(axis=1, keepdims=True),
            band,
            epochs.info["sfreq"],
        )
        ** 2
    )
    rest, task = (
        np.log10(power[..., (epochs.times > a) & (epochs.times < b)].mean(axis=-1))
        for a, b in ((-2.5, 0), window)
    )
    return dict(zip(epochs.ch_names, 10 * (task - rest).mean(axis=0), strict=True))


def test_default_is_lisis_protocol():
    runs = motor_imagery()
    trials = find_trials(runs[0])
    assert (len(runs), len(trials), len(runs[0].ch_names), runs[0].info["sfreq"]) == (
        4,
        10,
        19,
        500,
    )
    np.testing.assert_allclose(
        [trials.cue - trials.rest_start, trials.end - trials.cue], [[7] * 10, [5] * 10]
    )
    assert is_simulated(runs) and 10e-6 < runs[0].get_data("C3").std() < 60e-6


def test_seeds_and_jitter():
    first, again, other = (
        motor_imagery(seed=seed, n_runs=1, sfreq=100, rest_jitter=3)[0] for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.get_data(), again.get_data())
    assert not np.allclose(first.get_data()[:, :99], other.get_data()[:, :99])
    rests = find_trials(first).eval("cue - rest_start")
    assert rests.between(4, 10).all() and rests.std() > 0.5


@pytest.mark.parametrize(("task", "site"), [("left", "C4"), ("right", "C3"), ("feet", "Cz")])
def test_erd_and_rebound_are_over_the_right_cortex(task, site):
    runs = motor_imagery(seed=5, ability=1, tasks=[task], n_trials=25, sfreq=100, artefacts=False)
    erd, rebound = change_in_db(runs, (8, 14), (1, 4)), change_in_db(runs, (16, 28), (5.5, 6.3))
    assert min(erd, key=erd.get) == site and erd[site] < -1
    assert rebound[site] > 0.3


def test_an_unable_person_has_no_erd_and_an_able_one_skips_some_trials():
    runs = motor_imagery(seed=5, ability=0, n_trials=25, sfreq=100)
    assert np.isnan(true_onsets(runs[0])).all()
    assert min(change_in_db(runs, (8, 14), (1, 4))[site] for site in ("C3", "C4")) > -0.6
    onsets = true_onsets(motor_imagery(seed=5, ability=0.5, n_runs=1, n_trials=50, sfreq=64)[0])
    assert (
        0.05 < np.isnan(onsets).mean() < 0.5 and np.nanmin(onsets) > 0 and np.nanstd(onsets) > 0.05
    )


def test_resting_eeg_has_its_features():
    person = Person.draw(2, ability=1)
    (raw,) = motor_imagery(
        person=person, n_runs=1, n_trials=0, rest=240, sfreq=200, bad_channels=["P8"]
    )
    frequencies, power = signal.welch(raw.get_data(), 200, nperseg=400)
    at = dict(zip(raw.ch_names, power, strict=True))
    alpha = (frequencies > 7) & (frequencies < 14)
    assert (
        abs(frequencies[alpha][(at["O1"] * frequencies)[alpha].argmax()] - person.alpha_peak) <= 1
    )
    assert at["Fz"][4] > 20 * at["Fz"][80]  # 1/f
    assert at["Fz"][100] > 3 * at["Fz"][90]  # mains
    assert stats.kurtosis(bandpass(raw.get_data("Fp1")[0], (1, 8), 200)) > 3  # blinks
    correlations = dict(
        zip(raw.ch_names, channel_correlations(bandpass(raw.get_data(), (8, 49), 200)), strict=True)
    )
    assert correlations["P8"] < 0.2 and correlations["Cz"] > 0.6


def test_shaped_noise_has_the_density_asked_for():
    noise = shaped_noise(np.random.default_rng(0), (1, 200_000), 100, lambda f: 3 / (1 + f))
    frequencies, power = signal.welch(noise[0], 100)
    np.testing.assert_allclose(power[3:-1], 3 / (1 + frequencies[3:-1]), rtol=0.15)


def test_ongoing_eeg_needs_no_visual_sources():
    rng = np.random.default_rng(0)
    background = rng.normal(size=(2, 10))
    patterns = rng.normal(size=(2, 3))
    mu, beta = rng.normal(size=(2, 3, 10))
    part = OngoingEEG(background, patterns, mu, beta).part(2, 6)
    expected = background + patterns @ (0.5 * mu + 2 * beta)
    np.testing.assert_allclose(part.mix(0.5, 2), expected[:, 2:6])


@pytest.mark.study
def test_a_cohort_is_about_as_hard_as_the_papers():
    people = (
        motor_imagery(seed=seed, channels=SENSORIMOTOR, sfreq=125) for seed in range(100, 112)
    )
    means = np.mean(
        [
            compare_detectors(runs, [SlidingWindowDetector()])[["tpr", "fpr"]].mean()
            for runs in people
        ],
        axis=0,
    )
    np.testing.assert_allclose(means, [0.62, 0.37], atol=0.06)


@pytest.mark.parametrize(
    "bad",
    [
        {"tasks": ["nose"]},
        {"channels": ["X9"]},
        {"ability": 2},
        {"rest_jitter": 9},
        {"sfreq": 20},
        {"seed": -1},
    ],
)
def test_bad_settings(bad):
    with pytest.raises(InputError):
        motor_imagery(**bad)
