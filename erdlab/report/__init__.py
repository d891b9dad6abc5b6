"""A study's results as a CSV file, as figures, and as one HTML page with a verdict."""

from .._moved import forwarder
from ._files import scores_by_person, summary_figures, write_csv, write_figures
from .page import write_report

__all__ = ["scores_by_person", "summary_figures", "write_csv", "write_figures", "write_report"]
__getattr__ = forwarder(__name__)
