"""A live session in the notebook: it runs in a thread, so the kernel stays free."""

import os
import statistics
import threading
import time
from collections import deque
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import anywidget
import ipywidgets as widgets
from IPython import get_ipython

from ..detection import OnsetDetector
from ..errors import InputError
from ..live import Cues, Replay, Session, SimulatedBrain, Source, Tally
from ..live.recording import CuedRecording
from ..recordings.names import TASKS
from .scope import Scope

_FRAME_SECONDS = 0.04
# A notebook that has not answered for this long has been closed.
_SILENCE_SECONDS = 5.0
_WORDS = {
    "rest": "+",
    "sham": "Keep resting",
    "left": "Imagine: left hand",
    "right": "Imagine: right hand",
}


class _Screen(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("live.js").read_text("utf-8")


class LivePanel(widgets.VBox):
    """Watch a source through a detector, or record cued trials from it.

    Nothing runs until Start is pressed, and only one panel runs at a time.

    Parameters
    ----------
    source : SimulatedBrain, Replay or LSLSource
        Where the EEG comes from. A ``Replay`` cannot be recorded, as it cannot follow new cues.
    detector : Detector or None, default None
        A fitted continuous detector. By default it is ``OnsetDetector.pretrained``.
    record_to : str, path or None, default None
        If given, the panel shows cues, hides the detector's answers, and records to a CSV file
        of this name. If that exists, a number is added.
    cues : Cues or None, default None
        The protocol of a recording. By default it is ``live.Cues()``.

    Attributes
    ----------
    recordings : list of pathlib.Path
        The files written.
    session : Session
        The detector at work on the source.
    tally : Tally
        The hits, misses and false triggers since the last start. They are shown only for a
        simulated brain, whose imagery is known.
    """

    _running: ClassVar["LivePanel | None"] = None

    def __init__(
        self,
        source: Source,
        detector: Any = None,
        *,
        record_to: str | os.PathLike[str] | None = None,
        cues: Cues | None = None,
    ) -> None:
        if record_to is not None and isinstance(source, Replay):
            raise InputError(
                "A replayed person cannot follow new cues. Record from a headset or the simulator."
            )
        if LivePanel._running is not None:
            LivePanel._running.stop()
        if detector is None and isinstance(source, Source):
            detector = OnsetDetector.pretrained(source.info)
        self.session = Session(source, detector)
        self.recordings: list[Path] = []
        self.tally = Tally()
        self.cue_delays: deque[float] = deque(maxlen=100)
        self._record_to = record_to
        self._cues = cues or Cues()
        self._thread = threading.Thread()
        self._stopping = threading.Event()
        self._heard_at = 0.0

        self.start_button = widgets.Button(description="Start", button_style="success")
        self.stop_button = widgets.Button(description="Stop", disabled=True)
        self.level = widgets.FloatSlider(
            self.session.threshold, min=0.1, max=0.9, step=0.02, description="Threshold"
        )
        self._screen = _Screen()
        self.start_button.on_click(lambda _: self.start())
        self.stop_button.on_click(lambda _: self.stop())
        self.level.observe(self._move_threshold, "value")
        self._screen.on_msg(self._hear)
        controls = [self.start_button, self.stop_button]
        # Seeing the detector's answers would change how a person does the task.
        if record_to is None:
            controls.append(self.level)
        super().__init__([widgets.HBox(controls), self._screen])

    @property
    def is_running(self) -> bool:
        """Whether the session is running now."""
        return self._thread.is_alive()

    def start(self) -> None:
        """Start the session, as the Start button does, and stop any panel that is running."""
        if LivePanel._running is not None:
            LivePanel._running.stop()
        LivePanel._running = self
        self.tally = Tally()
        self._heard_at = time.monotonic()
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

    def _hear(self, _widget: object, message: dict[str, Any], _buffers: object) -> None:
        self._heard_at = time.monotonic()
        if "held" in message and isinstance(self.session.source, SimulatedBrain):
            self.session.source.imagining = bool(message["held"])
        if message.get("shown"):
            self.cue_delays.append(time.monotonic() - message["shown"])
        if message.get("gone"):
            self._stopping.set()

    def _work(self) -> None:
        ending = "Stopped."
        try:
            with ExitStack() as stack:
                stack.enter_context(self.session)
                is_busy = stack.enter_context(_KernelWatch())
                recording = None
                if self._record_to is not None:
                    # A copy draws a new order, unless the protocol has a seed.
                    cues = replace(self._cues)
                    recording = CuedRecording(self.session.source, self._record_to, cues)
                    stack.callback(recording.recorder.close)
                    self.recordings.append(recording.recorder.path)
                    ending = f"Saved {recording.recorder.path}."
                self._loop(recording, is_busy)
        except Exception as error:  # in a thread, nobody would see it otherwise
            ending = f"{ending} {error if isinstance(error, InputError) else repr(error)}"
        self._switch_buttons(running=False)
        self._screen.send({"caption": f"{ending}\n{self._score()}", "cue": "", "holdable": False})

    def _loop(self, recording: CuedRecording | None, is_busy: threading.Event) -> None:
        session = self.session
        source = session.source
        scope = Scope(source.info)
        label = ""
        drawn_at = cue_time = 0.0
        while not (self._stopping.is_set() or source.finished):
            if recording is not None and recording.finished:
                return
            imagining = getattr(source, "imagining", False)
            step = session.step()
            if recording is None:
                scope.add(step, imagining)
                seconds = [trigger.sample / session.sfreq for trigger in step.triggers]
                self.tally.update(session.n_samples / session.sfreq, imagining, seconds)
            else:
                scope.add(step._replace(output=0 * step.output, triggers=[]), label in TASKS)
                recording.add(step.data)
                if recording.label != label:
                    label = recording.label
                    cue_time = time.monotonic()
                    drawn_at = 0.0  # a new cue must not wait for the next frame
            if time.monotonic() - drawn_at >= _FRAME_SECONDS:
                drawn_at = time.monotonic()
                self._draw(scope, recording, cue_time)
            # While a cell runs, the kernel cannot hear the browser.
            if is_busy.is_set():
                self._heard_at = time.monotonic()
            if time.monotonic() - self._heard_at > _SILENCE_SECONDS:
                return

    def _draw(self, scope: Scope, recording: CuedRecording | None, cue_time: float) -> None:
        about, traces = scope.frame()
        if recording is None:
            cue = ""
            state = f"The detector is {self.session.status}."
        else:
            cue = _WORDS.get(recording.label, f"Imagine: {recording.label}")
            state = f"Recorded {recording.seconds:.0f} of {recording.cues.seconds:.0f} s"
            state += f"; {self.session.status.removeprefix('off: ')}."
        holdable = recording is None and isinstance(self.session.source, SimulatedBrain)
        caption = f"{state} {scope.complaints}\n{self._score()}"
        about |= {"threshold": self.session.threshold, "caption": caption, "holdable": holdable}
        self._screen.send(about | {"cue": cue, "cue_time": cue_time}, [traces])

    def _score(self) -> str:
        if self.cue_delays:
            delay = 1000 * statistics.median(self.cue_delays)
            return (
                f"Cues appeared at most {delay:.0f} ms after their markers "
                "(median, with the way back)."
            )
        is_known = self._record_to is None and isinstance(self.session.source, SimulatedBrain)
        return str(self.tally) if is_known else ""


class _KernelWatch:
    """Gives an event that is set while a cell is running, and always outside a notebook."""

    def __enter__(self) -> threading.Event:
        is_busy = threading.Event()
        is_busy.set()
        self._shell = get_ipython()
        self._callbacks = {}
        if self._shell:
            self._callbacks = {"pre_execute": is_busy.set, "post_execute": is_busy.clear}
        for event, callback in self._callbacks.items():
            self._shell.events.register(event, callback)
        return is_busy

    def __exit__(self, *error: object) -> None:
        for event, callback in self._callbacks.items():
            self._shell.events.unregister(event, callback)
