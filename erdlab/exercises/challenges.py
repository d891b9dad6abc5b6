"""The challenges: each method's core algorithm. Each function is a solution."""

import numpy as np

from .checking import exercise
from .erd_lessons import predict_step, update_step


def _from_the_third_sample(b: np.ndarray, a: np.ndarray, x: np.ndarray) -> np.ndarray:
    inputs = np.convolve(x, b)[: len(x)]
    inputs[:2] = 0
    return my_filter(np.array([1.0, 0, 0]), a, inputs)


@exercise(
    kind="challenge",
    cases=lambda rng: [
        (np.array([1.0, 2, 3]), np.array([1.0, 0.5, 0.25]), np.array([1.0, 0, 0, 0, 0, 4])),
        (np.array([0.1, 0, -0.1]), np.array([1.0, -1.6, 0.8]), rng.normal(size=30)),
        (np.array([1.0, 2, 3]), np.array([1.0, 0.5, 0.25]), np.array([1.0, 0, 4])),
        (np.array([1.0, 2, 3]), np.array([1.0, 0.5, 0.25]), np.array([2.0])),
    ],
    hint="Keep four numbers, all 0 at first: the last two inputs and the last two outputs. For "
    "each sample, compute the formula, and then move the four along.",
    mistakes={
        "The feedback has the wrong sign: the formula subtracts the two earlier outputs.": (
            lambda b, a, x: my_filter(b, -a, x)
        ),
        "The feedback is missing. Each output also uses the two outputs before it.": (
            lambda b, a, x: my_filter(b, 0 * a, x)
        ),
        "The first two outputs are missing. Compute them too, with 0 for what came before.": _from_the_third_sample,
        "At t = 0, x[t - 1] is x[-1], the last sample, which lies in the future. Use 0 there.": (
            lambda b, a, x: my_filter(
                np.array([1.0, 0, 0]), a, b[0] * x + b[1] * np.roll(x, 1) + b[2] * np.roll(x, 2)
            )
        ),
    },
    ready_made=("scipy.signal",),
)
def my_filter(b: np.ndarray, a: np.ndarray, x: np.ndarray) -> np.ndarray:
    x = np.concatenate([[0, 0], x])  # two samples of silence before the start
    y = np.zeros(len(x))
    for t in range(2, len(x)):
        from_inputs = b[0] * x[t] + b[1] * x[t - 1] + b[2] * x[t - 2]
        from_outputs = a[1] * y[t - 1] + a[2] * y[t - 2]
        y[t] = from_inputs - from_outputs
    return y[2:]


def _covariance(rng: np.random.Generator, size: int, n_samples: int) -> np.ndarray:
    return np.cov(rng.normal(size=(size, n_samples)))


def _directions(filters: np.ndarray) -> np.ndarray:
    """A filter's size and sign are arbitrary, so divide each by its largest weight."""
    peaks = np.take_along_axis(filters, np.abs(filters).argmax(axis=1)[:, None], axis=1)
    return filters / np.where(peaks == 0, 1, peaks)


def _rotation_only(cov_rest: np.ndarray, cov_task: np.ndarray) -> np.ndarray:
    variances, directions = np.linalg.eigh(cov_rest + cov_task)
    colour = directions @ np.diag(np.sqrt(variances)) @ directions.T
    return my_csp(cov_rest, cov_task) @ colour


@exercise(
    kind="challenge",
    cases=lambda rng: [
        (np.array([[4.0, 1], [1, 2]]), np.array([[1.0, 0], [0, 3]])),
        *[(_covariance(rng, n, 12), _covariance(rng, n, 12)) for n in (2, 3, 5)],
    ],
    hint="np.linalg.eigh returns eigenvalues from small to large, and eigenvectors as columns. "
    "The filters are rotation.T @ whiten, with the rows reversed.",
    mistakes={
        "The filters are right but in reverse: eigh sorts from small to large.": (
            lambda rest, task: my_csp(rest, task)[::-1]
        ),
        "Your filters are columns. Transpose, so that each row is one.": (
            lambda rest, task: my_csp(rest, task).T
        ),
        "Those are the rotation's directions. A filter must whiten first: multiply by that matrix.": (
            _rotation_only
        ),
        "Those are the eigenvectors of rest alone. Whiten with the sum of both covariances first.": (
            lambda rest, task: np.linalg.eigh(rest)[1].T[::-1]
        ),
    },
    canonical=_directions,
)
def my_csp(cov_rest: np.ndarray, cov_task: np.ndarray) -> np.ndarray:
    variances, directions = np.linalg.eigh(cov_rest + cov_task)
    whiten = directions @ np.diag(1 / np.sqrt(variances)) @ directions.T
    _, rotation = np.linalg.eigh(whiten @ cov_rest @ whiten.T)
    filters = rotation.T @ whiten
    return filters[::-1]  # eigh sorts from small to large


