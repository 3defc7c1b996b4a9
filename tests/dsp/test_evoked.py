import numpy as np

from mibci.dsp.evoked import average, clean, peak

TRIALS = np.array([[2, 4, 100, 6], [90, -81, 1, 1], [0, 0, 0, 0], [4, 8, 2, 0]])


def test_artifacts_are_replaced_and_bad_trials_dropped_as_worked_by_hand():
    np.testing.assert_array_equal(clean(TRIALS), [[2, 4, 4, 6], [np.nan] * 4, [np.nan] * 4, [4, 8, 2, 0]])
    np.testing.assert_array_equal(average(TRIALS), [0, 3, 0, 0])


def test_each_channel_is_judged_alone_and_one_without_trials_is_nan_and_not_zero():
    trials = np.stack([TRIALS, TRIALS[[1, 2, 1, 2]], TRIALS[[3, 3, 3, 3]]], axis=1)
    np.testing.assert_array_equal(average(trials), [[0, 3, 0, 0], [np.nan] * 4, [0, 4, -2, -4]])
    assert np.isnan(average(trials[:0])).all()


def test_without_a_threshold_only_flat_trials_go_and_the_baseline_can_be_a_span():
    np.testing.assert_allclose(average(TRIALS, None, slice(2)), np.array([96, -69, 103, 7]) / 3 - 4.5)


def test_a_peak_is_signed_and_the_earliest_of_equals():
    erp = np.array([[9, -3, -1, -1, -3, 9], [np.nan] * 6])
    np.testing.assert_array_equal(peak(erp, slice(1, 5), positive=True), [[-1, np.nan], [2, np.nan]])
    np.testing.assert_array_equal(peak(erp, slice(1, 5), positive=False), [[-3, np.nan], [1, np.nan]])
