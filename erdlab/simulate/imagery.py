"""Cued motor imagery."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from .._utils.arguments import check_between, check_choice, check_count, check_positive
from ..errors import InputError
from ..recordings.channels import channel_indices
from ..recordings.origin import SIMULATED
from .artefacts import loose_electrode
from .head import CAP_19, make_info
from .person import ENGAGEMENT, MOTOR_SITES, Person, draw_depths, ongoing_eeg
from .rhythms import beta_rebound, smooth_step

# The peaks P1, N1 and P3 of a visual response: seconds after the cue, width in seconds, and size.
_EVOKED_PEAKS = ((0.11, 0.02, 0.5), (0.18, 0.03, -1.0), (0.35, 0.06, 0.8))


def motor_imagery(
    *,
    seed: int = 0,
    person: Person | None = None,
    ability: float | None = None,
    tasks: Sequence[str] | None = None,
    n_runs: int = 4,
    n_trials: int = 10,
    rest: float = 7.0,
    rest_jitter: float = 0.0,
    duration: float = 5.0,
    channels: Sequence[str] = CAP_19,
    sfreq: float = 500.0,
    artefacts: bool = True,
    mains: float = 50.0,
    bad_channels: Sequence[str] | None = None,
    cue_response: float = 0.0,
    cue_evoked: float | Mapping[str, float] = 0.0,
) -> list[mne.io.BaseRaw]:
    """Simulate one person's runs of cued imagery; by default as in Lisi et al. (2018).

    Parameters
    ----------
    seed : int, default 0
        Draws the person (unless one is given) and everything that happens to them.
    person : Person or None, default None
        Who is recorded.
    ability : float or None, default None
        In place of ``person``: only how able they are, from 0 (no ERD) to 1. None draws it.
    tasks : sequence of str or None, default None
        Any of ``left``, ``right``, ``hands`` and ``feet``, shuffled in equal shares. ``sham`` among
        them is a cue that asks for rest. None is one of the hands.
    n_runs : int, default 4
        The number of runs.
    n_trials : int, default 10
        The trials in each run. With none, a run is ``rest`` seconds of rest.
    rest : float, default 7.0
        The seconds of rest before each cue.
    rest_jitter : float, default 0.0
        Makes each rest uniform within ``rest ± rest_jitter`` seconds. At most ``rest``.
    duration : float, default 5.0
        The seconds of imagery after each cue.
    channels : sequence of str, default CAP_19
        Any 10-10 electrodes.
    sfreq : float, default 500.0
        The sampling rate, from 64 to 20,000 Hz.
    artefacts : bool, default True
        Whether to add blinks, muscle and hum.
    mains : float, default 50.0
        The hum's frequency, in hertz.
    bad_channels : sequence of str or None, default None
        Electrodes that have lost contact; they are not marked. With None, and with artefacts, one
        person in five has one.
    cue_response : float, default 0.0
        The share of the visual cortex's alpha amplitude that goes while any cue is shown, a sham
        too.
    cue_evoked : float or dict of str to float, default 0.0
        The size of the wave that each cue evokes at the back of the head, in volts: 10e-6 is
        usual. A dict gives it for each task, so ``{"right": 10e-6}`` makes a sham that shows
        nothing.

    Returns
    -------
    list of mne.io.Raw
        The runs, in volts. Annotations span each ``rest`` and each task.

    Raises
    ------
    InputError
        If a setting is out of range, or both ``person`` and ``ability`` are given.

    See Also
    --------
    true_onsets : When the ERD of each trial began.

    Examples
    --------
    >>> from erdlab import simulate
    >>> (raw,) = simulate.motor_imagery(tasks=["feet"], n_runs=1, n_trials=2, sfreq=100)
    >>> raw.annotations.description.tolist()
    ['rest', 'feet', 'rest', 'feet']
    >>> raw.get_data().shape
    (19, 2400)
    """
    check_count(0, seed=seed, n_trials=n_trials)
    check_count(1, n_runs=n_runs)
    check_positive(rest=rest, duration=duration, mains=mains)
    check_between(0, rest, rest_jitter=rest_jitter)
    check_between(64, 20_000, sfreq=sfreq)
    check_between(0, 1, cue_response=cue_response)
    if person is not None and ability is not None:
        raise InputError(
            "Both person and ability are given. Give one: Person.draw(seed, ability=...) sets both."
        )
    person = person or Person.draw(seed, ability=ability)
    info = make_info(channels, sfreq)
    info["description"] = f"{SIMULATED} EEG: person {person.seed}"
    info["line_freq"] = mains
    rng = np.random.default_rng([seed, 3])
    # Drawn even if they go unused, so that giving one setting does not change another.
    hand = rng.choice(["left", "right"])
    is_unlucky = rng.random() < 0.2
    electrode = rng.choice(info.ch_names)
    tasks = [tasks] if isinstance(tasks, str) else list(tasks or [hand])
    for task in tasks:
        check_choice((*ENGAGEMENT, "sham"), task=task)
    evoked = cue_evoked if isinstance(cue_evoked, Mapping) else dict.fromkeys(tasks, cue_evoked)
    for task, volts in evoked.items():
        check_choice(tasks, cue_evoked=task)
        check_between(0, 1e-3, cue_evoked=volts)
    if bad_channels is None:
        bad_channels = [electrode] if artefacts and is_unlucky else []
    loose = channel_indices(info.ch_names, bad_channels).tolist() if len(bad_channels) else []

    runs = []
    for run_rng in rng.spawn(n_runs):
        rests = rest + rest_jitter * run_rng.uniform(-1, 1, n_trials)
        cues = np.round((np.cumsum(rests + duration) - duration) * sfreq) / sfreq
        # The first shuffle decides which tasks get the trials that do not divide evenly.
        equal_shares = np.resize(run_rng.permutation(tasks), n_trials)
        labels = run_rng.permutation(equal_shares)
        seconds = cues[-1] + duration if n_trials else rest
        times = np.arange(round(seconds * sfreq)) / sfreq
        mu_gain, beta_gain, delays = _respond(person, times, cues, duration, labels, run_rng)
        eeg = ongoing_eeg(
            person, info.ch_names, len(times), sfreq, run_rng, with_artefacts=artefacts, mains=mains
        )
        data = eeg.mix(mu_gain, beta_gain)
        if cue_response:
            blocked = cue_response * _cue_shown(times, cues, duration) * eeg.alpha
            data -= eeg.alpha_patterns @ blocked
        for task, volts in evoked.items():
            if volts:
                data += volts * _evoked_waves(person, info.ch_names, times, cues[labels == task])
        for index in loose:
            data[index] = loose_electrode(run_rng, len(times), sfreq)
        raw = mne.io.RawArray(data, info.copy(), verbose="error")
        annotations = _annotate(cues, duration, labels, delays, rest)
        runs.append(raw.set_annotations(annotations, emit_warning=False))
    return runs


def _respond(
    person: Person,
    times: np.ndarray,
    cues: np.ndarray,
    duration: float,
    labels: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mu and beta gains, and each trial's delay from cue to ERD (NaN without one)."""
    mu_gain, beta_gain = np.ones((2, len(MOTOR_SITES), len(times)))
    delays = np.minimum(person.reaction_time * rng.lognormal(0, 0.35, len(cues)), duration / 2)
    chance = person.reliability * (person.ability > 0) * (labels != "sham")
    responds = rng.random(len(cues)) < chance
    for cue, delay, label in zip(cues[responds], delays[responds], labels[responds], strict=True):
        onset = cue + delay
        release = cue + duration + rng.uniform(0.1, 0.5)
        depth = draw_depths(person, label, rng)
        begun = smooth_step(times, onset, rng.uniform(0.15, 0.45))
        # Attention fades, so the ERD is deepest at its start.
        attention = 1 - 0.2 * smooth_step(times, onset, 2 * duration)
        held = begun * attention
        mu_drop = depth * held * (1 - smooth_step(times, release, 1.2))
        beta_drop = 0.8 * depth * held * (1 - smooth_step(times, release, 0.4))
        mu_gain *= 1 - mu_drop
        beta_gain *= 1 - beta_drop + depth * beta_rebound(times, release)
    return mu_gain, beta_gain, np.where(responds, delays, np.nan)


