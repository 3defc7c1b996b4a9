import sys

import numpy as np
import pytest

from mibci.data.trials import Layout
from mibci.errors import InputError
from mibci.features.erp import WINDOWS, Average, ErpFeatures
from mibci.features.erp.windows import window_samples


def layout(n_times=512, sfreq=500.0, tmin=0.0):
    return Layout(("Cz",), sfreq, n_times, tmin, ("a", "b"))


def test_peaks_as_worked_by_hand():
    erp = np.zeros((1, 512))
    erp[0, [10, 25, 41, 50]] = 1, 5, 9, -4
    features = ErpFeatures(measure=["amplitude", "latency"])
    values = dict(zip(features.names(layout()), features(erp[None], [""], layout()).ravel(), strict=True))
    assert [values[what, "Cz", "P50"] for what in ("amplitude", "latency")] == [5, 50]
    assert [values[what, "Cz", "N100"] for what in ("amplitude", "latency")] == [-4, 100]
    assert features.peaks(erp, layout()).on_edge[0].tolist() == [False, False, *[True] * 5]


def test_windows_include_both_ends_and_count_from_the_stimulus():
    found = window_samples(WINDOWS, layout())
    assert [found["P50"], found["N400"], found["P600"]] == [slice(10, 41), slice(170, 251), slice(250, 401)]
    assert window_samples(WINDOWS, layout(tmin=-0.1))["P50"] == slice(60, 91)
    assert window_samples(WINDOWS, layout(205, 256.0))["P600"] == slice(128, 205)
    assert window_samples(WINDOWS, layout(400))["P600"] == slice(250, 400)
    erp = np.zeros((1, 512))
    erp[0, 90] = 1
    assert ErpFeatures().peaks(erp, layout(tmin=-0.1)).latency[0, 0] == pytest.approx(80)


@pytest.mark.parametrize(
    ("condition", "expected"),
    [("auto", 2), ("High", 2), ("low", 8), ("Mean", 5), (["High", "Low"], 5), ("all", 4)],
)
def test_mean_weighs_the_conditions_alike_and_all_weighs_the_trials(condition, expected):
    trials, tones = np.array([[[0.0, 1]], [[0, 8]], [[0, 3]]]), ["High", "Low", "High"]
    assert Average(condition=condition)(trials, tones, layout(2))[0, 1] == expected


def test_a_subject_without_the_studys_condition_gets_nan_and_no_other_condition():
    for condition in ("auto", "Mean"):
        average = Average(condition=condition).for_study(["High", "Low"])
        assert np.isnan(average(np.ones((2, 1, 2)), ["Low", "Low"], layout(2))).all()


def test_a_baseline_span_and_a_limit_on_trials():
    trials = np.array([[[1.0, 3, 7, 9]], [[50, 0, 0, 0]]])
    average = Average(baseline=[-4, -2], n_trials=1)
    np.testing.assert_array_equal(average(trials, ["", ""], layout(4, tmin=-0.004)), [[-1, 1, 5, 7]])


@pytest.mark.parametrize(("kind", "expected"), [("relative", 0.241493), ("standard", 0.048728)])
def test_entropy_joins_the_raw_trials_of_both_tones_without_their_zeros(kind, expected):
    trials = np.array([[[7.0, 10, 50, 0, 10, 7]], [[7, 61, 10, 50, 30, 7]]])
    settings = {"measure": "entropy", "entropy": kind, "windows": {"P": [2, 8]}}
    assert ErpFeatures(**settings)(2 * trials, ["High", "Low"], layout(6)).item() == pytest.approx(expected, abs=1e-6)
    noisy = np.concatenate([trials, [[[90, 95, -90, 99, 91, 92]]]])
    cleaned = ErpFeatures(**settings, clean_entropy=True)(noisy, [""] * 3, layout(6)).item()
    assert cleaned == pytest.approx(expected, abs=1e-6)
    assert ErpFeatures(**settings)(noisy, [""] * 3, layout(6)).item() != pytest.approx(expected, abs=1e-3)


def test_entropy_without_numba_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(InputError, match=r"pip install .*features"):
        ErpFeatures(measure="entropy")(np.ones((1, 1, 512)), [""], layout())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"windows": {"P300": [0.24, 0.5]}}, "it is in milliseconds"),
        ({"windows": {"P300": [500, 240]}}, "earlier time first"),
        ({"windows": {"P300": 300}}, "two times"),
        ({"windows": {"late": [500, 800]}}, "P for a maximum"),
        ({"windows": {"P900": [800, 1200]}}, "run from 0 to 1024 ms"),
        ({"windows": {"P300": None}}, "must map components"),
        ({"baseline": [-100, 0]}, r"model.baseline=\[-100,0\] reaches outside"),
        ({"measure": "amplitudes"}, "Did you mean amplitude"),
        ({"measure": []}, "model.measure is empty"),
        ({"condition": "Hihg"}, "which have High. Did you mean High"),
        ({"threshold": 0}, "model.threshold"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        ErpFeatures(**settings)(np.ones((1, 1, 512)), ["High"], layout())
