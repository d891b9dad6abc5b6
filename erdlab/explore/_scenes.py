"""What the live panel shows of each experiment, and the controls that it adds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np

from ..electrodes import CursorTask, cursor_scores
from ..electrodes.decoders import Decoder
from ..errors import InputError
from ..live import Cues, Session, SimulatedBrain, Source
from ..live._deciding import _deadline, _Deciding
from ..live._experiment import _Experiment
from ..live._moving import _Moving
from ..live._practising import _Practising
from ..live._steering import _Steering
from ..live.recording import _PAUSE
from ..sequential.btsprt import DeadlineClassifier
from ..sequential.classifier import SequentialClassifier

# The sham cue has as many letters as the usual task cue.
_WORDS = {
    "rest": "+",
    "sham": "Keep resting calmly",
    "left": "Imagine: left hand",
    "right": "Imagine: right hand",
    _PAUSE: "Paused",
}
_MOST_POINTS = 100


class _Scene:
    """A plain recording of cues. Each subclass shows an experiment instead."""

    # The controls with which a player makes a simulated brain imagine.
    _KEYS: tuple[str, ...] = ()
    is_still = False

    def __init__(self, session: Session, decoder: Any, protocol: Any) -> None:
        self.session = session
        self._decoder = decoder
        self._protocol = protocol
        # One is made at once, so that what does not suit is refused before Start.
        self.experiment = self._new_experiment()
        self.controls: list[widgets.Widget] = []
        self.autopilot = widgets.Checkbox(False, description="Follow cues by itself", indent=False)
        self.autopilot.layout.width = "auto"
        self.autopilot.observe(self._hand_over, "value")
        self._is_played = bool(self._KEYS) and isinstance(session.source, SimulatedBrain)
        self._scores: tuple[int, list[str]] = (0, [])
        self._add_controls()
        self.controls += [self.autopilot] * self._is_played

    def _new_experiment(self) -> Any:
        return _Experiment(self.session, self._new_cues() or Cues())

    def _new_cues(self) -> Cues | None:
        """Return a copy, which draws a new order unless the protocol has a seed."""
        return replace(self._protocol) if isinstance(self._protocol, Cues) else self._protocol

    def _add_controls(self) -> None:
        """Add the experiment's own widgets to ``controls``."""

    def _apply_controls(self, _change: object = None) -> None:
        """Give the experiment the widgets' values."""

    def _add(self, control: widgets.Widget) -> widgets.Widget:
        control.observe(self._apply_controls, "value")
        self.controls.append(control)
        return control

    def _hand_over(self, _change: object = None) -> None:
        brain = self.session.source
        if self._is_played and isinstance(brain, SimulatedBrain):
            brain.imagining = False
            brain.follows_cues = self.autopilot.value

    @contextmanager
    def playing(self) -> Iterator[_Experiment]:
        """Begin afresh. Until the block ends, a player's brain obeys the keys and not the cues."""
        self.experiment = self._new_experiment()
        self._scores = (0, [])
        self._apply_controls()
        self._hand_over()
        try:
            yield self.experiment
        finally:
            if self._is_played and isinstance(self.session.source, SimulatedBrain):
                self.session.source.follows_cues = True

    def press(self, moment: float, error: float) -> None:
        """Take a press of the space bar."""

    def frame(self) -> dict[str, Any]:
        label = self.experiment.recording.label
        return {
            "cue": _WORDS.get(label, f"Imagine: {label}"),
            "is_cue": label not in ("rest", _PAUSE),
            "keys": list(self._KEYS) if self._is_played and not self.autopilot.value else [],
        }

    def progress(self) -> str:
        recording = self.experiment.recording
        return f"Recorded {recording.seconds:.0f} of {recording.cues.seconds:.0f} s"

    def scores(self) -> list[str]:
        """Return sentences on the trials so far. They are worked out once for each new trial."""
        n_rows = len(self.experiment.rows)
        if n_rows != self._scores[0]:
            self._scores = (n_rows, self._score(self.experiment.table.query("not late")))
        return list(self._scores[1])

    def _score(self, trials: Any) -> list[str]:
        return []