def _cue_shown(times: np.ndarray, cues: np.ndarray, duration: float) -> np.ndarray:
    """Return how far the visual cortex is engaged, from 0 to 1."""
    shown = np.zeros(len(times))
    for cue in cues:
        appeared = smooth_step(times, cue + 0.15, 0.2)
        gone = smooth_step(times, cue + duration + 0.15, 0.5)
        shown += appeared - gone
    return shown


def _evoked_waves(
    person: Person, channels: Sequence[str], times: np.ndarray, moments: np.ndarray
) -> np.ndarray:
    """Return (channels, samples) with a visual response of size 1 after each of the moments."""
    waves = np.zeros(len(times))
    for moment in moments:
        for delay, width, size in _EVOKED_PEAKS:
            waves += size * np.exp(-(((times - moment - delay) / width) ** 2) / 2)
    return person.patterns(channels, ["POz"], 0.4) * waves


def _annotate(
    cues: np.ndarray, duration: float, labels: np.ndarray, delays: np.ndarray, rest: float
) -> mne.Annotations:
    """Mark the rests and the tasks. Each task carries its true delay, for ``true_onsets``."""
    if len(cues) == 0:
        return mne.Annotations(0.0, rest, "rest")
    rest_starts = np.append(0.0, cues[:-1] + duration)
    rests = mne.Annotations(rest_starts, cues - rest_starts, "rest")
    truth = [{"erd_delay": None if np.isnan(delay) else float(delay)} for delay in delays]
    return rests + mne.Annotations(cues, duration, labels, extras=truth)


def true_onsets(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return when the ERD began in each trial of a simulated run.

    Parameters
    ----------
    raw : mne.io.Raw
        A run from ``motor_imagery``.

    Returns
    -------
    ndarray of shape (trials,)
        The seconds from each cue to the start of its ERD; NaN without one. Shams are left out.

    Raises
    ------
    InputError
        If the recording has no such trials.

    Examples
    --------
    >>> import numpy as np
    >>> from erdlab import simulate
    >>> (raw,) = simulate.motor_imagery(ability=0, n_runs=1, n_trials=3, sfreq=100)
    >>> np.isnan(simulate.true_onsets(raw)).tolist()  # without ability there is no ERD
    [True, True, True]
    """
    notes = zip(raw.annotations.description, raw.annotations.extras, strict=True)
    delays = [
        extra["erd_delay"] for name, extra in notes if "erd_delay" in extra and name != "sham"
    ]
    if not delays:
        raise InputError(
            "This recording holds no true ERD onsets. Only trials from motor_imagery have them."
        )
    return np.array(delays, dtype=float)