def _stays_swapped(y: np.ndarray, rest: float, erd: float, p: float, q: float) -> np.ndarray:
    return my_forward_filter(y, rest, erd, q, p)


def _as_deviations(y: np.ndarray, rest: float, erd: float, p: float, q: float) -> np.ndarray:
    return my_forward_filter(y, rest**2, erd**2, p, q)


def _by_steps(
    belief: float, y: np.ndarray, rest: float, erd: float, p: float, q: float
) -> list[float]:
    history = []
    for sample in y:
        belief = update_step(predict_step(belief, p, q), sample, rest, erd)
        history.append(belief)
    return history


def _without_memory(y: np.ndarray, rest: float, erd: float, p: float, q: float) -> np.ndarray:
    return np.array([my_forward_filter(np.array([sample]), rest, erd, p, q)[0] for sample in y])


@exercise(
    kind="challenge",
    cases=lambda rng: [
        (np.array([2.1, 0.3, -0.2, 0.1]), 4.0, 0.25, 0.95, 0.8),
        (rng.normal(size=20), 2.0, 0.5, 0.7, 0.99),
        (np.array([0.0]), 9.0, 1.0, 0.9, 0.6),
    ],
    hint="Start with belief = (1 - p) / (2 - p - q). For each sample, do exercise 1 and then "
    "exercise 2, and keep the result: it is both the output and the next sample's belief.",
    mistakes={
        "That is the probability of rest. Return that of ERD.": (
            lambda *arguments: 1 - my_forward_filter(*arguments)
        ),
        "p and q are swapped: p is for staying at rest, q for staying in ERD.": _stays_swapped,
        "That is only the last belief. Keep the belief after each sample, and return them all.": (
            lambda *arguments: my_forward_filter(*arguments)[-1]
        ),
        "The belief starts at 0.5. Start it at (1 - p) / (2 - p - q).": (
            lambda *arguments: _by_steps(0.5, *arguments)
        ),
        "The belief starts at 0. Start it at (1 - p) / (2 - p - q).": (
            lambda *arguments: _by_steps(0.0, *arguments)
        ),
        "Every sample starts afresh. Carry the updated belief on to the next one.": _without_memory,
        "You used the variances as standard deviations. norm.pdf wants their square roots.": (
            _as_deviations
        ),
    },
)
def my_forward_filter(
    y: np.ndarray, var_rest: float, var_erd: float, p: float, q: float
) -> np.ndarray:
    belief = (1 - p) / (2 - p - q)
    history = []
    for sample in y:
        prior = q * belief + (1 - p) * (1 - belief)
        erd = prior * np.exp(-(sample**2) / (2 * var_erd)) / np.sqrt(var_erd)
        rest = (1 - prior) * np.exp(-(sample**2) / (2 * var_rest)) / np.sqrt(var_rest)
        belief = erd / (erd + rest)
        history.append(belief)
    return np.array(history)


def _is_as_clear(answer: int, state: np.ndarray, n_before: int, n_after: int) -> bool:
    def step(t: int) -> float:
        return state[t : t + n_after].mean() - state[t - n_before : t].mean()

    tied = [t for t in range(n_before, len(state) - n_after + 1) if np.array_equal(t, answer)]
    return any(step(t) > step(my_clearest_step(state, n_before, n_after)) - 1e-9 for t in tied)


