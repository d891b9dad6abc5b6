"""The public data sets, and the tables that ship with the course."""

from .dorsiflexion import load_dorsiflexion
from .download import data_folder
from .graz import load_graz
from .lessons import lesson_data
from .openbci import load_openbci
from .physionet import load_physionet
from .tables import published_table, stored_results

__all__ = [
    "data_folder",
    "lesson_data",
    "load_dorsiflexion",
    "load_graz",
    "load_openbci",
    "load_physionet",
    "published_table",
    "stored_results",
]
