"""Explorers for filters and CSP."""

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from ..errors import InputError
from ..plots.csp import strip
from ..plots.style import BLACK, BLUE, GREY, SHADE, line_look, new_figure, scalp
from ..preprocessing import bandpass, group_delay
from ..preprocessing.csp import csp_filters
from ..preprocessing.filters import butterworth
from ..recordings import make_epochs
from ..recordings.trials import Runs, as_runs
from .frame import Explorer, slider


def filter_delay() -> Explorer:
    """Set a band-pass's order and band, and see how late it reports that a rhythm has dropped.

    Returns
    -------
    Explorer
        The filter's gain, and its output for a pure rhythm at the centre of its band. Its
        controls are ``order``, and ``centre`` and ``width`` in hertz.
    """
    sfreq = 250.0
    times = np.arange(-6, 1.5, 1 / sfreq)
    frequencies = np.linspace(0.5, 50, 300)
    amplitude = np.where(times < 0, 1.0, 0.3)
    figure, (response, course) = new_figure(
        "Simulated: a pure rhythm at the centre of the band",
        1,
        2,
        width_ratios=[2, 3],
        shows="Left: which frequencies a filter passes. Right: its output follows a drop late.",
    )
    response.set(xlabel="Frequency (Hz)", ylabel="Gain (dB)", xlim=(0, 50), ylim=(-60, 5))
    course.axvspan(0, 1.5, color=SHADE)
    course.plot(times, amplitude, color=GREY, linestyle="--", label="true amplitude")
    course.plot([], [], color=BLUE, label="filtered signal")
    course.set(xlabel="Time from the drop (s)", xlim=(-0.5, 1.5))
    course.set(ylabel="Signal (a.u.)", ylim=(-1.3, 1.5))
    course.legend(loc="upper right", ncols=2, frameon=False)

    def draw(order: int, centre: float, width: float) -> str:
        band = (centre - width / 2, centre + width / 2)
        _, gain = signal.freqz_sos(butterworth(band, sfreq, order), frequencies, fs=sfreq)
        response.plot(frequencies, 20 * np.log10(np.abs(gain)), color=BLUE)
        rhythm = amplitude * np.sin(2 * np.pi * centre * times)
        course.plot(times, bandpass(rhythm, band, sfreq, order), color=BLUE, linewidth=1)
        delay = group_delay(band, sfreq, order, np.array([centre]))[0]
        course.plot([delay, delay], [-1.2, 1.1], color=BLACK)
        return (
            f"{band[0]:g}-{band[1]:g} Hz at order {order}: "
            f"the drop comes out {1000 * delay:.0f} ms late (black line)."
        )

    return Explorer(
        figure,
        draw,
        order=slider("Order", range(1, 9), 4),
        centre=slider("Centre (Hz)", range(9, 31), 11),
        width=slider("Width (Hz)", range(1, 17), 4),
    )


