import numpy as np
import pytest

from strategies.evaluation.curves import Band, resample


def test_the_two_areas_of_eleven_parallel_curves():
    # Curve i rises from i/100 to 0.6 + i/100 by step 100, and stays there until step 400.
    curves = [np.array([0, 0.6, 0.6]) + i / 100 for i in range(11)]
    band = Band.of(np.array([0.0, 100, 400]), curves)
    assert band.median_area == pytest.approx((100 * 0.35 + 300 * 0.65) / 400)
    assert band.spread_area == pytest.approx(0.09 - 0.01)


def test_a_run_with_no_model_yet_counts_as_zero():
    band = Band.of(np.array([0.0, 1]), [np.array([np.nan, 0.8])])
    assert band.median_area == pytest.approx(0.4)


def test_a_curve_is_never_carried_back_before_its_first_value():
    steps, values = np.array([0.0, 10, 20]), np.array([np.nan, 0.2, 0.4])
    moved = resample(steps, values, np.array([5.0, 15, 30]))
    assert moved == pytest.approx([np.nan, 0.3, 0.4], nan_ok=True)
