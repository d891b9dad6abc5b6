import re

import pandas as pd
import pytest

from erdlab.cohort import physionet_people, run_cohort
from erdlab.datasets import stored_results
from tools.pages import DOCS, markdown
from tools.results import headline, limits, switch
from tools.results.cohort import TABLES, compute, everyone

PAGES = [DOCS / "results.md", *DOCS.glob("results/*.md"), DOCS.parent / "README.md"]
PAGE = "".join(path.read_text("utf-8") for path in PAGES)
BLOCKS = dict(re.findall(r"<!-- ([\w-]+) -->\n\n(.*?)\n\n<!-- end -->", PAGE, re.DOTALL))


def live_and_stored(name, subject):
    live = compute(name, [person for person in everyone() if person.name == subject])
    return live, stored_results(name).query("subject == @subject").reset_index(drop=True)


@pytest.mark.parametrize("name", TABLES)
def test_every_table_has_everyone(name):
    assert list(stored_results(name).subject.unique()) == [person.name for person in everyone()]


@pytest.mark.real
@pytest.mark.parametrize("name", TABLES)
def test_a_slice_is_what_the_code_computes(name):
    subject = "OpenBCI-03" if name in ("cohort_trials", "cohort_electrodes") else "S015"
    live, stored = live_and_stored(name, subject)
    pd.testing.assert_frame_equal(
        live, stored, check_dtype=False, atol=2e-3, obj="run `make results ONLY=cohort`;"
    )


@pytest.mark.real
@pytest.mark.parametrize("name", limits.TABLES)
def test_a_slice_of_the_tables_on_the_shams_is_what_the_code_computes(name):
    stored = stored_results(name).query("subject == 'OpenBCI-02'")
    pd.testing.assert_frame_equal(limits.compute(name, (2,)), stored, atol=2e-3)


@pytest.mark.real
def test_the_headlines_msm_is_the_one_that_the_study_runs():
    ours = run_cohort("detection", physionet_people([15]), detectors=["msm"]).scores
    stored = stored_results("cohort_switch").set_index(["subject", "detector", "wait", "asked"])
    expected = stored.sort_index().loc["S015", "MSM", 2, 3]
    for name in ("hit_rate", "blind_hit_rate", "idle_per_minute"):
        assert ours[name].item() == pytest.approx(expected[name].item(), abs=1e-4)


@pytest.mark.real
def test_the_person_with_the_most_hum_is_not_refused():
    live, stored = live_and_stored("cohort_sequential", "OpenBCI-04")
    pd.testing.assert_frame_equal(live, stored, atol=2e-3)


@pytest.mark.parametrize("part", [headline, switch, limits], ids=["headline", "switch", "limits"])
@pytest.mark.study
def test_the_page_shows_the_stored_results(part, monkeypatch):
    written = {}

    def keep(page, name, table):
        written[name] = markdown(table)

    monkeypatch.setattr(part, "write_table", keep)
    part.stored_tables()
    assert written
    assert written == {name: BLOCKS.get(name) for name in written}


def test_the_tables_are_narrow_and_have_one_number_to_a_cell():
    number = r"-?\d[\d.]*(e-\d+|%)?"
    assert BLOCKS
    for name, table in BLOCKS.items():
        headings, _, *rows = (line[2:-2].split(" | ") for line in table.splitlines())
        assert len(headings) <= 7, name
        assert "(" not in table, name
        for row in rows:
            for heading, cell in zip(headings, row, strict=True):
                if heading == "95% interval":
                    assert re.fullmatch(f"{number} to {number}|–", cell), name
                elif re.match(r"-?\d", cell) and not re.search("Hz|mV|NN|NaN|errors", cell):
                    assert re.fullmatch(number, cell), name
