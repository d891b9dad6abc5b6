"""Regenerate the docs' tables and figures of results: ``python -m tools.results [PART ...]``."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

parts = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not module.name.startswith("_")
]
# The cohort's tables need the pooled weights, and the headline needs those tables.
parts.sort(key=lambda part: (part != "pooled", part != "cohort"))
for part in sys.argv[1:] or parts:
    import_module(f"{__package__}.{part}").main()
