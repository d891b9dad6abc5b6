"""Small imitations of the programs that headsets come with. Use them inside the namespace only."""

import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

import numpy as np

from erdlab import live
from erdlab.live.network import load_lsl


@dataclass(frozen=True)
class Program:
    name: str
    kind: str
    sfreq: int
    electrodes: str
    n_in_packet: int
    # The channels before and after the electrodes.
    before: tuple = ()
    after: tuple = ()
    sends_names: bool = False
    stamps_each_sample: bool = False
    offset: float = 0.0
    siblings: tuple = ()


CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"
MOTION = tuple(f"{sensor} {axis}" for sensor in ("Acc", "Gyro") for axis in "XYZ")
PROGRAMS = {
    "OpenBCI Cyton,": Program("obci_eeg1", "EEG", 250, CYTON, 10, offset=20_000),
    "OpenBCI Cyton with Daisy": Program(
        "obci_eeg1", "EXG", 125, f"{CYTON} F7 F8 F3 F4 T7 T8 P3 P4", 5, offset=-9_000
    ),
    "Unicorn": Program(
        "UN-2024.01.01",
        "Data",
        250,
        "Fz C3 Cz C4 Pz PO7 Oz PO8",
        10,
        after=(*MOTION, "Battery", "Counter", "Validation"),
        stamps_each_sample=True,
        offset=200_000,
    ),
    "Emotiv": Program(
        "EmotivDataStream-EEG",
        "EEG",
        128,
        "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
        16,
        before=("Timestamp", "Counter", "Interpolate"),
        after=("HardwareMarker", "Markers"),
        sends_names=True,
        offset=4_200,
    ),
    "Muse": Program(
        "Muse",
        "EEG",
        256,
        "TP9 AF7 AF8 TP10",
        12,
        after=("Right AUX",),
        sends_names=True,
        siblings=("ACC", "GYRO", "PPG"),
    ),
}


def other_channel(name, samples, rng):
    if name in ("Counter", "Timestamp"):
        return samples.astype(float)
    constant = {"Battery": 93, "Validation": 1, "Interpolate": 0, "HardwareMarker": 0, "Markers": 0}
    return (
        np.full(len(samples), constant[name]) if name in constant else rng.normal(size=len(samples))
    )


class Headset(threading.Thread):
    """A simulated brain behind one of the programs. ``sent`` keeps its EEG, in volts."""

    def __init__(self, program, speed=1, delay=lambda packet: 0, stamp=None):
        super().__init__(daemon=True)
        self.program, self.speed, self.delay, self.stamp = program, speed, delay, stamp
        self.lsl, self.stopping, self.sent = load_lsl(False), threading.Event(), []
        electrodes = program.electrodes.split()
        self.brain = live.SimulatedBrain(seed=1, channels=electrodes, sfreq=program.sfreq)
        self.brain.open()
        names = [*program.before, *electrodes, *program.after]
        about = self.about(program.kind, len(names))
        if program.sends_names:
            about.set_channel_names(names)
            about.set_channel_types("eeg")
        self.outlets = [self.lsl.StreamOutlet(about)]
        self.outlets += [self.lsl.StreamOutlet(self.about(kind, 3)) for kind in program.siblings]

    def about(self, kind, n_channels):
        name, sfreq = self.program.name, self.program.sfreq
        return self.lsl.StreamInfo(name, kind, n_channels, sfreq, "float64", f"{name} serial")

    def run(self):
        program, rng, start = self.program, np.random.default_rng(0), time.monotonic()
        for packet in count():
            samples = packet * program.n_in_packet + np.arange(program.n_in_packet)
            due = start + samples[-1] / program.sfreq / self.speed + self.delay(packet)
            if self.stopping.wait(max(due - time.monotonic(), 0)):
                return
            volts = self.brain._next(program.n_in_packet)
            volts = np.hstack([volts, self.brain._next(program.n_in_packet - volts.shape[1])])
            self.sent.append(volts)
            rows = [other_channel(name, samples, rng) for name in program.before]
            rows += list(1e6 * volts + program.offset)
            rows += [other_channel(name, samples, rng) for name in program.after]
            self.push(np.array(rows, dtype=float).T.copy(), samples)

    def push(self, table, samples):
        if self.stamp:
            self.outlets[0].push_chunk(table, self.stamp(samples))
        elif self.program.stamps_each_sample:
            for row in table:
                self.outlets[0].push_sample(row)
        else:
            self.outlets[0].push_chunk(table)  # LSL stamps the last sample with the present time


@contextmanager
def wearing(program, **how):
    headset = Headset(program, **how)
    headset.start()
    try:
        yield headset
    finally:
        headset.stopping.set()
        headset.join()
        headset.outlets.clear()
