"""Cued motor imagery."""

from collections.abc import Sequence

import mne
import numpy as np

from ..arguments import check_between, check_choice, check_count, check_positive
from ..errors import InputError
from ..recordings.channels import channel_indices
from ..recordings.origin import SIMULATED
from .artefacts import loose_electrode
from .head import CAP_19, make_info
from .person import ENGAGEMENT, MOTOR_SITES, Person, ongoing_eeg
from .rhythms import smooth_step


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
) -> list[mne.io.BaseRaw]:
    """Simulate one person's runs of cued imagery; by default in the protocol of Lisi et al. (2018).

    Parameters
    ----------
    seed
        Draws the person (unless one is given) and everything that happens to them.
    person, ability
        Who is recorded; or only how able they are, from 0 (no ERD) to 1.
    tasks
        Any of ``left``, ``right``, ``hands`` and ``feet``, shuffled in equal shares. Default: one of the hands.
        ``sham`` among them is a cue that asks for rest.
    n_runs, n_trials
        Runs, and trials in each. With no trials, a run is ``rest`` seconds of rest.
    rest, rest_jitter, duration
        Seconds of rest, uniform within ``rest ± rest_jitter``, before ``duration`` seconds of imagery.
    channels, sfreq
        Any 10-10 electrodes, and their sampling rate (at least 64 Hz).
    artefacts, mains
        Whether to add blinks, muscle and hum, and the hum's frequency.
    bad_channels
        Electrodes that have lost contact; they are not marked. By default, with artefacts, one person in
        five has one.
    cue_response
        The share of the visual cortex's alpha amplitude that goes while any cue is shown, a sham too.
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
    info["description"], info["line_freq"] = f"{SIMULATED} EEG: person {person.seed}", mains
    rng = np.random.default_rng([seed, 3])
    hand, unlucky, electrode = (
        rng.choice(["left", "right"]),
        rng.random() < 0.2,
        rng.choice(info.ch_names),
    )
    tasks = [tasks] if isinstance(tasks, str) else list(tasks or [hand])
    for task in tasks:
        check_choice((*ENGAGEMENT, "sham"), task=task)
    if bad_channels is None:
        bad_channels = [electrode] if artefacts and unlucky else []
    loose = channel_indices(info.ch_names, bad_channels).tolist() if len(bad_channels) else []

    runs = []
    for run_rng in rng.spawn(n_runs):
        rests = rest + rest_jitter * run_rng.uniform(-1, 1, n_trials)
        cues = np.round((np.cumsum(rests + duration) - duration) * sfreq) / sfreq
        labels = run_rng.permutation(np.resize(run_rng.permutation(tasks), n_trials))
        times = np.arange(round((cues[-1] + duration if n_trials else rest) * sfreq)) / sfreq
        mu_gain, beta_gain, delays = _respond(person, times, cues, duration, labels, run_rng)
        eeg = ongoing_eeg(
            person, info.ch_names, len(times), sfreq, run_rng, with_artefacts=artefacts, mains=mains
        )
        data = eeg.mix(mu_gain, beta_gain)
        if cue_response:
            data -= eeg.alpha_patterns @ (
                cue_response * _cue_shown(times, cues, duration) * eeg.alpha
            )
        for index in loose:
            data[index] = loose_electrode(run_rng, len(times), sfreq)
        raw = mne.io.RawArray(data, info.copy(), verbose="error")
        runs.append(
            raw.set_annotations(_annotate(cues, duration, labels, delays, rest), emit_warning=False)
        )
    return runs


def _respond(
    person: Person,
    times: np.ndarray,
    cues: np.ndarray,
    duration: float,
    labels: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the gains of the mu and beta sources, and each trial's delay from cue to ERD (NaN without one)."""
    mu_gain, beta_gain = np.ones((2, len(MOTOR_SITES), len(times)))
    delays = np.minimum(person.reaction_time * rng.lognormal(0, 0.35, len(cues)), duration / 2)
    responds = rng.random(len(cues)) < person.reliability * (person.ability > 0) * (
        labels != "sham"
    )
    for cue, delay, label in zip(cues[responds], delays[responds], labels[responds], strict=True):
        onset, release = cue + delay, cue + duration + rng.uniform(0.1, 0.5)
        depth = (
            min(person.erd_depth * rng.lognormal(0, 0.2), 0.9)
            * np.array(ENGAGEMENT[label])[:, None]
        )
        # Attention fades, so the ERD is deepest at its start.
        held = smooth_step(times, onset, rng.uniform(0.15, 0.45)) * (
            1 - 0.2 * smooth_step(times, onset, 2 * duration)
        )
        rebound = smooth_step(times, release + 0.1, 0.5) - smooth_step(times, release + 0.6, 1.2)
        mu_gain *= 1 - depth * held * (1 - smooth_step(times, release, 1.2))
        beta_gain *= (
            1 - 0.8 * depth * held * (1 - smooth_step(times, release, 0.4)) + depth * rebound
        )
    return mu_gain, beta_gain, np.where(responds, delays, np.nan)


def _cue_shown(times: np.ndarray, cues: np.ndarray, duration: float) -> np.ndarray:
    """Return how far the visual cortex is engaged, from 0 to 1."""
    shown = np.zeros(len(times))
    for cue in cues:
        shown += smooth_step(times, cue + 0.15, 0.2) - smooth_step(
            times, cue + duration + 0.15, 0.5
        )
    return shown


def _annotate(
    cues: np.ndarray, duration: float, labels: np.ndarray, delays: np.ndarray, rest: float
) -> mne.Annotations:
    rest_starts = np.append(0.0, cues[:-1] + duration)
    rests = mne.Annotations(rest_starts, cues - rest_starts if len(cues) else rest, "rest")
    if len(cues) == 0:
        return rests
    truth = [{"erd_delay": None if np.isnan(delay) else float(delay)} for delay in delays]
    return rests + mne.Annotations(cues, duration, labels, extras=truth)


def true_onsets(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return, for each trial of a simulated run, the seconds from its cue to the start of its ERD; NaN without one."""
    notes = zip(raw.annotations.description, raw.annotations.extras, strict=True)
    delays = [
        extra["erd_delay"] for name, extra in notes if "erd_delay" in extra and name != "sham"
    ]
    if not delays:
        raise InputError(
            "This recording holds no true ERD onsets. Only trials from motor_imagery have them."
        )
    return np.array(delays, dtype=float)
