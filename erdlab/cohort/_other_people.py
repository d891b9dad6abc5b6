"""Hold a person out, and fit their detectors on everyone else."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import mne

from .._utils._study_context import _Kept, _reusing
from ..errors import DataWarning, InputError, _warn
from ..recordings.channels import clean_channel_name, has_standard_name, standard_montage
from ..recordings.formats.draft import _limit_in_megabytes
from ..recordings.repeats import repeated_runs
from ..recordings.trials import Runs, live_channels
from .fingerprint import fingerprint
from .people import Subject

# Fewer electrodes than this say too little about the others.
_FEWEST_TO_INTERPOLATE_FROM = 4


@dataclass(frozen=True)
class _AmongOthers(Subject):
    """A person who is to be tested by detectors that were fitted on the ``others``."""

    person: Subject
    others: tuple[Subject, ...]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        return self.person.load(study)

    def _days(self, study: str) -> Mapping[str | None, list[mne.io.BaseRaw]]:
        return self.person._days(study)

    def tasks(self) -> list[str] | None:
        return self.person.tasks()

    def _own_options(self) -> dict[str, Any]:
        return self.person._own_options()

    def fingerprint(self) -> str:
        everyone = (self.person, *self.others)
        return " ".join(fingerprint(type(each), each.fingerprint()) for each in everyone)


def _each_among_others(people: list[Subject]) -> list[Subject]:
    if len(people) < 2:
        raise InputError(
            "Holding out a person needs two people or more, and there is one. Add people, say "
            "whose each file is with person=, or use split='run'."
        )
    return [
        _AmongOthers(one.name, one.origin, one, tuple(each for each in people if each is not one))
        for one in people
    ]


def _look_over_everyone(people: list[Subject], study: str) -> _Kept:
    """Refuse people who do not fit into memory together, and compare each pair of runs once."""
    limit = _limit_in_megabytes()
    runs: list[mne.io.BaseRaw] = []
    with _reusing() as kept, warnings.catch_warnings(action="ignore", category=DataWarning):
        for count, person in enumerate(people, start=1):
            with suppress(Exception):  # the cause is listed when their own turn comes
                runs += person.load(study)
            megabytes = sum(8e-6 * len(run.ch_names) * run.n_times for run in runs)
            if megabytes > limit:
                raise InputError(
                    f"Holding out a person keeps everyone's EEG in memory, and {count} of these "
                    f"{len(people)} people already take {megabytes:,.0f} MB, over the limit of "
                    f"{limit:,g} MB. Take fewer people, use split='run', or raise the limit with "
                    "the environment variable ERDLAB_MAX_MB if you have four times that memory."
                )
        repeated_runs(runs)
        return dict(kept)


def _runs_to_fit_on(people: Sequence[Subject], study: str) -> list[mne.io.BaseRaw]:
    """Load these people's runs, so that nobody's bad electrode is lost to all the others."""
    runs = []
    for person in people:
        try:
            # What is amiss in a person's runs is noted under their own name.
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                own = person.load(study)
                faulty = list(map(_faulty_electrodes, own))
        except InputError as error:
            _warn(f"Nothing was learned from {person.name}: {error}")
        else:
            runs += _mended(person.name, own, faulty)
    if not runs:
        raise InputError("Nobody else's runs could be used, to fit the detectors on.")
    return runs


def _faulty_electrodes(raw: mne.io.BaseRaw) -> list[str]:
    working = live_channels(raw)
    eeg = [raw.ch_names[pick] for pick in mne.pick_types(raw.info, eeg=True, exclude=())]
    return [name for name in eeg if name not in working]


def _mended(whose: str, runs: Runs, faulty_by_run: list[list[str]]) -> list[mne.io.BaseRaw]:
    """Fill in each run's faulty electrodes from their neighbours; leave it out if that fails."""
    mended = []
    for run, faulty in zip(runs, faulty_by_run, strict=True):
        # No detector reads an electrode without a standard name unless it is told to.
        lost = [name for name in faulty if has_standard_name(name)]
        if not lost:
            mended.append(run)
            continue
        fault = f"In a run of {whose}, these are marked bad, flat or missing: {', '.join(lost)}."
        sources = [name for name in run.ch_names if has_standard_name(name) and name not in faulty]
        if len(sources) < _FEWEST_TO_INTERPOLATE_FROM:
            _warn(f"{fault} Nothing was learned from that run.")
        else:
            _warn(f"{fault} For training, they were interpolated from the other electrodes.")
            mended.append(_interpolated(run, sources, lost))
    return mended


def _interpolated(raw: mne.io.BaseRaw, sources: list[str], lost: list[str]) -> mne.io.BaseRaw:
    placed = raw.copy().load_data().pick(sources + lost).rename_channels(clean_channel_name)
    placed.set_montage(standard_montage())
    placed.info["bads"] = placed.ch_names[len(sources) :]
    placed.interpolate_bads(origin=(0, 0, 0.04), verbose="error")
    mended = raw.copy().load_data()
    mended[lost, :] = placed.get_data()[len(sources) :]
    mended.info["bads"] = [name for name in raw.info["bads"] if name not in lost]
    return mended
