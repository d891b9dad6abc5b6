"""Meng et al.: the decoders and the electrode curve on PhysioNet subjects 1-5."""

import pandas as pd

from erdlab import plots
from erdlab.datasets import load_physionet, published_table
from erdlab.electrodes import compare_decoders, electrode_curve
from erdlab.stats import mean_interval

from ..pages import DOCS, with_interval, write_table


def main() -> None:
    people = {subject: load_physionet(subject) for subject in range(1, 6)}
    replays = pd.concat(compare_decoders(runs).assign(subject=s) for s, runs in people.items())
    table = pd.DataFrame({"Decoder": replays.decoder.unique()})
    for dv, name in {
        "accuracy": "Accuracy",
        "pvc": "PVC",
        "abort_rate": "Abort rate",
        "time_to_hit": "Time to hit (s)",
    }.items():
        table[name] = with_interval(mean_interval(replays, dv=dv, by="decoder", subject="subject"))
    table["Paper's PVC, session 1"] = table.Decoder.map(
        published_table("meng2018_pvc").query("session == 1").set_index("decoder").pvc
    )
    write_table("results.md", "meng-decoders", table)
    selections = ["sensorimotor", "data", "random"]
    curves = pd.concat(electrode_curve(runs, selection=selections).assign(subject=s) for s, runs in people.items())
    origin = "Real EEG: PhysioNet subjects 1-5; standard errors over people"
    plots.electrode_curves(curves, "selection", origin=origin).savefig(DOCS / "figures" / "electrodes.png")
    shown = curves.query("selection == 'sensorimotor' and n_channels in [2, 4, 9, 16, 40, 64]")
    table = shown.pivot(index="n_channels", columns="subject", values="accuracy").round(2).add_prefix("Subject ")
    table["Mean"] = with_interval(mean_interval(shown, dv="accuracy", by="n_channels"))
    write_table("results.md", "meng-curve", table.reset_index(names="Electrodes"))