class _Feedback(_Scene):
    _KEYS = ("left", "right")

    def _new_experiment(self) -> _Practising:
        return _Practising(self.session, self._new_cues())

    def _score(self, trials: Any) -> list[str]:
        shams, tasks = trials[trials.cue == "sham"], trials[trials.cue != "sham"]
        return [
            f"Hits: {tasks.time.count()} of {len(tasks)} cues.",
            f"False triggers: {shams.time.count()} of {len(shams)} sham cues.",
        ]


class _Race(_Scene):
    _KEYS = ("left", "right")

    def _new_experiment(self) -> _Deciding:
        return _Deciding(self.session, self._decoder, self._new_cues())

    def _add_controls(self) -> None:
        rule = self._decoder
        # The other rules set their bounds from a cost, and have no one stopping time.
        if isinstance(rule, DeadlineClassifier):
            times = rule.times_[rule.times_ >= 0.25]
            steps = np.unique([rule.stop_time_, *times[:: max(len(times) // 15, 1)]])
            options = [(f"{seconds:.2f} s", float(seconds)) for seconds in steps]
            slider = widgets.SelectionSlider(options=options, value=rule.stop_time_)
            self.stop_time = self._add(slider)
            slider.description = "Stopping time"
            slider.style.description_width = "initial"

    def _apply_controls(self, _change: object = None) -> None:
        if isinstance(self._decoder, DeadlineClassifier):
            self.experiment.classifier = self._decoder._with_stop_time(self.stop_time.value)

    def frame(self) -> dict[str, Any]:
        experiment = self.experiment
        trial = experiment.trial or {}
        rule = experiment.stream._classifier if trial else experiment.classifier
        evidence = experiment.stream.evidence if trial else np.empty(0)
        bounds = [rule.upper_, rule.lower_] if np.isfinite(rule.upper_).any() else []
        sizes = np.abs(bounds if bounds else evidence)
        reach = sizes[np.isfinite(sizes)].max(initial=1e-9)
        # Both coordinates are shares: of the farther bound, and of the time until the deadline.
        elapsed = np.linspace(0, 1, len(rule.upper_))

        def points(values: np.ndarray) -> list[list[float]]:
            kept = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).astype(int)
            across = np.clip(values[kept] / reach, -1.1, 1.1)
            return np.column_stack([across, elapsed[kept]]).round(3).tolist()

        race = {"sides": rule.classes_.tolist(), "deadline": _deadline(rule), "answer": ""}
        race |= {"bounds": list(map(points, bounds)), "evidence": points(evidence)}
        if "label" in trial:
            race["correct"] = trial["label"] == trial["truth"]
            verdict = "correct" if race["correct"] else "not correct"
            race["answer"] = f"{trial['label'].capitalize()} after {trial['time']:.2f} s: {verdict}"
        shows = f"The evidence, as it moves between two bounds. {race['answer']}"
        return super().frame() | {"race": race, "shows": shows}

    def _score(self, trials: Any) -> list[str]:
        return [
            f"With a stopping time of {stop_time:.2f} s: {(own.label == own.truth).sum()} of "
            f"{len(own)} correct, after {own.time.mean():.2f} s on average."
            for stop_time, own in trials.groupby("stop_time", sort=False)
        ]


class _Cursor(_Scene):
    _KEYS = ("left", "right")

    def _new_experiment(self) -> _Steering:
        return _Steering(self.session, self._decoder, self._protocol, None)

    def _add_controls(self) -> None:
        gain = self._protocol.gain
        limits = {"min": gain / 5, "max": 4 * gain, "step": gain / 5}
        self.gain = self._add(widgets.FloatSlider(gain, description="Gain", **limits))
        self.pause = self._add(widgets.ToggleButton(description="Pause between runs"))
        self.pause.layout.width = "auto"

    def _apply_controls(self, _change: object = None) -> None:
        self.experiment.task = replace(self._protocol, gain=self.gain.value)
        self.experiment.targets.wants_pause = self.pause.value
        self.pause.description = "Continue" if self.pause.value else "Pause between runs"

    def frame(self) -> dict[str, Any]:
        experiment = self.experiment
        trial = experiment.trial or {}
        # The last trial stays in view for as long as the task says.
        if not trial and experiment.rows:
            since = experiment.n_samples / self.session.sfreq - experiment.rows[-1]["feedback_end"]
            trial = experiment.rows[-1] if since < self._protocol.after else {}
        has_cursor = trial and experiment.position is not None
        cursor = {
            "target": trial.get("target", 0),
            "position": experiment.position / self._protocol.distance if has_cursor else None,
            "outcome": trial.get("outcome", ""),
        }
        shows = f"A cursor, and a target on the left or the right. {cursor['outcome']}"
        return super().frame() | {"cursor": cursor, "shows": shows}

    def progress(self) -> str:
        task = self._protocol
        run, trial = divmod(len(self.experiment.rows), task.n_trials)
        if run == task.n_runs:
            return "That was the last trial"
        place = f"Run {run + 1} of {task.n_runs}, trial {trial + 1} of {task.n_trials}"
        if self.experiment._stream.ready:
            return place
        return f"{place}. The decoder is still learning, so imagine without a cursor"

    def _score(self, trials: Any) -> list[str]:
        n_finished = len(self.experiment.rows) // self._protocol.n_trials
        sentences = []
        for run in cursor_scores(trials[trials.run < n_finished], "run").itertuples():
            valid = "no valid trial" if np.isnan(run.pvc) else f"{run.pvc:.0%} valid correct"
            sentences.append(f"Run {run.run + 1}: {valid}, {run.abort_rate:.0%} aborted.")
        return sentences


class _Still(_Scene):
    is_still = True

    def _new_experiment(self) -> _Moving:
        return _Moving(self.session, self._protocol)

    def press(self, moment: float, error: float) -> None:
        self.experiment.presses.append((moment, error))

    def frame(self) -> dict[str, Any]:
        is_hasty = self.experiment.n_samples < self.experiment.remind_until
        cue = "Take your time between presses" if is_hasty else "+"
        return {"cue": cue, "keys": ["press"], "still": True, "shows": "An empty screen"}

    def progress(self) -> str:
        return f"Press {self._protocol} times, when you like, but at least 3 s apart"

    def _score(self, trials: Any) -> list[str]:
        n_hasty = (trials.outcome == "too soon").sum()
        n_late = len(self.experiment.rows) - len(trials)
        return [
            f"Presses: {len(trials)}, of which {n_hasty} came too soon.",
            f"They are marked to within {1000 * trials.onset_error.max():.0f} ms.",
            *[f"Presses that were reported too late to be marked: {n_late}."] * (n_late > 0),
        ]


def _scene_for(
    source: Source,
    decoder: Any,
    record_to: object,
    cues: Cues | None,
    task: CursorTask | None,
    n_movements: int | None,
    feedback: bool,
) -> _Scene | None:
    """Return what ``LivePanel``'s arguments ask for; None if nothing is to be recorded."""
    kind: type[_Scene] = _Feedback if feedback else _Scene
    protocol: Any = cues
    if isinstance(decoder, Decoder):
        kind, protocol = _Cursor, task or CursorTask()
    elif isinstance(decoder, SequentialClassifier):
        kind = _Race
    elif n_movements is not None and decoder is None:
        kind, protocol = _Still, n_movements
    given = {"cues": cues, "task": task, "n_movements": n_movements}
    unused = [name for name, value in given.items() if value is not None and value is not protocol]
    unused += ["feedback"] * (feedback and kind is not _Feedback)
    if unused:
        raise InputError(
            f"{unused[0]}= does not go with the other arguments. Give task= with a cursor decoder, "
            "n_movements= without any detector, and cues= or feedback= with a detector."
        )
    if record_to is None:
        if kind is not _Scene:
            raise InputError("An experiment is always recorded. Give record_to= a file's name.")
        return None
    detector = None if kind in (_Cursor, _Race) else decoder
    return kind(Session(source, detector), decoder, protocol)
