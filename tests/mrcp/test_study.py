import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.decomposition import PCA
from sklearn.metrics import f1_score

from erdlab import DataWarning, InputError, simulate
from erdlab.datasets import load_dorsiflexion, stored_results
from erdlab.mrcp import (
    SPATIAL_FILTERS,
    channel_scores,
    cut_segments,
    default_classifiers,
    factor_scores,
    factor_study,
    fit_spatial_filter,
    shortcuts,
    summarize_scores,
    z_normalise,
)
from erdlab.mrcp import study as study_module
from erdlab.preprocessing import bandpass, laplacian_matrix
from erdlab.recordings import find_movements, make_epochs
from erdlab.simulate.head import make_info

PART = {"bands": ["0.01-1"], "classifiers": ["LDA", "MF"], "progress": False}


@pytest.fixture(scope="module")
def raw():
    return simulate.self_paced(
        seed=1, n_movements=70, amplitude=60e-6, channels=["Fz", "C3", "Cz", "C4", "Pz"], sfreq=128
    )


def test_simulated_movements_have_a_midline_potential_and_an_erd():
    raw = simulate.self_paced(person=simulate.Person.draw(0, ability=1), sfreq=100)
    pauses = raw.annotations.onset[1:] - (raw.annotations.onset + raw.annotations.duration)[:-1]
    assert (
        len(raw.ch_names) == 20
        and len(pauses) == 179
        and pauses.min() > 2.98
        and pauses.max() < 7.02
    )
    epochs = make_epochs([raw], -3, 2.5).apply_baseline((-2.3, -2))
    channel, time = epochs.average().get_peak(mode="neg")
    assert channel == "Cz" and abs(time) < 0.3
    mu = (
        bandpass(
            epochs.get_data("Cz") - epochs.get_data(["Fz", "Pz"]).mean(axis=1, keepdims=True),
            (9, 14),
            100,
        )
        ** 2
    )
    assert mu[..., 300:370].mean() < 0.9 * mu[..., 80:150].mean()


def test_emg_finds_the_true_movements(raw):
    found = find_movements(raw)
    np.testing.assert_allclose(found.onset, raw.annotations.onset, atol=0.05)
    np.testing.assert_allclose(
        found.offset, raw.annotations.onset + raw.annotations.duration, atol=0.1
    )
    assert find_movements(raw.copy().crop(0, 7)).empty


@pytest.mark.real
def test_real_recording():
    raw = load_dorsiflexion()
    lead = raw.annotations.onset[:, None] - find_movements(raw).onset.to_numpy()
    assert len(lead) == 50 and ((lead > 0) & (lead < 0.75)).any(axis=1).sum() == 48
    mean = make_epochs([raw], -3, 1).apply_baseline((-3, -2)).average()
    assert -20e-6 < mean.get_data("Cz", tmin=-0.1, tmax=0.1).mean() < -8e-6


def test_segments_follow_the_spacing_rule_and_scipys_filter():
    data = np.random.default_rng(0).normal(0.02, 1e-5, (1, 128 * 40))
    raw = mne.io.RawArray(data, mne.create_info(["Cz"], 128, "eeg"))
    raw.set_annotations(mne.Annotations([3, 7.9, 13, 22, 30], 1, "move"))
    post, idle = (cut_segments(raw, negative=negative) for negative in ("post", "idle"))
    np.testing.assert_allclose(post.metadata.end, [10.9, 13, 16, 22, 25, 30])
    np.testing.assert_allclose(idle.metadata.end, [18.75, 22, 27.25, 30])
    filtered = signal.sosfilt(
        signal.butter(2, (0.01, 1), "bandpass", fs=128, output="sos"), data[0] - data[0, 0]
    )
    np.testing.assert_allclose(
        post.get_data()[1, 0], filtered[11 * 128 + 3 : 13 * 128 : 4], atol=1e-15
    )
    raw.annotations.append(15, 0.1, "BAD_pop")
    with pytest.warns(DataWarning, match="1 of 3"):
        assert len(cut_segments(raw)) == 4


def test_emg_supplies_what_annotations_lack(raw):
    expected = cut_segments(raw).metadata.end
    np.testing.assert_allclose(
        cut_segments(raw.copy().set_annotations(None)).metadata.end[:20], expected[:20], atol=0.1
    )
    markers = mne.Annotations(raw.annotations.onset[::2], 0, "move")
    ends = cut_segments(raw.copy().set_annotations(markers)).metadata.end.to_numpy()
    assert np.abs(ends[:20, None] - expected.to_numpy()).min(axis=1).max() < 0.1


def test_laplacian_neighbours():
    def neighbours(cap, name, spacing=None):
        matrix, sides = laplacian_matrix(make_info(cap, 100), spacing)
        np.testing.assert_allclose(matrix.sum(axis=1), 0, atol=1e-12)
        return {cap[i] for i in np.flatnonzero(matrix[cap.index(name)] < 0)}, set(
            np.array(cap)[sides == 4]
        )

    assert neighbours(simulate.CAP_19, "Cz") == (
        {"Fz", "Pz", "C3", "C4"},
        {"F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"},
    )
    assert neighbours(simulate.CAP_64, "C3")[0] == {"FC3", "CP3", "C5", "C1"}
    assert neighbours(simulate.CAP_64, "C3", 0.07)[0] == {"F3", "P3", "T7", "Cz"}


