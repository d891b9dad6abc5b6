"""The exercises of lessons 08 and 09. Each function is a solution."""

import numpy as np

from .checking import exercise


@exercise(
    cases=lambda rng: [
        (np.array([1.0, 2, 3, 7, 8, 6]), np.arange(6) > 2),
        (rng.normal(size=9), np.arange(9) % 3 == 0),
    ],
    hint="np.corrcoef(power, is_right) gives a 2 x 2 matrix. Square its entry [0, 1].",
    mistakes={
        "That is r. Square it.": lambda power, is_right: np.corrcoef(power, is_right)[0, 1],
        "That is the whole matrix. Take the entry [0, 1].": (
            lambda power, is_right: np.corrcoef(power, is_right) ** 2
        ),
    },
)
def explained_share(power: np.ndarray, is_right: np.ndarray) -> float:
    r = np.corrcoef(power, is_right)[0, 1]
    return float(r**2)


@exercise(
    cases=lambda rng: [
        (np.array([[4.0, 1], [1, 2]]), 0.5),
        (np.cov(rng.normal(size=(3, 9))), 0.1),
        (np.cov(rng.normal(size=(4, 9))), 1.0),
        (np.cov(rng.normal(size=(2, 9))), 0.0),
    ],
    hint="The mean variance is np.trace(covariance) / len(covariance), and the identity is np.eye(len(covariance)).",
    mistakes={
        "The identity needs the data's scale: multiply it by the mean variance.": (
            lambda cov, amount: (1 - amount) * cov + amount * np.eye(len(cov))
        ),
        "The total variance has grown. Multiply the covariance by 1 - amount.": (
            lambda cov, amount: cov + amount * np.trace(cov) / len(cov) * np.eye(len(cov))
        ),
        "You added the mean variance to every entry. It belongs on the diagonal only.": (
            lambda cov, amount: (1 - amount) * cov + amount * np.trace(cov) / len(cov)
        ),
    },
)
def shrink(covariance: np.ndarray, amount: float) -> np.ndarray:
    mean_variance = np.trace(covariance) / len(covariance)
    sphere = mean_variance * np.eye(len(covariance))
    return (1 - amount) * covariance + amount * sphere


@exercise(
    cases=lambda rng: [
        (np.array([1.0, 2, 3, 2, 1, 3]), np.array([6.0, 8])),
        (rng.normal(size=4), rng.normal(size=9)),
    ],
    hint="Take each target's mean first, then the mean of those two numbers.",
    mistakes={
        "Pooling lets the more frequent target pull the zero its way. Average the two means.": (
            lambda left, right: np.concatenate([left, right]).mean()
        ),
        "That is the gap between the targets. We want the point midway between them.": (
            lambda left, right: right.mean() - left.mean()
        ),
    },
)
def neutral_point(left_outputs: np.ndarray, right_outputs: np.ndarray) -> float:
    return float((left_outputs.mean() + right_outputs.mean()) / 2)


@exercise(
    cases=lambda rng: [
        (np.array(["hit"] * 3 + ["miss"] + ["abort"] * 4),),
        (np.array(["hit", "miss", "miss", "abort"]),),
        (np.array(["hit", "hit"]),),
        (np.array(["miss", "abort"]),),
    ],
    hint="hits = np.sum(outcomes == 'hit'). Divide by the number of trials that were not aborted.",
    mistakes={
        "You counted aborted trials as failures. PVC leaves them out.": (
            lambda outcomes: np.mean(outcomes == "hit")
        ),
        "Right, but erdlab keeps shares between 0 and 1: leave out the factor 100.": (
            lambda outcomes: 100 * valid_correct(outcomes)
        ),
    },
)
def valid_correct(outcomes: np.ndarray) -> float:
    hits = np.sum(outcomes == "hit")
    valid = np.sum(outcomes != "abort")
    return float(hits / valid)
