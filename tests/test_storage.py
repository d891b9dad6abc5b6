import json
import zipfile
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from erdlab import InputError, load_detector, simulate, storage
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    BrainSwitch,
    MarkovSwitchingDetector,
    OnsetDetector,
    SlidingWindowDetector,
)
from erdlab.mrcp import MRCPDetector
from erdlab.recordings import make_epochs
from erdlab.sequential import (
    BTSPRT,
    CalibratedStopping,
    FixedTimeClassifier,
    SequentialBayes,
    WaldSPRT,
)

SAVED = Path(__file__).parent / "saved"
CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz"]
MODELS = [
    MarkovSwitchingDetector(channels=CHANNELS),
    SlidingWindowDetector(0.5, channels=CHANNELS),
    AdaptiveSwitchingDetector(channels=CHANNELS),
    MRCPDetector(signals=("mrcp", "erd")),
    BTSPRT(step=0.25),
    WaldSPRT(step=0.25),
    SequentialBayes(step=0.25),
    FixedTimeClassifier("svm", step=0.5),
    CalibratedStopping(),
    OnsetDetector(),
    BrainSwitch(),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def fit(model):
    if isinstance(model, MRCPDetector):
        return model.fit([simulate.self_paced(n_movements=20, channels=CHANNELS, sfreq=128)])
    runs = simulate.motor_imagery(
        seed=3,
        ability=1,
        tasks=["left", "right"],
        n_runs=1,
        n_trials=20,
        channels=CHANNELS,
        sfreq=128,
        bad_channels=[],
    )
    return model.fit(make_epochs(runs, -1, 3) if hasattr(model, "decide") else runs)


def output(model):
    """The answer to a signal given by a formula, which no change of a simulator or a random generator alters."""
    t, k = np.arange(8 * 513) / 128, np.arange(1, 6)[:, None]
    data = 1e-5 * (np.sin(k * t**2) + np.sin(70 * t + k) * np.sin(0.3 * k * t) ** 2 + np.sin(k * t))
    info = mne.create_info(CHANNELS, 128, "eeg")
    if not hasattr(model, "decide"):
        return model.probability(mne.io.RawArray(data, info))[::20]
    epochs = mne.EpochsArray(data.reshape(5, 8, 513).swapaxes(0, 1), info, tmin=-1)
    return np.append(model.evidence(epochs), model.decide(epochs).time)


@each_model
def test_a_loaded_model_is_identical(model, tmp_path):
    fit(model).save(tmp_path / "it")
    loaded = load_detector(tmp_path / "it")
    assert (
        type(loaded) is type(model)
        and loaded.get_params() == model.get_params()
        and vars(loaded).keys() == vars(model).keys()
    )
    np.testing.assert_array_equal(output(loaded), output(model))


@each_model
def test_format_1_still_opens_and_answers_the_same(model):
    name = type(model).__name__
    expected = json.loads((SAVED / "format1_outputs.json").read_text())[name]
    assert np.ptp(expected) > 0.01
    np.testing.assert_allclose(
        output(load_detector(SAVED / f"format1_{name}.erdlab")), expected, rtol=1e-6, atol=1e-9
    )


def test_damage_anywhere_is_an_error_or_harmless(tmp_path):
    good = (SAVED / "format1_SlidingWindowDetector.erdlab").read_bytes()
    expected, n_refused = output(load_detector(SAVED / "format1_SlidingWindowDetector.erdlab")), 0
    for place in range(0, len(good), 61):
        for content in (
            good[:place],
            good[:place] + bytes([good[place] ^ 0x55]) + good[place + 1 :],
        ):
            (tmp_path / "it").write_bytes(content)
            try:
                np.testing.assert_array_equal(output(load_detector(tmp_path / "it")), expected)
            except InputError:
                n_refused += 1
    assert n_refused > len(good) // 61


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "newer erdlab"),
        ("SlidingWindowDetector", "Other", "incomplete"),
        ("slope_", "slip_", "incomplete"),
    ],
)
def test_newer_or_unknown_content(tmp_path, old, new, message):
    with (
        zipfile.ZipFile(SAVED / "format1_SlidingWindowDetector.erdlab") as source,
        zipfile.ZipFile(tmp_path / "it", "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old.encode(), new.encode()))
    with pytest.raises(InputError, match=message):
        load_detector(tmp_path / "it")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    model = load_detector(SAVED / "format1_BTSPRT.erdlab")
    (tmp_path / "it").write_text("precious")

    def full_disk(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(InputError, match="No space"):
        model.save(tmp_path / "it")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    with pytest.raises(InputError, match="not fitted"):
        BTSPRT().save(tmp_path / "it")


def test_tables_survive(tmp_path):
    table = pd.DataFrame(
        {"text": ["a", None], "flag": [True, False], "number": [0.1 + 0.2, np.nan], "count": [1, 2]}
    )
    storage.write_archive(tmp_path / "it", "result", {"table": table})
    pd.testing.assert_frame_equal(storage.read_archive(tmp_path / "it", "result")["table"], table)


def spoiled(fitted):
    """Yield a name, and the attributes with that one array shortened, lengthened or given a NaN."""
    for name, value in fitted.items():
        if isinstance(value, dict) and name != "settings_":
            yield from ((f"{name}{key}", fitted | {name: each}) for key, each in spoiled(value))
        elif isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size > 1:
            with_nan = value.copy()
            with_nan.flat[-1] = np.nan
            longer = np.concatenate([value, value[..., :1]], axis=-1)
            for each in (value[:-1], value[:1], value[..., :-1], longer, with_nan):
                yield f"{name} {each.shape}", fitted | {name: each}
        elif isinstance(value, float):
            yield name, fitted | {name: np.nan}
        elif name == "channels_":
            yield name, fitted | {name: value[:-1]}


@each_model
def test_arrays_that_do_not_fit_or_hold_nan_are_refused(model, tmp_path):
    content = storage.read_archive(SAVED / f"format1_{type(model).__name__}.erdlab", "detector")
    accepted = []
    for name, fitted in spoiled(content["fitted"]):
        storage.write_archive(tmp_path / "it", "detector", content | {"fitted": fitted})
        with suppress(InputError):
            load_detector(tmp_path / "it")
            accepted.append(name)
    # These only describe the fit, and no output depends on them.
    harmless = (
        "scores_ (5,)",
        "expected_error_",
        "bands_ (5, ",
        "patterns_ (1, 5)",
        "patterns_ (2, 5)",
    )
    assert [name for name in accepted if not name.startswith(harmless)] == []
