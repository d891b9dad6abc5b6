"""Holding out a person: nobody pays for another's faults, and no work is done twice."""

from collections import Counter

import numpy as np
import pytest

from erdlab import DataWarning, InputError, simulate
from erdlab.cohort import _measuring, run_cohort
from erdlab.cohort._other_people import _runs_to_fit_on
from erdlab.cohort.people import as_people
from erdlab.recordings import repeats

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
CAP = ["F3", "F4", "FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4"]
ACROSS = {"detectors": ["onset"], "split": "person", "progress": False}


def three_people():
    alike = {"n_runs": 2, "n_trials": 8, "sfreq": 100, "channels": CAP, "tasks": ["right"]}
    return {
        name: simulate.motor_imagery(seed=seed, ability=1, artefacts=False, **alike)
        for seed, name in enumerate(["ada", "bo", "cy"])
    }


@pytest.mark.parametrize("fault", ["marked", "flat"])
@pytest.mark.study
def test_one_persons_bad_electrodes_are_left_out_for_that_person_alone(fault):
    people = three_people()
    if fault == "marked":
        people["cy"][1].info["bads"] = ["C3", "C4"]
    else:
        people["cy"][1][["C3", "C4"], :] = 0
    result = run_cohort("detection", people, **ACROSS)
    read = result.details["detectors"].set_index("subject").channels.str.split(", ")
    assert read.ada == read.bo == CAP and set(CAP) - set(read.cy) == {"C3", "C4"}
    assert set(result.notes.subject[result.notes.message.str.contains("C3, C4")]) == set(people)


def test_an_electrode_is_filled_in_from_its_neighbours_and_the_users_run_is_left_alone():
    (run, _) = three_people()["ada"]
    true = run.get_data()
    run["C3", :] = np.nan
    with pytest.warns(DataWarning, match="ada.*C3"):
        (mended,) = _runs_to_fit_on(as_people({"ada": [run]}), "detection")
    assert np.corrcoef(np.diff(mended.get_data("C3")), np.diff(true[4]))[0, 1] > 0.7
    np.testing.assert_array_equal(np.delete(mended.get_data(), 4, 0), np.delete(true, 4, 0))
    assert np.isnan(run.get_data("C3")).all()


def test_a_run_with_too_few_electrodes_left_is_not_learned_from():
    runs = three_people()["ada"]
    runs[0].info["bads"] = CAP[3:]
    (kept,) = _runs_to_fit_on(as_people({"ada": runs}), "detection")
    np.testing.assert_array_equal(kept.get_data(), runs[1].get_data())


def test_each_pair_of_runs_is_compared_once_and_a_shared_run_is_still_found(monkeypatch):
    compared = Counter()
    occurs_in = repeats._Signal.occurs_in

    def counted(one, other):
        compared[one.values[100], other.values[100]] += 1
        return occurs_in(one, other)

    monkeypatch.setattr(repeats._Signal, "occurs_in", counted)
    people = three_people()
    assert run_cohort("detection", people, controls=False, **ACROSS).failures.empty
    assert len(compared) == 6 * 5 and set(compared.values()) == {1}

    people["bo"][0] = people["ada"][0].copy()
    failed = run_cohort("detection", people, controls=False, **ACROSS).failures
    assert list(failed.subject) == ["ada", "bo"]


def test_people_who_do_not_fit_into_memory_together_are_refused_before_any_fit(monkeypatch):
    people = three_people()
    megabytes = sum(run.get_data().nbytes for runs in people.values() for run in runs) / 1e6
    monkeypatch.setattr(_measuring, "_detectors_to_compare", None)
    monkeypatch.setenv("ERDLAB_MAX_MB", str(0.99 * megabytes))
    with pytest.raises(InputError, match="ERDLAB_MAX_MB"):
        run_cohort("detection", people, **ACROSS)
    monkeypatch.setenv("ERDLAB_MAX_MB", str(1.01 * megabytes))
    assert len(run_cohort("detection", people, **ACROSS).failures) == 3