def test_pca_agrees_with_scikit_learn_and_ica_whitens(raw):
    segments = cut_segments(raw)
    samples = np.hstack(signal.detrend(segments.get_data(), type="constant"))
    np.testing.assert_allclose(
        np.abs(fit_spatial_filter("pca", segments)),
        np.abs(PCA().fit(samples.T).components_),
        atol=1e-8,
    )
    np.testing.assert_allclose(
        np.cov(fit_spatial_filter("ica", segments).to_numpy() @ samples, bias=True),
        np.eye(5),
        atol=1e-6,
    )


def test_the_papers_montage_gives_2010_combinations():
    segments = cut_segments(simulate.self_paced(n_movements=30, sfreq=100))
    assert 5 * 6 * sum(len(fit_spatial_filter(kind, segments)) for kind in SPATIAL_FILTERS) == 2010


def test_the_whole_grid(raw):
    scores = factor_scores(raw, progress=False)
    study = (
        summarize_scores(scores).set_index(["band", "spatial_filter", "classifier"]).sort_index()
    )
    cell = scores.query("band == '1-2' and spatial_filter == 'pca' and classifier == 'TM'")
    assert len(study) == 150 and (study.low <= study.f1).all() and (study.f1 <= study.high).all()
    assert study.f1["1-2", "pca", "TM"] == pytest.approx(f1_score(cell.is_movement, cell.score > 0))
    assert study.f1["0.01-1", "laplacian"].min() > 0.8 and study.f1["4-5"].mean() < 0.62


def test_later_samples_and_test_labels_change_no_score(raw, with_data, monkeypatch):
    from erdlab.mrcp import study

    before = factor_scores(raw, **PART)
    data = raw.get_data()
    data[:5, -128 * 40 :] *= -2
    after = factor_scores(with_data(raw, data), **PART)
    early = before.pause < before.pause.max() - 10
    pd.testing.assert_frame_equal(before[early], after[early])
    assert not np.allclose(before.score, after.score)

    design = study._design

    def with_test_labels_flipped(*arguments):
        truth, pause, splits = design(*arguments)
        return truth ^ np.isin(np.arange(len(truth)), splits[0][1]), pause, splits

    monkeypatch.setattr(study, "_design", with_test_labels_flipped)
    pd.testing.assert_frame_equal(
        factor_scores(raw, **PART), before.assign(is_movement=~before.is_movement)
    )


def test_shuffled_labels_score_at_chance_unless_picked_on_test(raw):
    nested, paper = (
        pd.concat(
            factor_study(raw, protocol=protocol, shuffle_labels=True, seed=seed, **PART)
            for seed in range(6)
        )
        for protocol in ("nested", "paper")
    )
    assert nested.accuracy.mean() == pytest.approx(0.5, abs=0.06) and nested.f1.mean() < 0.56
    assert (paper.f1 >= paper.f1_always).all() and paper.f1.mean() > 0.68


def test_flat_duplicate_and_gappy_channels(raw, with_data):
    data = raw.get_data()
    data[0], data[1], data[2, :3000] = 0.01, data[3], np.nan
    with pytest.warns(DataWarning) as caught:
        assert factor_study(with_data(raw, data), **PART).f1.max() > 0.8
    assert "Left out Fz" in str(caught[0].message)


def test_bad_input(raw):
    for message, recording, options in [
        ("Too few", raw.copy().crop(0, 60), {}),
        ("no annotation", raw.copy().pick("eeg").set_annotations(None), {}),
        ("Expected one MNE Raw", [raw], {}),
        ("protocol is", raw, {"protocol": "best"}),
        ("band is", raw, {"bands": ["8-13"]}),
    ]:
        with pytest.raises(InputError, match=message):
            factor_study(recording, **options)


def test_the_stored_cohort_is_what_the_code_computes():
    raw = simulate.self_paced(seed=3)
    live = factor_study(raw, bands=["0.01-1"], spatial_filters=["laplacian", "csp"], progress=False)
    both = live.merge(
        stored_results("simulated_mrcp_cohort").query("subject == 3"),
        on=["band", "spatial_filter", "classifier"],
    )
    assert len(both) == 12
    np.testing.assert_allclose(
        both.f1_x, both.f1_y, atol=1e-4, err_msg="run `make results ONLY=mrcp_cohort`"
    )
    np.testing.assert_allclose(
        channel_scores(raw).f1,
        stored_results("simulated_mrcp_channels").query("subject == 3").f1,
        atol=1e-4,
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_shortcuts_score_as_scikit_learn_does(seed):
    rng = np.random.default_rng(seed)
    truth = rng.random(50) < 0.4
    X = z_normalise(
        rng.normal(size=(70, 64)).cumsum(axis=1)
        + np.append(truth, [0] * 20)[:, None] * np.arange(64) / 6
    )
    for name in ("LDA", "SVM"):
        by_name, as_object = map(study_module._scorers, (name, default_classifiers()[name]))
        for shortcut, scikit_learn in zip(by_name, as_object, strict=True):
            assert shortcut.__module__ == shortcuts.__name__
            expected = scikit_learn(X[:50], truth, X[50:])
            np.testing.assert_allclose(shortcut(X[:50], truth, X[50:]), expected, atol=1e-6)
