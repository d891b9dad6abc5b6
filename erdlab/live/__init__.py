"""Record, calibrate and trigger in real time.

No medical device: it must never drive a stimulator on a patient.
"""

from ._earlier import find_recordings
from .lsl import LSLSource, TriggerOutlet, list_streams
from .recording import Cues, record
from .session import Session, Trigger
from .sources import Replay, SimulatedBrain, Source
from .tally import Tally

__all__ = [
    "Cues",
    "LSLSource",
    "Replay",
    "Session",
    "SimulatedBrain",
    "Source",
    "Tally",
    "Trigger",
    "TriggerOutlet",
    "find_recordings",
    "list_streams",
    "record",
]
