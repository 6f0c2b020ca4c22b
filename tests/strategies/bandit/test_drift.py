import numpy as np
import pytest

from strategies.bandit.drift import PageHinkley, Trial


def test_page_hinkley_by_hand():
    # The means are 1, 1, 2, 3, so m is −0.5, −1, 0.5, 3, and PH ends at 3 − (−1).
    assert PageHinkley().observe(np.array([1.0, 1, 4, 6]), alpha=0.5) == 4


def test_page_hinkley_in_chunks_matches_the_textbook_loop():
    errors = np.random.default_rng(0).exponential(np.repeat([1, 0.3, 2], 40))
    m, lowest, expected = 0, 0, []
    for t, error in enumerate(errors, start=1):
        m += error - errors[:t].mean() - 0.005
        lowest = min(lowest, m)
        expected.append(m - lowest)
    detector = PageHinkley()
    found = [detector.observe(chunk, 0.005) for chunk in errors.reshape(-1, 8)]
    assert found == pytest.approx(np.reshape(expected, (-1, 8)).max(axis=1))


def test_a_trial_fades_old_errors_and_waits_for_150_instances():
    trial = Trial()
    trial.observe(np.array([2.0, 1]), np.array([0.0, 1]))
    assert (trial.original, trial.alternate) == pytest.approx((4 * 0.995 + 1, 1))
    assert not trial.won
    trial.observe(np.zeros(148), np.zeros(148))
    assert trial.won
