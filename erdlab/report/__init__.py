"""A study's results as a CSV file, as figures, and as one HTML page with a verdict."""

from .._moved import forwarder
from .page import summary_figures, write_csv, write_report

__all__ = ["summary_figures", "write_csv", "write_report"]
__getattr__ = forwarder(__name__)
