"""Pieces of the page. Whatever users wrote stays text in them."""

import html
from base64 import b64encode
from collections.abc import Iterable
from io import BytesIO

import pandas as pd
from matplotlib.figure import Figure

from .._utils.arguments import _as_text
from ..plots.picture import alternative_text
from ..plots.style import LABELS
from ..stats._control_table import _controls_of

_WORDS = LABELS | {
    "subject": "Person",
    "low": "95% interval from",
    "high": "95% interval to",
    "sd": "Standard deviation",
    "n_channels": "Electrodes",
    "n_train": "Training trials",
    "latency": "Time from cue to hit (s)",
    "blind_hit_rate": "Share answered by chance (blind)",
    "idle_per_minute": "Triggers a minute of idle time",
    "hit_low": "95% interval from",
    "hit_high": "95% interval to",
    "p_value": "p",
    "p_adjusted": "p, corrected",
    "p_corrected": "p, corrected",
    "p": "p",
    "t": "t",
    "df": "Degrees of freedom",
    "estimate": "Difference",
    "hit_rate": "Share of cues answered (hit rate)",
    "time_se": "Its standard error",
    "information": "Bits a decision",
    "steepness": "Bits a second",
    "itr": "Bits a minute",
    "f1": "F1",
    "f1_always": 'F1 of always "movement"',
    "band": "Band (Hz)",
}


def _control_headings(scores: pd.DataFrame) -> dict[str, str]:
    """Return the heading of each control that these scores hold."""
    return {
        name: f"{'Share answered,' if name.endswith('_rate') else 'Triggers a minute'} {each.label}"
        for name, each in _controls_of(scores).items()
    }


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    headings = _WORDS | _control_headings(table)

    def words(name: str) -> str:
        return headings.get(name, name[:1].upper() + name[1:].replace("_", " "))

    if "measure" in table:
        table = table.assign(measure=table.measure.map(words))
    return table.rename(columns=words)


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{_escaped(text)}</p>" for text in texts)


def _html(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        page = table.map(_readable).to_html(
            index=False,
            escape=True,
            float_format=_rounded,
            na_rep="",
            border=0,
            justify="left",
            classes="table table-sm",
        )
    return f'<div class="table-responsive">{page}</div>'


def _rounded(number: float) -> str:
    """Give three decimals, but never show a tiny p value as 0."""
    return f"{number:.0e}" if 0 < abs(number) < 0.0005 else f"{number:.3f}"


def _readable(cell: object) -> object:
    return _as_text(cell) if isinstance(cell, str) else cell


def _escaped(text: object) -> str:
    return html.escape(_as_text(text))


def _image(figure: Figure) -> str:
    png = BytesIO()
    figure.savefig(png, format="png")
    source = f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"
    return f'<img class="img-fluid" alt="{_escaped(alternative_text(figure))}" src="{source}">'


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{_escaped(summary)}</summary>{content}</details>"
