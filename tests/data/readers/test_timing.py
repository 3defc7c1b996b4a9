import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mibci.data.readers.timing import fit_clock, nominal_rate


@settings(derandomize=True, database=None, deadline=None, max_examples=80)
@given(
    rate=st.sampled_from([125, 128, 160, 200, 250, 256, 500, 512, 1000]),
    drift=st.floats(-0.002, 0.002),
    packet=st.sampled_from([1, 12, 32]),
    delay=st.sampled_from([0, 0.002, 0.02]),
    gap=st.sampled_from([0, 0.6, 300]),
    seed=st.integers(0, 99),
)
def test_rate_and_gap_are_found_in_rounded_late_and_bunched_timestamps(rate, drift, packet, delay, gap, seed):
    rng, index = np.random.default_rng(seed), np.arange(30 * rate)
    resumed = int(rng.integers(5 * rate, 25 * rate)) // packet * packet
    stamps = index // packet * packet / (rate * (1 + drift)) + gap * (index >= resumed)
    clock = fit_clock((1.7e9 + stamps + rng.uniform(0, delay, len(index))[index // packet]).round(3))
    assert nominal_rate(clock.rate) == rate
    assert clock.breaks == ((resumed,) if gap else ())


def test_one_lost_sample_shows_in_exact_timestamps():
    assert fit_clock(np.delete(np.arange(5000) / 250, [700, 3000])).breaks == (700, 2999)


def test_whole_seconds_still_give_the_rate():
    clock = fit_clock(np.floor(np.arange(100, 256 * 60) / 256))
    assert (nominal_rate(clock.rate), clock.breaks) == (256, ())


def test_an_unusual_rate_is_kept():
    assert nominal_rate(fit_clock(np.arange(4000) / 173.61).rate) == pytest.approx(173.61)


def test_a_moment_in_a_gap_has_no_sample():
    clock = fit_clock(np.r_[0:1000, 1500:2500] / 100)
    np.testing.assert_array_equal(clock.samples(np.array([-1, 5, 12, 16, 30])), [-100, 500, np.nan, 1100, 2500])
