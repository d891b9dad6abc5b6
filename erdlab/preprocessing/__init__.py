"""Causal filters, bad channels, spatial filters and the choice of a frequency band."""

from .bad_channels import channel_correlations, median_and_mad, replace_deviant
from .bands import band_scores, select_band
from .csp import CSP
from .filters import CausalFilter, CausalResampler, bandpass, group_delay
from .laplacian import laplacian_matrix, large_laplacian

__all__ = [
    "CSP",
    "CausalFilter",
    "CausalResampler",
    "band_scores",
    "bandpass",
    "channel_correlations",
    "group_delay",
    "laplacian_matrix",
    "large_laplacian",
    "median_and_mad",
    "replace_deviant",
    "select_band",
]
