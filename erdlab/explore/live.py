"""A live session in the notebook: it runs in a thread, so the kernel stays free."""

import os
import statistics
import threading
import time
from collections import deque
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, ClassVar

import anywidget
import ipywidgets as widgets
import pandas as pd
from IPython import get_ipython

from ..detection import OnsetDetector
from ..electrodes import CursorTask
from ..errors import InputError
from ..live import Cues, Replay, Session, SimulatedBrain, Source, Tally
from ..live._experiment import _Experiment
from ..live.recording import CuedRecording, _WatchedRecording
from ..live.session import _NoDetector
from ..recordings.names import TASKS
from ._page_clock import _PageClock
from ._scenes import _scene_for
from ._still import _WithStill
from .scope import Scope

_FRAME_SECONDS = 0.04
# A notebook that has not answered for this long has been closed.
_SILENCE_SECONDS = 5.0
_GREETING_SECONDS = 2.0
_FRAMES_ON_THE_WAY = 2


class _Screen(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("live.js").read_text("utf-8")


class LivePanel(_WithStill):
    """Watch a source through a detector, record cued trials from it, or run an experiment.

    The panel shows the last ten seconds of three channels, the detector's output with its
    threshold and triggers, and a map of the cap with the quality of each electrode.

    With ``record_to`` and a sequential classifier it draws ``live.decide`` instead, and with a
    cursor decoder ``live.steer``. A simulated brain then imagines the hand whose arrow key you
    hold. ``docs/experiments.md`` describes each experiment.

    Nothing runs until you press Start. The panel stops by itself if the browser does not respond
    for five seconds, as when the notebook has been closed. Only one panel runs at a time.

    Parameters
    ----------
    source : SimulatedBrain, Replay or LSLSource
        Where the EEG comes from. A ``Replay`` cannot be recorded, as it cannot follow new cues.
    detector : Detector or None, default None
        A fitted continuous detector. By default it is ``OnsetDetector.pretrained`` if that suits
        the cap. A recording needs none. An experiment takes its classifier or its decoder here.
    record_to : str, path or None, default None
        If given, the panel shows cues, hides the detector's answers, and records to a CSV file
        of this name. If that exists, a number is added. A trial whose cue was not on the screen
        within half a second is labelled ``BAD_late_cue``.
    cues : Cues or None, default None
        The protocol of a recording. By default it is ``live.Cues()``.
    task : CursorTask or None, default None
        The protocol for a cursor decoder. By default it is the paper's.
    n_movements : int or None, default None
        If given, the screen stays still, and this many presses of the space bar are recorded as
        ``move``.
    feedback : bool, default False
        Show the detector's answers during a recording, as ``live.practise`` does.

    Attributes
    ----------
    recordings : list of pathlib.Path
        The recordings written.
    trials : pandas.DataFrame
        The table of the latest experiment so far, which is also written beside its recording.
    session : Session
        The detector at work on the source.
    tally : Tally
        The hits, misses and false triggers since the last start. They are shown only for a
        simulated brain, whose imagery is known.

    Examples
    --------
    In a notebook, end a cell with ``panel``, and press Start.

    >>> from erdlab import explore, live
    >>> panel = explore.LivePanel(live.SimulatedBrain())
    >>> panel.is_running
    False

    This panel shows cues instead, and records the EEG. It makes its file when you press Start.

    >>> cues = live.Cues(n_trials=20, n_shams=10)
    >>> recorder = explore.LivePanel(live.SimulatedBrain(), record_to="me", cues=cues)
    >>> recorder.recordings
    []
    """

    _running: ClassVar["LivePanel | None"] = None

    def __init__(
        self,
        source: Source,
        detector: Any = None,
        *,
        record_to: str | os.PathLike[str] | None = None,
        cues: Cues | None = None,
        task: CursorTask | None = None,
        n_movements: int | None = None,
        feedback: bool = False,
    ) -> None:
        if record_to is not None and isinstance(source, Replay):
            raise InputError(
                "A replayed person cannot follow new cues. Record from a headset or the simulator."
            )
        if LivePanel._running is not None:
            LivePanel._running.stop()
        if detector is None and record_to is None and isinstance(source, Source):
            with suppress(InputError):  # the signal of any cap can still be watched
                detector = OnsetDetector.pretrained(source.info)
        self._scene = _scene_for(source, detector, record_to, cues, task, n_movements, feedback)
        self.session = Session(source, detector) if self._scene is None else self._scene.session
        self.recordings: list[Path] = []
        self.tally = Tally()
        self.cue_delays: deque[float] = deque(maxlen=100)
        self._record_to = record_to
        self._feedback = feedback
        self._clock = _PageClock()
        self._thread = threading.Thread()
        self._stopping = threading.Event()
        self._answered = threading.Event()
        self._heard_at = 0.0
        self._n_sent = self._n_drawn = 0
        self._recording: CuedRecording | None = None

        self.start_button = widgets.Button(description="Start", button_style="success")
        self.stop_button = widgets.Button(description="Stop", disabled=True)
        self.level = widgets.FloatSlider(
            self.session.threshold, min=0.1, max=0.9, step=0.02, description="Threshold"
        )
        self._screen = self._new_screen()
        # A plain widget, which shows even if the screen does not.
        self._notice = widgets.Label()
        self.start_button.on_click(lambda _: self.start())
        self.stop_button.on_click(lambda _: self.stop())
        self.level.observe(self._move_threshold, "value")
        controls = [self.start_button, self.stop_button]
        if self._scene is not None:
            controls += self._scene.controls
        # Seeing the detector's answers would change how a person does the task.
        if record_to is None or feedback:
            controls.append(self.level)
        self._top_row = widgets.HBox([*controls, self._notice], layout={"flex_flow": "row wrap"})
        super().__init__([self._top_row, self._screen])

    @property
    def is_running(self) -> bool:
        """Whether the session is running now."""
        return self._thread.is_alive()

    @property
    def trials(self) -> pd.DataFrame:
        """The table of the latest experiment, with a row for each trial that is over."""
        return pd.DataFrame() if self._scene is None else self._scene.experiment.table

    def start(self) -> None:
        """Start the session, as the Start button does, and stop any panel that is running."""
        if LivePanel._running is not None:
            LivePanel._running.stop()
        LivePanel._running = self
        self.tally = Tally()
        self.cue_delays.clear()
        self._stopping.clear()
        self._switch_buttons(running=True)
        self._thread = threading.Thread(target=self._work, name="erdlab-live", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Stop the session, as the Stop button does, and wait up to 10 s for it to end."""
        self._stopping.set()
        if self.is_running:
            self._thread.join(10)

    def _switch_buttons(self, *, running: bool) -> None:
        self.start_button.disabled = running
        self.stop_button.disabled = not running

    def _move_threshold(self, change: dict[str, Any]) -> None:
        self.session.threshold = change["new"]

    def _new_screen(self) -> _Screen:
        screen = _Screen()
        screen.on_msg(self._hear)
        return screen

    def _hear(self, _widget: object, message: dict[str, Any], _buffers: object) -> None:
        now = time.monotonic()
        self._heard_at = now
        self._answered.set()
        self._n_drawn = max(self._n_drawn, message.get("drawn", 0))
        if "echo" in message:
            sent, received, replied = message["echo"]
            self._clock.note(sent, received, replied, now)
        if "pressed" in message and self._scene is not None:
            self._scene.press(*self._clock.our_time(message["pressed"], now))
        source = self.session.source
        if "held" in message and isinstance(source, SimulatedBrain):
            source.task = "left" if message["held"] == "left" else "right"
            source.imagining = bool(message["held"])
        recording = self._recording
        if (
            isinstance(recording, _WatchedRecording)
            and message.get("shown", 0) > recording.shown[0]
        ):
            recording.shown = (message["shown"], now)
            self.cue_delays.append(now - message["shown"])
        if message.get("gone"):
            self._stopping.set()

    def _browser_answers(self) -> bool:
        """Ask the page whether it can draw, and give it a new screen if it stays silent."""
        self._answered.clear()
        self._screen.send({"caption": "Starting.", "cue": "", "greeting": True})
        if self._answered.wait(_GREETING_SECONDS):
            return True
        # A page that stalls while a screen is loading never passes it a message.
        self._screen.on_msg(self._hear, remove=True)
        self._screen = self._new_screen()
        self.children = (self._top_row, self._screen)
        return self._answered.wait(_SILENCE_SECONDS)

    def _work(self) -> None:
        self._notice.value = ""
        self._recording = None
        if _in_a_notebook() and not self._browser_answers():
            ending = "Nothing was started, because the page did not answer. Press Start again."
            self._notice.value = ending
        else:
            ending = "Stopped." if self._stopping.is_set() else self._run()
        self._switch_buttons(running=False)
        self._screen.send({"caption": f"{ending}\n{self._score()}", "cue": "", "keys": []})

    def _run(self) -> str:
        """Run until the end, and return what to say of it."""
        experiment = None
        try:
            with ExitStack() as stack:
                if self._scene is not None:
                    experiment = stack.enter_context(self._scene.playing())
                stack.enter_context(self.session)
                if experiment is not None and self._record_to is not None:
                    kind = _WatchedRecording if _in_a_notebook() else CuedRecording
                    stack.enter_context(experiment.recording_to(self._record_to, kind))
                    self._recording = experiment.recording
                    self.recordings.append(self._recording.recorder.path)
                ending = self._loop(experiment)
        except Exception as error:  # in a thread, nobody would see it otherwise
            ending = f"Stopped. {error if isinstance(error, InputError) else repr(error)}"
        if experiment is None or self._recording is None:
            return ending
        if experiment.finished:
            return f"Saved {self._recording.recorder.path}."
        return f"{ending} Saved {self._recording.recorder.path}, which is unfinished."

    def _loop(self, experiment: _Experiment | None) -> str:
        session = self.session
        source = session.source
        scope = Scope(source.info)
        label = ""
        drawn_at = 0.0
        self._heard_at = time.monotonic()
        self._n_drawn = self._n_sent
        self._clock = _PageClock()
        while not (self._stopping.is_set() or (experiment or source).finished):
            imagining = getattr(source, "imagining", False)
            step = session.step()
            if experiment is None:
                scope.add(step, imagining)
                seconds = [trigger.sample / session.sfreq for trigger in step.triggers]
                self.tally.update(session.n_samples / session.sfreq, imagining, seconds)
            else:
                experiment.add(step)
                hidden = step._replace(output=0 * step.output, triggers=[])
                scope.add(step if self._feedback else hidden, label in TASKS)
            last_label = label
            label = "" if experiment is None else experiment.recording.label
            is_due = time.monotonic() - drawn_at >= _FRAME_SECONDS
            has_room = self._n_sent - self._n_drawn < _FRAMES_ON_THE_WAY
            # A slow page gets fewer frames, so that none pile up in front of the next cue.
            if label != last_label or (is_due and has_room):
                drawn_at = time.monotonic()
                self._draw(scope)
            if _in_a_notebook() and time.monotonic() - self._heard_at > _SILENCE_SECONDS:
                return f"Stopped, because the page did not answer for {_SILENCE_SECONDS:g} s."
        return "Stopped."

    def _draw(self, scope: Scope) -> None:
        about, traces = scope.frame()
        status = self.session.status
        about["keys"] = ["imagine"] if isinstance(self.session.source, SimulatedBrain) else []
        if self._scene is not None:
            about |= self._scene.frame() | {"cue_time": getattr(self._recording, "cue_time", 0)}
            state = f"{self._scene.progress()}; {status.removeprefix('off: ')}."
        elif isinstance(self.session.detector, _NoDetector):
            state = "No detector can read these electrodes without calibration, so none is running."
        else:
            state = f"The detector is {status}."
        about["caption"] = f"{state} {scope.complaints}\n{self._score()}"
        if self._scene is not None and self._scene.is_still:
            about["caption"] = state  # words that changed would be cues of a kind
        self._n_sent += 1
        about |= {"threshold": self.session.threshold, "number": self._n_sent}
        self._screen.send({"cue": "", "sent": time.monotonic()} | about, [traces])

    def _score(self) -> str:
        sentences = [] if self._scene is None else self._scene.scores()
        if n_late := getattr(self._recording, "n_late", 0):
            sentences.append(
                f"Cues shown late or out of sight: {n_late}. Their trials are marked bad. Keep "
                "this panel in view, and close other programs."
            )
        if self.cue_delays:
            delay = 1000 * statistics.median(self.cue_delays)
            sentences.append(
                f"Cues appeared at most {delay:.0f} ms after their markers "
                "(median, with the way back)."
            )
        if self._record_to is None and isinstance(self.session.source, SimulatedBrain):
            sentences.append(str(self.tally))
        if self._record_to is None and self.session.dropped:
            sentences.append(f"Triggers dropped after a backlog: {len(self.session.dropped)}.")
        return " ".join(sentences)


def _in_a_notebook() -> bool:
    """Tell whether a browser is to be expected. A script that drives a panel has none."""
    return hasattr(get_ipython(), "kernel")
