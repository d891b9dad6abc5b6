"""Record, calibrate and trigger in real time, and run the papers' experiments on a person.

No medical device: it must never drive a stimulator on a patient.
"""

from ._deciding import decide
from ._earlier import find_recordings
from ._practising import practise
from ._steering import steer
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
    "decide",
    "find_recordings",
    "list_streams",
    "practise",
    "record",
    "steer",
]
