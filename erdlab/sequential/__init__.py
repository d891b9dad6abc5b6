"""Deciding between two classes as soon as the evidence allows.

After Liu et al. (2017), Int. J. Neural Syst. 27:1750046.
"""

from .._moved import forwarder
from .btsprt import BTSPRT
from .calibrated import CalibratedStopping
from .compare import compare_classifiers, default_classifiers
from .fixed import FixedTimeClassifier
from .measures import mutual_information, summarize_decisions
from .rivals import SequentialBayes, WaldSPRT
from .wavelets import wavelet_power, wavelet_search

__all__ = [
    "BTSPRT",
    "CalibratedStopping",
    "FixedTimeClassifier",
    "SequentialBayes",
    "WaldSPRT",
    "compare_classifiers",
    "default_classifiers",
    "mutual_information",
    "summarize_decisions",
    "wavelet_power",
    "wavelet_search",
]
__getattr__ = forwarder(__name__)
