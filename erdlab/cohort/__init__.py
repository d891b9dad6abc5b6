"""One study over many people: who they are, what is measured on each, and how it is run."""

from .._moved import forwarder
from ..recordings.folders import group_files
from .people import folder_people, moabb_people, openbci_people, physionet_people, simulated_people
from .running import CohortResult, run_cohort
from .studies import STUDIES, onset_scores, run_study

__all__ = [
    "STUDIES",
    "CohortResult",
    "folder_people",
    "group_files",
    "moabb_people",
    "onset_scores",
    "openbci_people",
    "physionet_people",
    "run_cohort",
    "run_study",
    "simulated_people",
]
__getattr__ = forwarder(__name__)
