"""Measure speed and memory, and write the tables of docs/speed.md.

Run ``python -m benchmarks [PART ...]``.
"""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import mne
import pandas as pd
from threadpoolctl import threadpool_limits

from tools.pages import write_table

mne.set_log_level("error")
found = pkgutil.iter_modules([str(Path(__file__).parent)])
parts = [module.name for module in found if module.name not in ("__main__", "timing")]
for part in sys.argv[1:] or parts:
    module = import_module(f"{__package__}.{part}")
    with threadpool_limits(1):
        table = pd.DataFrame(module.measure(), columns=["Job", "Measured", "Target", "Met"])
    write_table("speed.md", part, table[["Job", "Measured"]])
    for missed in table[table.Met != "yes"].itertuples():
        print(f"Missed its target of {missed.Target}: {missed.Job}")