def _fourier(windows: list[np.ndarray], sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies up to 45 Hz, and each window's transform at them."""
    length = windows[0].shape[-1]
    frequencies = np.fft.rfftfreq(length, 1 / sfreq)
    kept = frequencies <= 45
    taper = signal.windows.tukey(length, 0.25)
    fourier = [np.fft.rfft(signal.detrend(window) * taper)[:, kept] for window in windows]
    return frequencies[kept], np.array(fourier)


def _cross_spectra(fourier: np.ndarray) -> np.ndarray:
    """Turn (windows, channels, frequencies) into (frequencies, channels, channels)."""
    by_frequency = fourier.T
    return (by_frequency @ by_frequency.conj().swapaxes(1, 2)).real


def csp_components(runs: Runs) -> Explorer:
    """Pick a band and a CSP component, and see how it does on a held-out run.

    Rest is the 2.5 s before the cue, and imagery is 0.5 to 3 s after it.

    Parameters
    ----------
    runs : list of mne.io.Raw
        At least two runs, with annotated tasks and the electrodes' positions. CSP is fitted on
        all but the last, and tested on the last.

    Returns
    -------
    Explorer
        The component's pattern, its spectra, and its power in training and held-out windows. Its
        controls are ``component`` (from 1), and the band's ``low`` edge and ``width`` in hertz.
    """
    runs = as_runs(runs)
    if len(runs) < 2:
        raise InputError(
            "This explorer fits on some runs and tests on another. Give at least two runs."
        )
    epochs = make_epochs(runs, -2.5, 3.0)
    sfreq = epochs.info["sfreq"]
    data = epochs.get_data(copy=False)
    length = round(2.5 * sfreq)
    windows = [*data[..., :length], *data[..., -length:]]
    is_task = np.arange(len(windows)) >= len(data)
    is_test = np.tile(epochs.metadata.run == len(runs) - 1, 2)
    # A band's covariance is a sum over frequencies, so one transform serves every slider position.
    frequencies, fourier = _fourier(windows, sfreq)
    cross_rest = _cross_spectra(fourier[~is_test & ~is_task])
    cross_task = _cross_spectra(fourier[~is_test & is_task])

    shows = (
        "A CSP component's pattern, its spectra, and its power in training and held-out windows."
    )
    figure, (head, spectrum, training, test) = new_figure(
        runs, 1, 4, shows=shows, width_ratios=[2, 3, 1.5, 1.5]
    )
    head.set(title="Pattern", xlim=(-0.135, 0.135), ylim=(-0.125, 0.145), aspect=1)
    head.set_axis_off()
    looks = {name: line_look(name, index) for index, name in enumerate(("rest", "imagery"))}
    for name, look in looks.items():
        spectrum.plot([], [], label=name, **look)
    spectrum.set(title="Training spectra", xlabel="Frequency (Hz)", xlim=(3, 45))
    spectrum.set(ylabel="Power (dB)", ylim=(-22, 18))
    spectrum.legend(frameon=False, loc="upper right")
    for ax, title in ((training, "Training runs"), (test, "Held-out run")):
        ax.set(title=title, xlim=(-0.6, 1.6), ylim=(-12, 12))
        ax.set_xticks([0, 1], ["rest", "imagery"])
    training.set_ylabel("Band power (dB)")

    def draw(component: int, low: float, width: float) -> str:
        in_band = (frequencies >= low) & (frequencies <= low + width)
        rest = cross_rest[in_band].sum(axis=0)
        task = cross_task[in_band].sum(axis=0)
        filters, shares = csp_filters(rest, task, 3)
        weights = filters[component - 1]
        pattern = (rest + task) @ weights
        scalp(head, pattern * np.sign(pattern[np.abs(pattern).argmax()]), epochs.info)
        power = np.abs(weights @ fourier) ** 2
        power /= power[~is_test][:, in_band].mean()
        band = [low, low + width]
        spectrum.plot(band, [-21, -21], color=BLACK, linewidth=5, solid_capstyle="butt")
        for name, members in (("rest", ~is_task), ("imagery", is_task)):
            mean_power = power[members & ~is_test].mean(axis=0)
            spectrum.plot(frequencies, 10 * np.log10(mean_power), **looks[name])
        decibels = 10 * np.log10(power[:, in_band].mean(axis=1))
        scores = []
        for ax, members in ((training, ~is_test), (test, is_test)):
            strip(ax, np.clip(decibels[members], -11.7, 11.7), is_task[members])
            scores.append(roc_auc_score(~is_task[members], decibels[members]))
        return (
            f"λ = {shares[component - 1]:.2f}. A rest window has more power than an imagery "
            f"window in {scores[0]:.0%} of training pairs, and in {scores[1]:.0%} of held-out "
            "pairs (chance: 50%)."
        )

    return Explorer(
        figure,
        draw,
        component=slider("Component", range(1, min(6, data.shape[1] - 1) + 1), 1),
        low=slider("Band starts at (Hz)", range(4, 31), 8),
        width=slider("Band width (Hz)", range(2, 16), 5),
    )