@exercise(
    kind="challenge",
    is_tied=_is_as_clear,
    cases=lambda rng: [
        (np.array([1.0, 0.5, 0.25, 0.125, 0.125, 0]), 1, 2),
        (np.array([0.0, 0, 1, 0, 0, 1, 1, 1, 0, 0]), 2, 3),
        (np.array([0.0, 0, 1, 1, 1, 0.5, 0]), 2, 3),
        (np.array([1.0, 1, 1, 0, 1, 1]), 1, 2),
        (np.array([0.0, 1, 1, 0, 1, 1, 0]), 1, 2),
        *[(rng.random(40), 3, 9) for _ in range(4)],
    ],
    hint="Loop over t in range(n_before, len(state) - n_after + 1). The step at t is "
    "state[t : t + n_after].mean() - state[t - n_before : t].mean().",
    mistakes={
        "That is the place in your list of candidates. Add n_before to get the place in `state`.": (
            lambda state, before, after: my_clearest_step(state, before, after) - before
        ),
        "That is the clearest step down. Subtract what comes before from what comes after.": (
            lambda state, before, after: my_clearest_step(-state, before, after)
        ),
        "Of equal steps, return the first: replace the best one only by a larger one.": (
            lambda state, before, after: len(state) - my_clearest_step(-state[::-1], after, before)
        ),
        "The last moment with a whole window after it is a candidate too.": (
            lambda state, before, after: my_clearest_step(state[:-1], before, after)
        ),
    },
)
def my_clearest_step(state: np.ndarray, n_before: int, n_after: int) -> int:
    moments = range(n_before, len(state) - n_after + 1)
    steps = []
    for t in moments:
        before = state[t - n_before : t].mean()
        after = state[t : t + n_after].mean()
        steps.append(after - before)
    return moments[np.argmax(np.round(steps, 9))]  # so that rounding errors break no tie


def _two_steps(z: float, bound: float) -> tuple:
    """A trial that can be worked by hand: each step's evidence is 2 z."""
    means = np.array([[[1.0], [1.0]], [[-1.0], [-1.0]]])
    return np.full((2, 1), z), means, np.ones((2, 2, 1, 1)), bound, -bound


def _trial(rng: np.random.Generator, side: int, bound: float) -> tuple:
    means = np.array([0.3, -0.3])[:, None, None] + rng.normal(0, 0.1, (2, 30, 2))
    covariances = np.array([_covariance(rng, 2, 25) for _ in range(2 * 30)]).reshape(2, 30, 2, 2)
    z = means[side] + rng.normal(size=(30, 2))
    return z, means, covariances, bound, -0.7 * bound


@exercise(
    kind="challenge",
    cases=lambda rng: [
        *[_two_steps(z, bound) for z in (1.0, -1.0) for bound in (1.0, 9.0)],
        *[_trial(rng, side, bound) for bound in (3, 6, 900) for side in (0, 1)],
    ],
    hint="Step i's evidence is multivariate_normal.logpdf(z[i], means[0, i], covariances[0, i]) "
    "minus the same with [1, i]. Then go on as in exercise 1.",
    mistakes={
        "The hands are swapped. The evidence is left, [0], minus right, [1].": (
            lambda z, means, covariances, *bounds: my_btsprt(
                z, means[::-1], covariances[::-1], *bounds
            )
        ),
        "The count is one short: after the first segment, one has been used.": (
            lambda *arguments: np.subtract(my_btsprt(*arguments), (0, 1))
        ),
        "You use the first step's Gaussians throughout. Step i has its own, at [0, i] and [1, i].": (
            lambda z, means, covariances, *bounds: my_btsprt(
                z, means[:, [0] * len(z)], covariances[:, [0] * len(z)], *bounds
            )
        ),
        "You never stop early. Add logarithms (logpdf, not pdf), and stop at the first crossing.": (
            lambda z, means, covariances, *_: my_btsprt(z, means, covariances, np.inf, -np.inf)
        ),
    },
)
def my_btsprt(
    z: np.ndarray, means: np.ndarray, covariances: np.ndarray, upper: float, lower: float
) -> tuple[int, int]:
    from scipy.stats import multivariate_normal

    total = 0.0
    for i, segment in enumerate(z):
        if_left = multivariate_normal.logpdf(segment, means[0, i], covariances[0, i])
        if_right = multivariate_normal.logpdf(segment, means[1, i], covariances[1, i])
        total += if_left - if_right
        if total >= upper or total <= lower:
            break
    decision = 1 if total > 0 else -1
    return decision, i + 1


