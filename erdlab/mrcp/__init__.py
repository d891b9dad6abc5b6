"""Movement-related cortical potentials.

After Rodpongpun et al. (2020), "Influential factors of an asynchronous BCI".
"""

from .classifiers import MatchedFilter, NearestNeighbour, TemplateMatcher, default_classifiers
from .detector import MRCPDetector
from .dtw import dba, dtw_distances, dtw_path
from .events import event_curve, score_events
from .segments import BANDS, cut_segments, z_normalise
from .spatial import SPATIAL_FILTERS, fit_spatial_filter
from .study import channel_scores, factor_scores, factor_study, summarize_scores

__all__ = [
    "BANDS",
    "SPATIAL_FILTERS",
    "MRCPDetector",
    "MatchedFilter",
    "NearestNeighbour",
    "TemplateMatcher",
    "channel_scores",
    "cut_segments",
    "dba",
    "default_classifiers",
    "dtw_distances",
    "dtw_path",
    "event_curve",
    "factor_scores",
    "factor_study",
    "fit_spatial_filter",
    "score_events",
    "summarize_scores",
    "z_normalise",
]
