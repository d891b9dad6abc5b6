"""Compile every numba function once, so that a new installation's first lesson need not wait."""

import os
from pathlib import Path

import mne

import erdlab

# numba drops its cache when a source's time stamp changes, and a container image keeps only whole
# seconds.
for package in (erdlab, mne):
    for source in Path(package.__file__).parent.rglob("*.py"):
        os.utime(source, (int(source.stat().st_mtime),) * 2)

runs = erdlab.simulate.motor_imagery(
    ability=1, tasks=["left", "right"], n_runs=2, sfreq=128, bad_channels=[]
)
erdlab.cohort.run_study("detection", runs, controls=False)
erdlab.detection.OnsetDetector().fit(runs).predict(runs[0])
erdlab.electrodes.compare_decoders(runs, {"LAP/S": erdlab.electrodes.LaplacianDecoder()})
erdlab.sequential.wavelet_power(runs[0].get_data(0), 128, 10, 7)
movements = erdlab.simulate.self_paced(n_movements=25, sfreq=128)
erdlab.mrcp.factor_study(movements, bands=["0.01-1"], spatial_filters=["csp"], progress=False)
erdlab.mrcp.MRCPDetector().fit([movements]).predict(movements)
print("numba's cache is warm.")
