"""What every detector shares: the base class, the stream, the trigger rule and the threshold."""

from .._moved import forwarder
from .detector import Detector
from .stream import Decode, Intake, Stage, Stream

__all__ = ["Decode", "Detector", "Intake", "Stage", "Stream"]
__getattr__ = forwarder(__name__)
