import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from erdlab import InputError
from erdlab.preprocessing import CausalFilter, CausalResampler, bandpass, group_delay

NOISE = np.random.default_rng(0).normal(size=(2, 1500))
cuts = st.lists(st.integers(0, 1500), max_size=12).map(sorted)


@given(cuts)
def test_filter_in_chunks_equals_scipy_from_steady_state(cuts):
    sections = signal.butter(4, (8, 30), "bandpass", fs=160, output="sos")
    expected = signal.sosfilt(
        sections, NOISE, zi=signal.sosfilt_zi(sections)[:, None] * NOISE[:, :1]
    )[0]
    stream = CausalFilter((8, 30), 160)
    np.testing.assert_allclose(
        np.hstack([stream.push(chunk) for chunk in np.split(NOISE, cuts, axis=1)]),
        expected,
        atol=1e-10,
    )


@given(cuts, st.sampled_from([64, 100, 128, 160, 250, 250.3, 500, 2048]))
def test_resampling_in_chunks_equals_one_pass(cuts, sfreq):
    stream = CausalResampler(sfreq, 100)
    live = np.hstack([stream.push(chunk) for chunk in np.split(NOISE, cuts, axis=1)])
    np.testing.assert_allclose(live, CausalResampler(sfreq, 100).push(NOISE), atol=1e-12)


@pytest.mark.parametrize("sfreq", [128, 160, 250.3, 500])
def test_a_resampled_sine_is_the_same_sine_delayed(sfreq):
    resampler = CausalResampler(sfreq, 100)
    out = resampler.push(np.sin(2 * np.pi * 11 * np.arange(3000) / sfreq))
    expected = np.sin(
        2 * np.pi * 11 * (np.arange(len(out)) / resampler.sfreq_out - resampler.delay)
    )
    np.testing.assert_allclose(out[10:], expected[10:], atol=0.03)


def test_group_delay_agrees_with_scipy():
    frequencies = np.array([9.0, 11.0, 14.0])
    expected = (
        signal.group_delay(signal.butter(2, (8, 13), "bandpass", fs=160), frequencies, fs=160)[1]
        / 160
    )
    np.testing.assert_allclose(group_delay((8, 13), 160, 2, frequencies), expected, rtol=1e-4)


def test_a_large_offset_does_not_ring_at_a_hundredth_of_a_hertz():
    np.testing.assert_allclose(
        bandpass(1e-5 * NOISE + 0.02, (0.01, 1), 1024, 2),
        bandpass(1e-5 * NOISE, (0.01, 1), 1024, 2),
        atol=1e-12,
    )


@pytest.mark.parametrize(
    ("data", "band", "message"),
    [(NOISE, (8, 80), "too low"), (NOISE, (30, 8), "low < high"), (NOISE * np.nan, (8, 30), "NaN")],
)
def test_bad_input(data, band, message):
    with pytest.raises(InputError, match=message):
        bandpass(data, band, 160)


def test_a_chunk_with_other_channels_is_refused():
    band_pass = CausalFilter((8, 13), 100)
    band_pass.push(NOISE[:1])
    with pytest.raises(InputError, match="same channels"):
        band_pass.push(NOISE)
