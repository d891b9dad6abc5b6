import re
from functools import reduce
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal, stats
from sklearn.covariance import shrunk_covariance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import f1_score
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests

from erdlab import InputError
from erdlab.detection import forward_filter
from erdlab.electrodes import CursorTask
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.exercises.checking import EXERCISES
from erdlab.mrcp import dtw_distances


def named(name, function):
    def answer(*arguments):
        return function(*arguments)

    answer.__name__ = name
    return answer


def _posterior(prior, y, var_rest, var_erd):
    joint = np.array([1 - prior, prior]) * stats.norm.pdf(y, scale=np.sqrt([var_rest, var_erd]))
    return joint[1] / joint.sum()


def _sprt_of_gaussians(z, means, covariances, upper, lower):
    distances = np.einsum("kti,ktij,ktj->kt", z - means, np.linalg.inv(covariances), z - means)
    left, right = -(distances + np.linalg.slogdet(covariances)[1]) / 2
    return OTHER_ANSWERS["run_sprt"](left - right, upper, lower)


def _statsmodels_f(scores):
    table = pd.DataFrame(scores).reset_index().melt("index")
    return AnovaRM(table, "value", "index", ["variable"]).fit().anova_table["F Value"].item()


def _path_of_the_task(control, interval, gain, distance):
    path = CursorTask(gain=gain, distance=distance).path(control, interval)
    return np.pad(path, (0, len(control) - len(path)), "edge").clip(-distance, distance)


def _changes_by_pandas(power, quick, slow):
    logs = np.log(pd.Series(power).ewm(alpha=quick, adjust=False).mean())
    baselines = accumulate(
        logs, lambda level, now: level + slow * np.clip(now - level, -2, 2), initial=logs[0]
    )
    return (logs - list(baselines)[:-1]).clip(-2, 2)


# Written another way than the solutions, so that they check the solutions too.
OTHER_ANSWERS = {
    "count_activations": lambda on: "".join(str(int(each)) for each in on).count("01"),
    "time_until_on": lambda on, sfreq: [*on, True].index(True) / sfreq,
    "power_change": lambda rest, task: (
        100 * (task @ task / len(task)) / (rest @ rest / len(rest)) - 100
    ),
    "is_deviant": lambda x: list(
        abs(x - np.median(x)) > 5 * stats.median_abs_deviation(x, scale="normal")
    ),
    "rest_share": lambda w, rest, task: (
        1 / (1 + np.sum(np.outer(w, w) * task) / np.sum(np.outer(w, w) * rest))
    ),
    "pattern_of": lambda w, cov: linalg.lstsq(
        (w @ linalg.cholesky(cov, True))[:, None], linalg.cholesky(cov)
    )[0][0],
    "predict_step": lambda erd, p, q: (np.array([1 - erd, erd]) @ [[p, 1 - p], [1 - q, q]])[1],
    "update_step": _posterior,
    "g_mean": lambda rest, task: stats.gmean([task.mean(), (~rest).mean()]),
    "run_sprt": lambda terms, upper, lower: next(
        (np.sign(total), n)
        for n, total in enumerate(terms.cumsum(), 1)
        if not lower < total < upper or n == len(terms)
    ),
    "balanced_bounds": lambda left, right, n: np.cumsum([left, right], axis=1)[:, n - 1],
    "normalise_rows": lambda x: stats.zscore(x, axis=1),
    "path_distance": lambda a, b, path: sum((a[i] - b[j]) ** 2 for i, j in path) ** 0.5,
    "f1": lambda said, truth: f1_score(truth, said),
    "residuals": lambda x: (
        (np.eye(len(x)) - 1 / len(x)) @ x @ (np.eye(x.shape[1]) - 1 / x.shape[1])
    ),
    "explained_share": lambda power, is_right: stats.pointbiserialr(is_right, power).statistic ** 2,
    "shrink": shrunk_covariance,
    "neutral_point": lambda left, right: left.mean() + (right.mean() - left.mean()) / 2,
    "valid_correct": lambda outcomes: np.mean(outcomes[outcomes != "abort"] == "hit"),
    "minus_baseline": lambda x, rate: x - signal.lfilter([0, rate], [1, rate - 1], x),
    "news": lambda x, r: signal.lfilter([1, -r], 1, x)[1:],
    "keep_apart": lambda times, gap: reduce(
        lambda kept, t: [*kept, t] if t - kept[-1] >= gap else kept, times, [times[0]]
    ),
    "share_answered": lambda triggers, cues, window: np.mean(
        np.searchsorted(triggers, cues + window, side="right") > np.searchsorted(triggers, cues)
    ),
    "blind_share": lambda triggers, seconds, window: np.mean(
        [((triggers - cue) % seconds <= window).any() for cue in np.arange(0.25, seconds, 0.5)]
    ),
    "switch_ons": lambda on, was_on: [
        k for k, (a, b) in enumerate(zip([was_on, *on], on, strict=False)) if b and not a
    ],
    "bits_a_minute": lambda accuracy, seconds, pause: (
        60 * (1 - stats.bernoulli(accuracy).entropy() / np.log(2)) / (seconds + pause)
    ),
    "correct_range": lambda hits, misses, aborts: (
        1 - (misses + aborts) / (hits + misses + aborts),
        1 - misses / (hits + misses + aborts),
    ),
    "count_false": lambda triggers, presses, early, window: len(
        set(triggers)
        - {
            each
            for each in triggers
            for press in presses
            if press - early <= each <= press + window
        }
    ),
    "still_fresh": lambda times, now, limit: times[np.searchsorted(times, now - limit) :],
    "pulse_times": lambda marker, sfreq: [
        t / sfreq for t, code in enumerate(marker) if code and code != [0, *marker][t]
    ],
    "count_lost": lambda counter: np.ptp(np.unwrap(counter, period=256)) + 1 - len(counter),
    "holm": lambda p: multipletests(p, method="holm")[1],
    "my_filter": signal.lfilter,
    "my_csp": lambda rest, task: linalg.eigh(task, rest)[1].T,
    "my_forward_filter": forward_filter,
    "my_clearest_step": lambda state, before, after: (
        before + np.correlate(state, np.repeat([-1 / before, 1 / after], [before, after])).argmax()
    ),
    "my_btsprt": _sprt_of_gaussians,
    "my_dtw": lambda a, b, radius: dtw_distances(a, b, radius=radius).item(),
    "my_anova_f": _statsmodels_f,
    "my_lda": lambda left, right, new: (
        LinearDiscriminantAnalysis(priors=[0.5, 0.5])
        .fit(np.vstack([left, right]), np.repeat([0, 1], [len(left), len(right)]))
        .decision_function(new)
    ),
    "my_cursor": _path_of_the_task,
    "my_power_change": _changes_by_pandas,
}
BORROWED = {
    "my_forward_filter": "erdlab's own forward_filter",
    "my_dtw": "erdlab's own dtw_distances",
    "my_cursor": "erdlab's own Cursor",
    "my_filter": "scipy's own lfilter",
    "my_lda": "sklearn's own",
}


