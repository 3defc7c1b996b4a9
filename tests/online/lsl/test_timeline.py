import numpy as np
import pytest

from mibci.online.lsl.timeline import GapFinder, LocalTime

SFREQ = 250


def gaps(chunks):
    finder, found, seen = GapFinder(SFREQ), [], 0
    for stamps in chunks:
        found += [(seen + index, round(seconds * SFREQ)) for index, seconds in finder.find(stamps)]
        seen += len(stamps)
    return found


def sent(style, speed=1.0, most=40):
    """The timestamps that LSL gives to irregular chunks when the sender gives none."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(most // 8, most, 300)
    moments = 500 + np.cumsum(sizes) / SFREQ / speed + rng.exponential(0.01, 300)
    spacing = {"chunks": 1 / SFREQ, "samples": 1e-5}[style]
    return [moment - spacing * np.arange(size)[::-1] for moment, size in zip(moments, sizes, strict=True)]


@pytest.mark.parametrize("size", [1, 7, 5000])
def test_computed_timestamps_show_every_lost_sample(size):
    stamps = 500 + np.r_[:14, 15:700, 900:1500, 1000:1200] / SFREQ
    assert gaps(np.split(stamps, range(size, len(stamps), size))) == [(14, 1), (699, 200), (1299, -500)]


@pytest.mark.parametrize("style", ["chunks", "samples"])
@pytest.mark.parametrize(("speed", "most"), [(1, 40), (0.9, 40), (20, 40), (100, 2000)])
def test_jitter_bursts_and_speed_are_no_gaps(style, speed, most):
    assert gaps(sent(style, speed, most)) == []


@pytest.mark.parametrize("style", ["chunks", "samples"])
def test_a_long_loss_shows_through_jitter(style):
    chunks = sent(style)
    assert [place for place, _ in gaps(chunks[:100] + chunks[106:])] == [sum(map(len, chunks[:100]))]


def test_a_new_clock_correction_is_reached_without_a_gap():
    time = LocalTime(SFREQ)
    chunks = [time.convert(n + np.arange(SFREQ) / SFREQ, 7 + 0.01 * (n > 3), 8 + n) for n in range(20)]
    assert gaps(chunks) == []
    assert (chunks[0][0], chunks[-1][0]) == pytest.approx((7, 26.01))


def test_the_time_of_day_becomes_lsl_time_for_samples_and_markers():
    time = LocalTime(SFREQ)
    assert time.convert(np.array([1.7e9 - 1, 1.7e9]), 0, arrival=50).tolist() == [49, 50]
    assert (time.marker(1.7e9 - 0.5), time.marker(49.5)) == (49.5, 49.5)
    time.restart()
    assert time.convert(np.array([45.0]), 0, arrival=51)[0] > 50
