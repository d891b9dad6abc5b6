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
    """Set a band-pass's order and band, and see how late it reports that a rhythm has dropped."""
    sfreq = 250.0
    times, frequencies = np.arange(-6, 1.5, 1 / sfreq), np.linspace(0.5, 50, 300)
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
    course.set(
        xlabel="Time from the drop (s)", ylabel="Signal (a.u.)", xlim=(-0.5, 1.5), ylim=(-1.3, 1.5)
    )
    course.legend(loc="upper right", ncols=2, frameon=False)

    def draw(order: int, centre: float, width: float) -> str:
        band = (centre - width / 2, centre + width / 2)
        gain = np.abs(signal.freqz_sos(butterworth(band, sfreq, order), frequencies, fs=sfreq)[1])
        delay = group_delay(band, sfreq, order, np.array([centre]))[0]
        response.plot(frequencies, 20 * np.log10(gain), color=BLUE)
        course.plot(
            times,
            bandpass(amplitude * np.sin(2 * np.pi * centre * times), band, sfreq, order),
            color=BLUE,
            linewidth=1,
        )
        course.plot([delay, delay], [-1.2, 1.1], color=BLACK)
        return f"{band[0]:g}-{band[1]:g} Hz at order {order}: the drop comes out {1000 * delay:.0f} ms late (black line)."

    return Explorer(
        figure,
        draw,
        order=slider("Order", range(1, 9), 4),
        centre=slider("Centre (Hz)", range(9, 31), 11),
        width=slider("Width (Hz)", range(1, 17), 4),
    )


def csp_components(runs: Runs) -> Explorer:
    """Pick a band and a CSP component, fitted on all runs but the last, and see how it does on the last."""
    runs = as_runs(runs)
    if len(runs) < 2:
        raise InputError(
            "This explorer fits on some runs and tests on another. Give at least two runs."
        )
    epochs = make_epochs(runs, -2.5, 3.0)
    data, length = epochs.get_data(), round(2.5 * epochs.info["sfreq"])
    pieces = signal.detrend(np.concatenate([data[..., :length], data[..., -length:]]))
    is_task = np.arange(len(pieces)) >= len(data)
    is_test = np.tile(epochs.metadata.run == len(runs) - 1, 2)
    # A band's covariance is a sum over frequencies, so one Fourier transform serves every slider position.
    frequencies = np.fft.rfftfreq(length, 1 / epochs.info["sfreq"])
    fourier = np.fft.rfft(pieces * signal.windows.tukey(length, 0.25))[..., frequencies <= 45]
    frequencies = frequencies[frequencies <= 45]
    cross = [
        (part @ part.conj().swapaxes(1, 2)).real
        for part in (fourier[~is_test & (is_task == task)].T for task in (False, True))
    ]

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
    spectrum.set(
        title="Training spectra",
        xlabel="Frequency (Hz)",
        ylabel="Power (dB re the band)",
        xlim=(3, 45),
        ylim=(-22, 18),
    )
    spectrum.legend(frameon=False, loc="upper right")
    for ax, title in ((training, "Training runs"), (test, "Held-out run")):
        ax.set(
            title=title,
            xticks=[0, 1],
            xticklabels=["rest", "imagery"],
            xlim=(-0.6, 1.6),
            ylim=(-12, 12),
        )
    training.set_ylabel("Band power (dB)")

    def draw(component: int, low: float, width: float) -> str:
        in_band = (frequencies >= low) & (frequencies <= low + width)
        rest, task = (matrices[in_band].sum(axis=0) for matrices in cross)
        filters, shares = csp_filters(rest, task, 3)
        weights = filters[component - 1]
        pattern = (rest + task) @ weights
        scalp(head, pattern * np.sign(pattern[np.abs(pattern).argmax()]), epochs.info)
        power = np.abs(weights @ fourier) ** 2
        power /= power[~is_test][:, in_band].mean()
        spectrum.plot(
            [low, low + width], [-21, -21], color=BLACK, linewidth=5, solid_capstyle="butt"
        )
        for name, members in (("rest", ~is_task), ("imagery", is_task)):
            spectrum.plot(
                frequencies, 10 * np.log10(power[members & ~is_test].mean(axis=0)), **looks[name]
            )
        decibels, scores = 10 * np.log10(power[:, in_band].mean(axis=1)), []
        for ax, members in ((training, ~is_test), (test, is_test)):
            strip(ax, np.clip(decibels[members], -11.7, 11.7), is_task[members])
            scores.append(roc_auc_score(~is_task[members], decibels[members]))
        return (
            f"λ = {shares[component - 1]:.2f}. A rest window has more power than an imagery window in {scores[0]:.0%} "
            f"of training pairs, and in {scores[1]:.0%} of held-out pairs (chance: 50%)."
        )

    return Explorer(
        figure,
        draw,
        component=slider("Component", range(1, min(6, data.shape[1] - 1) + 1), 1),
        low=slider("Band starts at (Hz)", range(4, 31), 8),
        width=slider("Band width (Hz)", range(2, 16), 5),
    )
