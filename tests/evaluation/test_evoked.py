"""A sham cue must be shown to be as visible as the task cue."""

import mne
import numpy as np
import pytest

from erdlab import InputError, plots, simulate
from erdlab.cohort import run_cohort
from erdlab.datasets import load_openbci
from erdlab.detection import SlidingWindowDetector
from erdlab.detection.training import SENSORIMOTOR
from erdlab.evaluation import run_controls
from erdlab.evaluation._evoked import _evoked_share, _evoked_table, _responses_to_cues
from erdlab.report._people import _details_of, _person_figure
from erdlab.stats._control_findings import _design_of

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
PROTOCOL = {"tasks": ["right", "sham"], "n_runs": 2, "n_trials": 30, "rest": 4, "duration": 3}
PROTOCOL |= {"channels": SENSORIMOTOR, "sfreq": 100, "bad_channels": [], "ability": 1}


def noise_with_waves(seed, task, sham, n_cues=80):
    """Return white noise of 1 µV, with waves of these microvolts at Pz after the cues."""
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(3, 300 * n_cues + 300))
    labels = rng.permutation(np.resize(["right", "sham"], n_cues))
    cues = 3 + 3 * np.arange(n_cues)
    for cue, label in zip(cues, labels, strict=True):
        size = task if label == "right" else sham
        data[2, 100 * cue + 15 : 100 * cue + 40] += size * np.sin(np.linspace(0, 2 * np.pi, 25))
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(["C3", "C4", "Pz"], 100, "eeg"))
    return raw.set_annotations(mne.Annotations(cues, 1, labels))


def share_of(*runs):
    return _evoked_share(_responses_to_cues(runs, None))


@pytest.mark.parametrize("planted", [0, 0.5, 1, -1])
def test_the_share_is_the_planted_one_and_its_interval_covers_it(planted):
    found = np.array([share_of(noise_with_waves(seed, 1, planted)) for seed in range(40)])
    share, low, high = found.T
    assert share.mean() == pytest.approx(planted, abs=0.04)
    assert np.sum((low < planted) & (planted < high)) >= 35
    assert np.mean(high - low) / (2 * 1.96) == pytest.approx(share.std(), rel=0.35)


@pytest.mark.parametrize("sham", [0, 2])
def test_there_is_no_share_of_a_response_that_is_not_there(sham):
    assert np.isnan([share_of(noise_with_waves(seed, 0, sham)) for seed in range(40)]).all()


def test_offsets_hum_a_pop_and_a_gap_leave_the_share_alone(with_data):
    raw = noise_with_waves(0, 2, 0)
    data = raw.get_data() + 0.02 + 1e-4 * np.sin(2 * np.pi * 40 * raw.times)
    data[2, 920:925] += 1e-3
    data[:, 3000:3100] = np.nan
    assert share_of(with_data(raw, data))[0] == pytest.approx(0, abs=0.15)


def test_a_few_shams_give_no_share():
    assert np.isnan(share_of(noise_with_waves(0, 5, 5, n_cues=8))).all()


def test_the_drawn_response_is_the_mean_that_mne_finds():
    raw = noise_with_waves(0, 3, 0)
    table = _evoked_table(_responses_to_cues([raw], None))
    butterworth = {"order": 4, "ftype": "butter", "output": "sos"}
    slow = raw.copy().filter(1, 12, method="iir", iir_params=butterworth, phase="forward")
    epochs = mne.Epochs(slow, tmin=-0.2, tmax=0.8, baseline=None, picks="Pz")
    assert set(table.channel) == {"Pz"}
    for column, name in (("task", "right"), ("sham", "sham")):
        np.testing.assert_allclose(table[column], epochs[name].average().data[0, ::2], atol=2e-8)


@pytest.mark.parametrize(
    ("evoked", "kind"),
    [({"right": 20e-6}, "faint_shams"), (20e-6, "visible_shams"), (0, "unchecked_shams")],
)
def test_a_study_judges_the_shams_and_draws_both_responses(evoked, kind):
    people = {"Ada": simulate.motor_imagery(cue_evoked=evoked, **PROTOCOL)}
    mine = {"LR": SlidingWindowDetector(0.5, task_window=(0.5, 2.5))}
    result = run_cohort(run_controls, people, detectors=mine, regions=[], progress=False)
    design = _design_of(result.table)
    assert getattr(design, kind) == ["Ada"]
    assert len(design.faint_shams + design.visible_shams + design.unchecked_shams) == 1
    figure = _person_figure(_details_of(result, "Ada"), "simulated")
    drawn = {line.get_label(): line.get_ydata() for ax in figure.axes for line in ax.lines}
    np.testing.assert_allclose(drawn["task cue"], 1e6 * result.details["evoked"].task)
    np.testing.assert_allclose(drawn["sham cue"], 1e6 * result.details["evoked"].sham)


def test_the_simulated_wave_adds_to_the_same_eeg_and_only_after_its_own_cues():
    plain, _ = simulate.motor_imagery(**PROTOCOL)
    with_wave, _ = simulate.motor_imagery(cue_evoked={"right": 10e-6}, **PROTOCOL)
    added = np.abs(with_wave.get_data("Pz") - plain.get_data("Pz"))[0]
    for cue in plain.annotations:
        start = round(100 * cue["onset"])
        assert (added[start : start + 60].max() > 3e-6) == (cue["description"] == "right")
    for wrong in (10, {"left": 1e-5}):
        with pytest.raises(InputError, match="cue_evoked"):
            simulate.motor_imagery(cue_evoked=wrong, **PROTOCOL)


def test_the_parietal_row_stands_in_only_where_the_cap_has_no_occipital_electrode(runs):
    detector = {"LR": SlidingWindowDetector()}
    without = [run.copy().drop_channels("O1") for run in runs[:2]]
    scores = run_controls(without, detector, regions=["occipital"])
    parietal = {"LR": SlidingWindowDetector(channels=["P3", "Pz", "P4"])}
    expected = run_controls(without, parietal, regions=[])
    assert scores.occipital_blind_hit_rate[0] == pytest.approx(expected.blind_hit_rate[0])
    assert scores.parietal_stands_in[0] and not expected.parietal_stands_in[0]
    assert not run_controls(runs[:2], detector, regions=["occipital"]).parietal_stands_in[0]
    labels = plots.controls(scores, origin="").axes[0].get_yticklabels(minor=True)
    assert [label.get_text() for label in labels] == ["task cues", "parietal only"]


@pytest.mark.real
def test_openbcis_shams_show_nothing_but_its_cross_is_alike_in_both_kinds_of_trial():
    runs = load_openbci(3)
    share, _, high = share_of(*runs)
    assert abs(share) < 0.1 and high < 0.25
    for run in runs:
        run.annotations.onset[run.annotations.description != "BAD_padding"] -= 3
    _, low, high = share_of(*runs)
    assert 0.5 < low < 1 < high
