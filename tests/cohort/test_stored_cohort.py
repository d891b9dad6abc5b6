import pandas as pd
import pytest

from erdlab.datasets import stored_results
from tools.results.cohort import TABLES, compute, everyone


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
def test_the_person_with_the_most_hum_is_not_refused():
    live, stored = live_and_stored("cohort_sequential", "OpenBCI-04")
    pd.testing.assert_frame_equal(live, stored, atol=2e-3)