@pytest.mark.parametrize("name", EXERCISES)
def test_accepts_the_revealed_solution_and_an_independent_one(name):
    namespace = {"np": np}
    exec(solution(name).message, namespace)
    assert check(namespace[name]).status == "correct"
    feedback = check(named(name, OTHER_ANSWERS[name]))
    if name in BORROWED:  # which is said only of right values
        assert feedback.status == "wrong" and BORROWED[name] in feedback.message
    else:
        assert feedback.status == "correct"


@pytest.mark.parametrize("name", EXERCISES)
def test_each_typical_mistake_gets_its_own_message(name):
    assert len(EXERCISES[name].mistakes) >= 2 and hint(name).message
    for message, mistake in EXERCISES[name].mistakes.items():
        feedback = check(named(name, mistake))
        diagnosis, example = feedback.message.split("\n")
        assert (feedback.status, diagnosis) == ("wrong", message) and example.startswith("For ")


@pytest.mark.parametrize("name", EXERCISES)
def test_unsolved_and_broken_answers_do_not_raise(name):
    assert check(named(name, lambda *_: None)).status == "unsolved"
    for answer in (
        lambda *_: 1 / 0,
        lambda *_: "text",
        lambda *_: np.nan,
        lambda *_: [[1], [1, 2]],
        lambda *_: 0,
    ):
        assert check(named(name, answer)).status == "wrong"


@pytest.mark.parametrize("name", EXERCISES)
def test_a_print_in_place_of_return_is_named_and_shown_once(name, capsys):
    feedback = check(named(name, lambda *_: print("result")))
    assert feedback.status == "wrong" and "`return` in place of `print`" in feedback.message
    assert capsys.readouterr().out == "result\n"


def test_boundary_cases_catch_a_wrap_and_a_strict_comparison():
    wraps = named(
        "count_activations", lambda on: sum(on[t] and not on[t - 1] for t in range(len(on)))
    )
    assert "wrap" in check(wraps).message
    for upper_slack, lower_slack in ((1e-9, 0), (0, 1e-9)):
        strict = named(
            "run_sprt",
            lambda terms, upper, lower, a=upper_slack, b=lower_slack: OTHER_ANSWERS["run_sprt"](
                terms, upper + a, lower - b
            ),
        )
        assert check(strict).status == "wrong"


def test_only_a_correct_answer_is_put_to_work(capsys):
    right = named("my_filter", EXERCISES["my_filter"].solution)
    assert yours_or_ours(right).__wrapped__ is right
    assert "your own" in capsys.readouterr().out
    wrong = named("my_filter", lambda b, a, x: x)
    assert yours_or_ours(wrong) is EXERCISES["my_filter"].solution
    assert "stands in" in capsys.readouterr().out


def test_the_lessons_set_exactly_these_exercises():
    scripts = (Path(__file__).parents[2] / "notebooks" / "text").glob("*.py")
    used = [
        name
        for path in scripts
        for name in re.findall(r"^check\((\w+)\)", path.read_text("utf-8"), re.MULTILINE)
    ]
    assert sorted(used) == sorted(EXERCISES)


def test_a_learners_text_stays_text():
    assert "<img" not in check(named("holm", lambda p: "<img src=x>"))._repr_html_()
    with pytest.raises(InputError, match="no exercise"):
        check(len)
