"""Answers as students write them: what they are told, and what the lesson then gets."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from erdlab.exercises import check, yours_or_ours
from erdlab.exercises.checking import EXERCISES

FILTER = """def my_filter(b, a, x):
    y = np.zeros(len(x))
    for t in range({start}, len(x)):
        y[t] = b[0]*x[t] + b[1]*x[t-1] + b[2]*x[t-2] - a[1]*y[t-1] - a[2]*y[t-2]
    return y"""
FORWARD = """def my_forward_filter(y, var_rest, var_erd, p, q):
    belief, beliefs = {start}, []
    for sample in y:
        prior = q * belief + (1 - p) * (1 - belief)
        odds = prior / (1 - prior) * (var_rest / var_erd) ** 0.5
        odds *= np.exp(sample**2 / 2 * (1 / var_rest - 1 / var_erd))
        belief = odds / (1 + odds)
        beliefs.append(belief)
    return {result}"""
STEP = """def my_clearest_step(state, n_before, n_after):
    best = -9
    for t in range(n_before, len(state) - n_after + 1):
        step = state[t : t + n_after].mean() - state[t - n_before : t].mean()
        if step >= best:
            best, at = step, t
    return at"""
WRONG = [
    (FILTER.format(start=0), "x[t - 1] is x[-1]"),
    (FILTER.format(start=2), "first two outputs"),
    ("def my_filter(b, a, x): return np.convolve(x, b)[:len(x)]", "feedback is missing"),
    (FORWARD.format(start=0.5, result="beliefs"), "starts at 0.5"),
    (FORWARD.format(start=0, result="beliefs"), "starts at 0."),
    (FORWARD.format(start="(1 - p) / (2 - p - q)", result="belief"), "only the last"),
    (STEP, "return the first"),
    ("def my_csp(r, t): return np.linalg.eigh(r)[1][:, ::-1].T", "rest alone"),
    ("def time_until_on(on, sfreq): return np.where(on)[0][0] / sfreq", "on = [False], sfreq = 4, the answer is 0.25, but yours raised IndexError"),
    ("def time_until_on(on, sfreq):\n    if on.any(): return on.argmax() / sfreq", "returned nothing"),
    ("def power_change(r, t): return 100 * np.mean(t**2) / np.mean(r**2)", "minus 100"),
    ("def count_activations(on): return np.sum(np.diff(on) == 1)", "switching off as well"),
    ("def count_activations(on): return np.sum(on[1:] > on[:-1]) + 1", "too large by 1"),
    ("def g_mean(r, t): return 100 * np.sqrt(t.mean() * (1 - r.mean()))", "100 times"),
    ("def news(x, r): return r * x[:-1] - x[1:]", "wrong sign"),
    ("def news(x, r): return x - r * np.roll(x, 1)", "length is 2 and not 1"),
    ("def update_step(b, y, r, e): return 0.2", "the answer is"),
]  # fmt: skip


def defined(source):
    names = {"np": np}
    exec(source, names)
    return names[source[4 : source.index("(")]]


@pytest.mark.parametrize(("source", "words"), WRONG, ids=[words for _, words in WRONG])
def test_a_plausible_wrong_answer_is_named_beside_a_small_input(source, words):
    feedback = check(defined(source))
    assert feedback.status == "wrong" and words in feedback.message
    assert "For " in feedback.message and "an array of shape" not in feedback.message


@pytest.mark.parametrize("name", EXERCISES)
def test_an_answer_that_raises_is_shown_an_input_that_can_be_typed(name):
    message = check(defined(f"def {name}(*arguments): return {{}}['k']")).message
    assert "the answer is" in message and "raised KeyError" in message
    assert "an array of shape" not in message


def test_values_that_would_print_alike_are_told_apart():
    rounded = "def predict_step(e, p, q): return (q * e + (1 - p) * (1 - e)) * (1 + 5e-6)"
    assert "has 0.200001 in place of 0.2." in check(defined(rounded)).message


@pytest.mark.parametrize("step", [0.1, 0.01, 0.001])
@pytest.mark.parametrize("comparison", ["<", "<="])
def test_counting_on_a_fine_grid_is_right(step, comparison):
    source = f"""def blind_share(triggers, seconds, window):
    waits = (triggers[:, None] - np.arange(0, seconds, {step})) % seconds
    return (waits {comparison} window).any(axis=0).mean()"""
    assert check(defined(source)).status == "correct"


CHALLENGES = [name for name, task in EXERCISES.items() if task.kind == "challenge"]


@pytest.mark.parametrize("name", CHALLENGES)
def test_an_accepted_answer_reaches_the_lesson_in_the_solutions_types(name, capsys):
    task = EXERCISES[name]

    def answer(*arguments):
        result = np.asarray(task.solution(*arguments), dtype=float).tolist()
        arguments[0][...] = 0  # and it spoils its input
        return result

    answer.__name__ = name
    case = task.cases(np.random.default_rng(1))[-1]
    before = case[0].copy()
    got, wanted = yours_or_ours(answer)(*case), task.solution(*case)
    assert type(got) is type(wanted) and np.asarray(got).dtype == np.asarray(wanted).dtype
    assert np.array_equal(got, wanted) and np.array_equal(case[0], before)
    assert capsys.readouterr().out == f"This is your own {name} at work.\n"


@pytest.mark.parametrize("fault", ["raises", "rounds"])
def test_an_answer_that_fails_on_the_eeg_gives_way_to_ours_with_one_note(fault, capsys):
    def my_filter(b, a, x):
        y = EXERCISES["my_filter"].solution(b, a, x)
        return y.round(9) if fault == "rounds" else np.zeros(100)[np.arange(len(x))] + y

    b, a, volts = [0.1, 0, -0.1], [1, -1.6, 0.8], 1e-5 * np.sin(np.arange(800))
    function = yours_or_ours(my_filter)
    for _ in range(2):
        assert np.allclose(function(b, a, volts), lfilter(b, a, volts), rtol=0, atol=1e-15)
    assert capsys.readouterr().out.count("fails on these data") == 1


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("g_mean", np.square, "square"),
        ("predict_step", np.sqrt, "square root"),
        ("my_anova_f", np.reciprocal, "upside down"),
        (
            "minus_baseline",
            lambda right: 2 * right + 1,
            "2 times the right one, and then too large",
        ),
        ("minus_baseline", lambda right: right[::-1], "opposite order"),
        ("minus_baseline", lambda right: np.append(0, right[:-1]), "one place too late"),
        ("my_cursor", lambda right: np.append(0, right), "too many, at the start"),
        ("my_cursor", lambda right: right[-1], "axis is missing"),
        ("my_power_change", lambda right: right[:, None], "an axis too many"),
        ("shrink", np.ravel, "axis is missing"),
    ],
)
def test_an_answer_that_is_on_no_list_is_related_to_the_right_one(name, change, words):
    def answer(*arguments):
        return change(EXERCISES[name].solution(*arguments))

    answer.__name__ = name
    assert words in check(answer).message


def test_a_long_input_is_cut_down_to_one_that_can_be_worked_by_hand():
    def my_power_change(power, quick, slow):
        right = EXERCISES["my_power_change"].solution(power, quick, slow)
        return right + (quick == 0.4) * np.arange(len(power))

    assert re.search(r"For power = \[[\d.]{1,3}, [\d.]{1,3}\]", check(my_power_change).message)


def test_an_unsolved_exercise_that_the_answer_calls_is_pointed_to():
    answer = defined("def my_forward_filter(y, r, e, p, q): return [predict_step(0, p, q) * 2]")
    exec("def predict_step(erd, p, q): ...", answer.__globals__)
    assert "calls predict_step" in check(answer).message
    answer.__globals__["predict_step"] = EXERCISES["predict_step"].solution
    assert "calls predict_step" not in check(answer).message


def test_scipys_filter_is_not_writing_one():
    def my_filter(b, a, x):
        return lfilter(b, a, x)

    assert "lfilter" in check(my_filter).message and check(my_filter).status == "wrong"


def test_the_clearest_step_need_not_be_upward():
    source = STEP.replace(">=", ">")
    assert check(defined(source)).status == "correct"
    assert check(defined(source.replace("best = -9", "best = at = 0"))).status == "wrong"


@pytest.mark.parametrize("number", ["float", "Fraction"])
def test_ties_that_only_rounding_breaks_cost_a_right_answer_nothing(number, capsys):
    source = f"""def my_clearest_step(state, n_before, n_after):
    from fractions import Fraction
    mean = lambda values: {number}(values.sum()) / len(values)
    moments = range(n_before, len(state) - n_after + 1)
    return max(moments, key=lambda t: mean(state[t : t + n_after]) - mean(state[t - n_before : t]))"""
    step = yours_or_ours(defined(source))
    for state in np.random.default_rng(0).integers(0, 3, (300, 40)) / 2:
        assert step(state, 5, 15) == EXERCISES["my_clearest_step"].solution(state, 5, 15)
    assert "fails" not in capsys.readouterr().out
