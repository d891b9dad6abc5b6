"""Key presses at moments of one's own choosing, as the movements of Rodpongpun et al. (2020)."""

from collections import deque

import numpy as np

from .._utils.arguments import check_count
from ._experiment import _Experiment, _Row
from .session import Session, Step
from .sources import _MOVEMENT_SECONDS, SimulatedBrain

# The paper's shortest pause. In less time, one potential runs into the next.
_SHORTEST_PAUSE = 3.0
# Samples wait this long to be written, since word of a press arrives after the press.
_HELD_SECONDS = 1.0
# A simulated brain cannot foresee a press, so it moves this much later, and is marked there.
_SIMULATED_DELAY = 2.0
_LAST_REST = 4.0
_LATE_PRESS = "BAD_late_press"


class _NoCues:
    """The protocol of a screen that stays still."""

    seconds = np.inf

    def label_at(self, seconds: float) -> str:
        return "rest"


class _Moving(_Experiment):
    """Label the half second from each press as ``move``."""

    _COLUMNS = ("outcome", "time", "onset_error")

    def __init__(self, session: Session, n_movements: int) -> None:
        check_count(1, n_movements=n_movements)
        super().__init__(session, _NoCues())
        # Any thread may add a press: its time by this computer's clock, and that time's error.
        self.presses: deque[tuple[float, float]] = deque()
        self.n_movements = n_movements
        # The sample until which the person is to be reminded to slow down.
        self.remind_until = 0
        self._n_pressed = 0
        self._last_press = -np.inf
        self._marks: deque[tuple[int, _Row]] = deque()
        self._held = np.empty((session.source.info["nchan"], 0))
        self._label, self._label_ends = "rest", 0

    @property
    def finished(self) -> bool:
        has_rested = self.n_samples > self._last_press + _LAST_REST * self.session.sfreq
        return self.session.source.finished or (self._n_pressed == self.n_movements and has_rested)

    def add(self, step: Step) -> None:
        self._held = np.hstack([self._held, step.data])
        self.n_samples += step.data.shape[1]
        while self.presses:
            self._mark(*self.presses.popleft())
        self._write_until(self.n_samples - round(_HELD_SECONDS * self.session.sfreq))

    def _mark(self, moment: float, error: float) -> None:
        sfreq = self.session.sfreq
        source = self.session.source
        sample = round((moment - self.session._start_time) * sfreq)
        age = (self.n_samples - sample) / sfreq
        # Without a signal, a press has no sample. Later, its sample has been written.
        is_late = not -_HELD_SECONDS < age < _HELD_SECONDS or sample < 0
        if is_late:
            sample = self.recording.recorder.n_samples
        elif isinstance(source, SimulatedBrain):
            sample += round(_SIMULATED_DELAY * sfreq)
        since = (sample - self._last_press) / sfreq
        if self._n_pressed == self.n_movements or since <= _MOVEMENT_SECONDS + 0.1:
            return  # the experiment is over, or this is still the same movement
        if isinstance(source, SimulatedBrain) and not is_late:
            source.move(after=(sample - self.n_samples) / sfreq)
        is_hasty = since < _SHORTEST_PAUSE
        if is_hasty:
            self.remind_until = self.n_samples + round(2 * sfreq)
        row = {"onset": sample / sfreq, "onset_error": error + 0.5 / sfreq, "late": is_late}
        row |= {"outcome": "too soon" if is_hasty else "move", "lost": False}
        self._marks.append((sample, row | {"time": since if self._n_pressed else None}))
        self._last_press = sample
        self._n_pressed += 1

    def _write_until(self, stop: int) -> None:
        recorder = self.recording.recorder
        while (now := recorder.n_samples) < stop:
            if self._marks and self._marks[0][0] <= now:
                _, row = self._marks.popleft()
                self._label = _LATE_PRESS if row["late"] else "move"
                self._label_ends = now + round(_MOVEMENT_SECONDS * self.session.sfreq)
                self._add_row(row | {"lost": bool(np.isnan(self._held).any())})
            is_marked = now < self._label_ends
            next_mark = self._marks[0][0] if self._marks else stop
            end = min(self._label_ends if is_marked else next_mark, stop)
            piece, self._held = np.split(self._held, [end - now], axis=1)
            recorder.write(piece, self._label if is_marked else "rest")

    def _finish(self) -> None:
        self._write_until(self.n_samples)
