import os
import struct
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import savemat

from erdlab import DataWarning, InputError, read_recording
from erdlab.recordings.formats.draft import Draft, Event

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
COUNTS = np.random.default_rng(0).integers(-60, 60, (2, 300))
CODES = np.where(np.arange(300) == 100, 770, 0) + np.where(np.arange(300) == 200, 769, 0)


def edf(path):
    bdf = path.suffix == ".bdf"
    fields = [
        (16, "EEG C3-REF", "c4", "Status"),
        (80, "", "", ""),
        (8, "uV", "uV", ""),
        *[(8, *[limit] * 3) for limit in (-9999, 9999) * 2],
        (80, "", "", ""),
        (8, 100, 100, 100),
        (32, "", "", ""),
    ]
    start = [
        (8, "\xffBIOSEMI" if bdf else 0),
        (80, "X"),
        (80, "X"),
        (8, "01.01.20"),
        (8, "10.00.00"),
        (8, 1024),
        (44, ""),
        (8, 3),
        (8, 1),
        (4, 3),
    ]
    records = (
        np.vstack([COUNTS, CODES])
        .reshape(3, 3, 100)
        .swapaxes(0, 1)
        .astype("<i4", order="C")
        .view("u1")
        .reshape(-1, 4)
    )
    path.write_bytes(
        "".join(
            f"{value!s:{width}}" for width, *values in start + fields for value in values
        ).encode("latin-1")
        + records[:, : 2 + bdf].tobytes()
    )


def brainvision(path):
    common = "[Common Infos]\nDataFile=run.eeg\n"
    path.write_text(
        "Brain Vision Data Exchange Header File Version "
        f"1.0\n{common}MarkerFile=run.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel "
        "Infos]\nCh1=C3,,1,uV\nCh2=C4,,1,uV\n"
    )
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        "Mk1=Stimulus,S  2,101,1,0\nMk2=Stimulus,S  1,201,1,0\n"
    )
    path.with_suffix(".eeg").write_bytes(COUNTS.T.astype("<i2").tobytes())


def eeglab(path):
    channels = np.array([("C3",), ("C4",)], dtype=[("labels", "O")])
    events = np.array([("770", 101), ("769", 201)], dtype=[("type", "O"), ("latency", "O")])
    savemat(
        path,
        {
            "EEG": {
                "data": COUNTS.astype(float),
                "srate": 100.0,
                "nbchan": 2,
                "trials": 1,
                "pnts": 300,
                "xmin": 0,
                "xmax": 2.99,
                "chanlocs": channels,
                "event": events,
            }
        },
    )


def fif(path, scale=1e-6):
    raw = mne.io.RawArray(
        scale * COUNTS, mne.create_info(["C3..", "C4.."], 100, "eeg"), first_samp=500
    )
    raw.set_annotations(mne.Annotations([1, 2], 0, ["770", "769"])).save(path, fmt="double")


def bci2000(path):
    header = (
        "HeaderLen= 400 SourceCh= 2 StatevectorLen= 2\r\n"
        "[ State Vector Definition ]\r\nStimulusCode 16 0 0 0\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 100Hz\r\nSource floatlist SourceChGain= 2 0.5 0.00025mV 0 0 0\r\n"
        "Source floatlist SourceChOffset= 2 7 0 0 0 0\r\nSource list ChannelNames= 2 C3 C4\r\n"
    )
    path.write_bytes(
        header.ljust(398).encode()
        + b"\r\n"
        + np.vstack([COUNTS * [[2], [4]] + [[7], [0]], CODES]).T.astype("<i2").tobytes()
    )


def xdf(path, kind="EEG"):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, fields, samples):
        head = struct.pack("<I", number)
        body = b"".join(struct.pack("<Bd", 8, 5000 + time) + values for time, values in samples)
        return (
            chunk(2, head + f"<info>{fields}</info>".encode())
            + chunk(3, head + struct.pack("<BI", 4, len(samples)) + body)
            + chunk(6, head + b"<info><a>1</a></info>")
        )

    about = (
        "<name>{}</name><type>{}</type><channel_count>{}</channel_count>"
        "<nominal_srate>{}</nominal_srate><channel_format>{}</channel_format>"
    )
    described = "".join(
        f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in ("C3", "C4")
    )
    signal = stream(
        1,
        about.format("amp", kind, 2, 100, "float32")
        + f"<desc><channels>{described}</channels></desc>",
        [(n / 100, struct.pack("<2f", *row)) for n, row in enumerate(COUNTS.T)],
    )
    markers = stream(
        2,
        about.format("game", "Markers", 1, 0, "string"),
        [(1, b"\x01\x05RIGHT"), (2, b"\x01\x04left")],
    )
    path.write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + markers + signal)


