"""Put measured tables into the docs, between markers, leaving the prose around them alone."""

import re
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).parents[1] / "docs"
STORED = DOCS.parent / "data" / "results"


def markdown(table: pd.DataFrame) -> str:
    rows = [
        list(map(str, table.columns)),
        ["---"] * table.shape[1],
        *table.astype(str).to_numpy().tolist(),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def write_table(page: str, name: str, table: pd.DataFrame) -> None:
    path = DOCS / page
    text = markdown(table)
    block = re.compile(f"<!-- {name} -->.*?<!-- end -->", re.DOTALL)
    updated, count = block.subn(
        lambda _: f"<!-- {name} -->\n\n{text}\n\n<!-- end -->", path.read_text("utf-8")
    )
    print(f"\n{name}\n{text}", flush=True)
    if count != 1:
        raise LookupError(f"{page} needs exactly one block from <!-- {name} --> to <!-- end -->")
    path.write_text(updated, "utf-8")


def with_interval(table: pd.DataFrame, digits: int = 2, value: str = "mean") -> list[str]:
    rows = zip(table[value], table.low, table.high, strict=True)
    return [
        f"{middle:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})" for middle, low, high in rows
    ]
