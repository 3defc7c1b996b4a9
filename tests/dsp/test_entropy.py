import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from mibci.dsp.entropy import relative_entropy, standard_entropy

WORKED = np.array([10, 50, 10, 61, 10, 50, 30])


def signals():
    rng = np.random.default_rng(0)
    # Whole numbers put many pairs exactly on the tolerance.
    return [rng.standard_normal(300), rng.standard_normal(200).cumsum(), rng.integers(-15, 16, 300).astype(float)]


def test_both_kinds_as_worked_by_hand():
    assert relative_entropy(WORKED) == pytest.approx(np.log((11 / 36) / (6 / 25)), abs=1e-12)
    assert relative_entropy(WORKED) == pytest.approx(0.241493, abs=1e-6)
    assert standard_entropy(WORKED) == pytest.approx(0.048728, abs=1e-6)


@pytest.mark.parametrize("m", [1, 2, 3])
def test_the_relative_kind_follows_its_definition(m):
    def share(x, length):
        templates = sliding_window_view(x, length)
        return (np.abs(templates[:, None] - templates) <= 0.2 * np.abs(templates[:, None])).all(axis=2).mean()

    for x in signals():
        assert relative_entropy(x, m) == pytest.approx(np.log(share(x, m) / share(x, m + 1)), abs=1e-12)


def test_the_standard_kind_is_antropys():
    antropy = pytest.importorskip("antropy")
    for x in signals():
        for m in (2, 3):
            assert standard_entropy(x, m) == pytest.approx(antropy.app_entropy(x, m), abs=1e-12)


def test_an_offset_changes_only_the_relative_kind():
    assert standard_entropy(WORKED + 100) == pytest.approx(standard_entropy(WORKED))
    assert relative_entropy(WORKED + 100) != pytest.approx(relative_entropy(WORKED), abs=0.01)


@pytest.mark.parametrize("entropy", [relative_entropy, standard_entropy])
def test_too_few_samples_or_nan_give_nan_and_a_constant_gives_zero(entropy):
    assert np.isnan([entropy([]), entropy([1, 2]), entropy([1, 2, np.nan, 4])]).all()
    assert entropy([1, 2, 3]) == pytest.approx(-np.log(2))
    assert entropy(np.full(9, 3.0)) == 0