WRITERS = {
    "run.edf": edf,
    "run.bdf": edf,
    "run.vhdr": brainvision,
    "run.set": eeglab,
    "run.fif": fif,
    "run.dat": bci2000,
    "run.xdf": xdf,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_recording(tmp_path, name):
    WRITERS[name](tmp_path / name)
    raw = read_recording(
        tmp_path / name, labels={1: "left", 2: "right"} if "vhdr" in name else None
    )
    assert (raw.ch_names, raw.info["sfreq"], list(raw.annotations.description)) == (
        ["C3", "C4"],
        100,
        ["right", "left"],
    )
    np.testing.assert_allclose(raw.annotations.onset - raw.first_time, [1, 2], atol=1e-5)
    np.testing.assert_allclose(raw.get_data(), 1e-6 * COUNTS, atol=1e-12)


@pytest.mark.parametrize("share", [0.02, 0.8])
@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"run.vhdr"}))
def test_a_truncated_file_gets_an_error_or_a_warning(tmp_path, recwarn, name, share):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size) | 1])
    try:
        read_recording(path)
    except InputError as error:
        assert name in str(error)
    else:
        assert any(
            "missing" in str(each.message) or "cut short" in str(each.message) for each in recwarn
        )


def test_units_rate_and_limit(tmp_path, monkeypatch):
    fif(tmp_path / "good.fif")
    fif(tmp_path / "unscaled.fif", scale=1)
    with pytest.warns(DataWarning, match="cannot be EEG; assumed uV"):
        np.testing.assert_allclose(
            read_recording(tmp_path / "unscaled.fif").get_data(), 1e-6 * COUNTS
        )
    with pytest.warns(DataWarning, match="not applied"):
        np.testing.assert_allclose(
            read_recording(tmp_path / "good.fif", unit="uV").get_data(), 1e-6 * COUNTS
        )
    with pytest.raises(InputError, match="header says 100"):
        read_recording(tmp_path / "good.fif", sfreq=250)
    monkeypatch.setenv("ERDLAB_MAX_MB", "0.001")
    with pytest.raises(InputError, match="ERDLAB_MAX_MB"):
        read_recording(tmp_path / "good.fif")


def test_an_xdf_without_an_eeg_stream_asks_for_one(tmp_path):
    xdf(tmp_path / "run.xdf", kind="data")
    with pytest.raises(InputError, match="stream=: 'amp'"):
        read_recording(tmp_path / "run.xdf")
    assert read_recording(tmp_path / "run.xdf", stream="amp").n_times == 300


@pytest.mark.real
@pytest.mark.parametrize(
    ("name", "sfreq", "n_eeg", "n_events"),
    [
        ("bci2000.dat", 160, 64, 15),
        ("brainflow_cyton.csv", 250, 8, 9),
        ("gtec_switch.xdf", 256, 16, 652),
        ("minimal.xdf", 10, 3, 9),
        ("muse.csv", 256, 4, 0),
        ("openbci_gui.txt", 250, 8, 0),
        ("openvibe.csv", 8, 5, 3),
        ("test_bdf_stim_channel.bdf", 500, 3, 9),
        ("test_raw_event_duration.set", 128, 1, 3),
        ("test_utf8_annotations.edf", 200, 10, 2),
        ("unscaled_rest.gdf", 512, 13, 0),
        ("brainvision/test.vhdr", 1000, 26, 13),
    ],
)
def test_files_from_real_devices(name, sfreq, n_eeg, n_events):
    path = Path(os.environ["ERDLAB_DATA"]).parent / "recordings" / name
    if not path.exists():
        pytest.skip("no recordings folder beside ERDLAB_DATA")
    raw = read_recording(path, sfreq=256 if name == "muse.csv" else None)
    assert (raw.info["sfreq"], raw.get_channel_types().count("eeg"), len(raw.annotations)) == (
        sfreq,
        n_eeg,
        n_events,
    )
    assert 1e-7 < np.abs(np.diff(raw.get_data("eeg")[0, 1:])).mean() < 1e-3


def test_a_draft_takes_one_unit_and_one_list_of_events_or_several():
    raw = mne.io.RawArray(COUNTS, mne.create_info(2, 100, "eeg"))
    first, second = Event(1.0, 0.0, "left"), Event(2.0, 0.0, "right")
    draft = Draft(raw, unit="uV", events=[first, second])
    assert (draft.unit, draft.units, draft.events) == ("uV", ["uV", "uV"], [[first, second]])
    draft = Draft(raw, [None, "mV"], [[first], [second]])
    assert (draft.unit, draft.units, draft.events) == ("mV", [None, "mV"], [[first], [second]])
    draft = Draft(raw, None)
    assert (draft.unit, draft.units, draft.events) == (None, [None, None], [])