@exercise(
    kind="challenge",
    cases=lambda rng: [
        *[(np.array([0.0, 3, 0, 0]), np.array([0.0, 0, 3, 2]), radius) for radius in (0, 1)],
        (np.array([0.0, 0, 3, 1, 0, 0]), np.array([0.0, 3, 1, 0, 0, 2]), 1),
        *[(rng.normal(size=12), rng.normal(size=12), radius) for radius in (0, 1, 2, 3, 20)],
        *[(np.roll(np.eye(9)[2], k), np.roll(np.eye(9)[5], -k), 3) for k in (0, 3)],
    ],
    hint="Make D one row and one column larger than the series, full of np.inf, with D[0, 0] = 0. "
    "Fill it row by row, skipping the cells where abs(i - j) > radius.",
    mistakes={
        "That is the last D. Take its root.": lambda a, b, radius: my_dtw(a, b, radius) ** 2,
        "You ignore the band. Leave the cells with abs(i - j) > radius at infinity.": (
            lambda a, b, radius: my_dtw(a, b, len(a))
        ),
        "The band is too narrow: samples exactly `radius` apart may still be matched.": (
            lambda a, b, radius: my_dtw(a, b, radius - 1)
        ),
    },
)
def my_dtw(a: np.ndarray, b: np.ndarray, radius: int) -> float:
    D = np.full((len(a) + 1, len(b) + 1), np.inf)
    D[0, 0] = 0
    for i in range(1, len(a) + 1):
        for j in range(1, len(b) + 1):
            if abs(i - j) <= radius:
                cheapest_way_here = min(D[i - 1, j], D[i, j - 1], D[i - 1, j - 1])
                D[i, j] = (a[i - 1] - b[j - 1]) ** 2 + cheapest_way_here
    return float(np.sqrt(D[-1, -1]))


def _one_way_f(scores: np.ndarray) -> float:
    return len(scores) * scores.mean(axis=0).var(ddof=1) / scores.var(axis=0, ddof=1).mean()


@exercise(
    kind="challenge",
    cases=lambda rng: [
        (np.array([[1.0, 3], [2, 6]]),),
        *[
            (rng.normal(size=(n, k)) + 2 * rng.normal(size=(n, 1)) + np.arange(k),)
            for n, k in ((5, 3), (2, 2), (4, 7))
        ],
    ],
    hint="n, k = scores.shape. The level means are scores.mean(axis=0), and the residuals are those of exercise 2.",
    mistakes={
        "The differences between people are counted as noise. Use the residuals of exercise 2.": (
            _one_way_f
        ),
        "The factor n is missing: each level's mean rests on n scores.": (
            lambda scores: my_anova_f(scores) / len(scores)
        ),
        "Divide each sum of squares by its degrees of freedom.": (
            lambda scores: my_anova_f(scores) / (len(scores) - 1)
        ),
    },
)
def my_anova_f(scores: np.ndarray) -> float:
    n, k = scores.shape
    level_effects = scores.mean(axis=0) - scores.mean()
    residuals = scores - scores.mean(axis=1, keepdims=True) - level_effects
    spread_of_levels = n * np.sum(level_effects**2) / (k - 1)
    spread_of_noise = np.sum(residuals**2) / ((k - 1) * (n - 1))
    return float(spread_of_levels / spread_of_noise)


def _two_clouds(rng: np.random.Generator, n_left: int, n_right: int, size: int) -> tuple:
    mixing = rng.normal(size=(size, size))
    left, right, new = (rng.normal(size=(n, size)) @ mixing for n in (n_left, n_right, 5))
    return left + 2, right + 3, new + 2.5


