"""Lost samples and backlogs, told from the ways in which real programs stamp and send."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from erdlab.live._timing import _Arrivals, _LossFinder
from erdlab.live.sources import Chunk

SFREQ = 250


def received(n_in_packet, stamping, *, late=0.0, lost=0, slow=0.0, jitter=0.0, seed=0):
    """Send 30 s of counting samples, with a fault at 10 s. Return them as found, and their ages."""
    rng, finder, arrivals = np.random.default_rng(seed), _LossFinder(SFREQ), _Arrivals(0.0)
    samples = np.delete(np.arange(30 * SFREQ), range(2500, 2500 + lost))
    found, ages, now = [], [], 0.0
    for part in np.split(samples[:2500], 2500 // n_in_packet) + np.array_split(
        samples[2500:], len(samples[2500:]) // n_in_packet
    ):
        recorded = part / SFREQ * (1 + slow)
        sent = max(now, recorded[-1] + rng.uniform(0, jitter) + late * (part[0] == 2500))
        for look in np.arange(now + 0.05, sent, 0.05):
            arrivals.note(look, np.empty(0))
        now = sent
        stamps = {
            "when recorded": recorded,
            "a second behind": recorded - 1,
            "by the packet": sent - np.arange(len(part))[::-1] / SFREQ,
            "when sent": np.full(len(part), sent),
        }[stamping]
        arrivals.note(now, stamps)
        data, times = finder.filled(Chunk(part[None].astype(float), stamps), arrivals.pause)
        found.append(data[0])
        ages.append(now - times - arrivals.lag - arrivals.pause)
    return np.concatenate(found), np.concatenate(ages)


each_stamping = st.sampled_from(["when recorded", "a second behind", "by the packet", "when sent"])


@given(
    n_in_packet=st.sampled_from([10, 50, 250]),
    stamping=each_stamping,
    late=st.sampled_from([0, 0.05, 0.2, 0.4]),
    slow=st.sampled_from([0, 0.005, -0.005]),
    jitter=st.sampled_from([0, 0.03]),
    seed=st.integers(0, 9),
)
def test_a_healthy_stream_has_no_gap_and_no_backlog(
    n_in_packet, stamping, late, slow, jitter, seed
):
    data, ages = received(n_in_packet, stamping, late=late, slow=slow, jitter=jitter, seed=seed)
    np.testing.assert_array_equal(data, np.arange(30 * SFREQ))
    if not (late and n_in_packet == 250):  # that is held back until the next packet
        assert ages[3 * SFREQ :].max() < 0.5


@pytest.mark.parametrize("stamping", ["when recorded", "by the packet", "when sent"])
def test_samples_that_come_three_seconds_late_are_old_and_not_lost(stamping):
    data, ages = received(10, stamping, late=3)
    assert np.isfinite(data).all() and ages[2500] == pytest.approx(3, abs=0.4) and ages[3400] < 0.1


@pytest.mark.parametrize(
    ("stamping", "lost", "jitter"),
    [("when recorded", 3, 0.02), ("by the packet", 100, 0.02), ("when sent", 500, 0.02)],
)
def test_a_loss_is_filled_in_its_place(stamping, lost, jitter):
    data, _ = received(10, stamping, lost=lost, jitter=jitter)
    gap = np.flatnonzero(np.isnan(data))
    assert gap[0] == 2500 and len(gap) == pytest.approx(lost, abs=0 if lost < 10 else 5)
    assert np.ptp(gap) == len(gap) - 1 and len(data) - len(gap) == 30 * SFREQ - lost