@exercise(
    kind="challenge",
    cases=lambda rng: [
        (np.array([[0.0, 0], [2, 0]]), np.array([[3.0, 0], [3, 4]]), np.array([[0.0, 1], [4, 5]])),
        _two_clouds(rng, 9, 9, 2),
        _two_clouds(rng, 6, 15, 3),
    ],
    hint="Stack left - its mean and right - its mean; the scatter is that array's transpose times "
    "itself. np.linalg.solve(scatter, difference of the means) gives w.",
    mistakes={
        "The sign is flipped: a positive score should mean right.": (
            lambda left, right, new: -my_lda(left, right, new)
        ),
        "You used the difference of the means as w. Solve with the scatter matrix first.": (
            lambda left, right, new: (
                (new - (left.mean(0) + right.mean(0)) / 2) @ (right.mean(0) - left.mean(0))
            )
        ),
        "The boundary passes through zero. Subtract the point midway between the means first.": (
            lambda left, right, new: my_lda(left, right, new) - my_lda(left, right, 0 * new)
        ),
    },
    canonical=lambda scores: scores / (np.abs(scores).max() or 1),
    ready_made=("sklearn",),
)
def my_lda(left: np.ndarray, right: np.ndarray, new: np.ndarray) -> np.ndarray:
    mean_left = left.mean(axis=0)
    mean_right = right.mean(axis=0)
    deviations = np.vstack([left - mean_left, right - mean_right])
    scatter = deviations.T @ deviations
    w = np.linalg.solve(scatter, mean_right - mean_left)
    midpoint = (mean_left + mean_right) / 2
    return (new - midpoint) @ w


@exercise(
    kind="challenge",
    cases=lambda rng: [
        (np.array([1.0, 1, -3, 1]), 0.5, 1.0, 1.0),
        (np.array([-1.0, -4, 2, 9]), 0.25, 2.0, 1.5),
        (rng.normal(size=12), 0.1, 0.5, 1.0),
    ],
    hint="Keep a position, at first 0. While its size is under `distance`, add gain * c * interval, "
    "and clip it to ±distance. Store it after every step.",
    mistakes={
        "The cursor runs through the target. Once it touches one, it stays there.": (
            lambda control, interval, gain, distance: np.cumsum(control) * gain * interval
        ),
        "The cursor leaves the target again. The trial is over at the first touch.": (
            lambda control, interval, gain, distance: np.clip(
                np.cumsum(control) * gain * interval, -distance, distance
            )
        ),
        "A velocity moves the cursor by velocity × time. Multiply by the interval.": (
            lambda control, interval, gain, distance: my_cursor(control, 1, gain, distance)
        ),
    },
)
def my_cursor(control: np.ndarray, interval: float, gain: float, distance: float) -> np.ndarray:
    position = 0.0
    path = []
    for c in control:
        if abs(position) < distance:
            position += gain * c * interval
            position = min(max(position, -distance), distance)
        path.append(position)
    return np.array(path)


@exercise(
    kind="challenge",
    cases=lambda rng: [
        (np.array([4.0, 4, 1, 1, 4]), 0.5, 0.25),
        (np.array([1.0, 900, 1, 1e-4, 1e-4, 1e-4]), 0.9, 0.1),
        (rng.exponential(size=20), 0.4, 0.02),
    ],
    hint="Start with smooth = power[0] and baseline = np.log(power[0]). In the loop, do the three "
    "numbered steps in their order, and store the change.",
    mistakes={
        "The sign is flipped: a drop in power is a negative change.": (
            lambda power, quick, slow: -my_power_change(power, quick, slow)
        ),
        "The two rates are swapped: `quick` smooths the power, and `slow` moves the baseline.": (
            lambda power, quick, slow: my_power_change(power, slow, quick)
        ),
        "The baseline never moves. After each step, add slow × change to it.": (
            lambda power, quick, slow: my_power_change(power, quick, 0)
        ),
    },
)
def my_power_change(power: np.ndarray, quick: float, slow: float) -> np.ndarray:
    smooth = power[0]
    baseline = np.log(power[0])
    changes = []
    for value in power:
        smooth += quick * (value - smooth)
        change = np.clip(np.log(smooth) - baseline, -2, 2)
        baseline += slow * change
        changes.append(change)
    return np.array(changes)
