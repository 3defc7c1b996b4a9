import numpy as np
import pytest

from mibci.errors import InputError
from mibci.online.stimulus import flicker
from mibci.online.stimulus.flicker import SETS, Flicker

LOW, MID = (flicker.targets(SETS[name], [0.75]) for name in ("low", "mid"))


@pytest.mark.parametrize(
    ("hz", "lit", "dark", "truncated"),
    [(6, 125, 41, 6.024), (7, 107, 35, 7.042), (8, 93, 31, 8.065), (9, 83, 27, 9.0909)],
)
def test_whole_milliseconds_would_shift_a_frequency_and_microseconds_do_not(hz, lit, dark, truncated):
    period_us, lit_us = flicker.microseconds(Flicker(hz, 0.75))
    assert (lit_us // 1000, (period_us - lit_us) // 1000) == (lit, dark)
    assert 1000 / (lit + dark) == pytest.approx(truncated, abs=5e-4)
    realised = flicker.on_leds(Flicker(hz, 0.75))
    assert (realised.hz, realised.duty) == pytest.approx((hz, 0.75), abs=2e-5)


@pytest.mark.parametrize(
    ("refresh", "wanted", "frames", "lit"),
    [(60, LOW, [10, 9, 8, 7], [8, 7, 6, 5]), (144, MID, None, None), (240, MID, [20, 18, 17, 16], [15, 14, 13, 12])],
)
def test_a_display_shows_whole_frames_or_says_what_it_can_show(refresh, wanted, frames, lit):
    if frames is None:
        with pytest.raises(InputError, match=r"as 12, 13.09, 14.4, 14.4 Hz.*\n.*among .*12, 13.09, 14.4, 16"):
            flicker.on_whole_frames(wanted, refresh)
    else:
        expected = tuple(Flicker(refresh / n, on / n) for n, on in zip(frames, lit, strict=True))
        assert flicker.on_whole_frames(wanted, refresh) == expected


def test_a_short_cycle_keeps_a_lit_and_a_dark_frame():
    wanted = flicker.targets([30, 20, 15, 12], [0.95, 0.05, 0.5, 0.5])
    assert [shown.duty for shown in flicker.on_whole_frames(wanted, 60)] == [1 / 2, 1 / 3, 2 / 4, 3 / 5]


def test_mixed_frames_keep_the_frequencies_and_use_whole_frames_where_those_serve():
    assert flicker.on_mixed_frames(LOW, 59.95) == (Flicker(5.995, 0.8), *LOW[1:])


@pytest.mark.parametrize("fit", [flicker.on_whole_frames, flicker.on_mixed_frames])
def test_a_cycle_needs_two_frames(fit):
    with pytest.raises(InputError, match="cannot flicker at 40 Hz"):
        fit(flicker.targets([10, 12, 15, 40], [0.5]), 60)


@pytest.mark.parametrize("refresh", [59.94, 75, 144, 240])
@pytest.mark.parametrize("grain", [0.1, 1])
def test_the_refresh_rate_survives_missed_frames_and_a_coarse_clock(refresh, grain):
    frames = np.flatnonzero(np.random.default_rng(0).random(round(2 * refresh)) > 0.2)
    times = np.round((1234.56 + frames * 1000 / refresh) / grain) * grain
    assert flicker.refresh_rate(times) == pytest.approx(refresh, rel=1e-3)


@pytest.mark.parametrize(
    ("frequencies", "duties", "message"),
    [
        ([6, 7, 8], [0.5], "has 3 values"),
        ([6, 7, 8, 8.01], [0.5], "the same to a decoder"),
        ([0, 7, 8, 9], [0.5], "from 1 to 100"),
        ([float("nan"), 7, 8, 9], [0.5], "must be a number"),
        ([6, 7, 8, 9], [75], "--duty must be from"),
        ([6, 7, 8, 9], [0.5, 0.5], "--duty has 2 values"),
    ],
)
def test_bad_targets_are_refused(frequencies, duties, message):
    with pytest.raises(InputError, match=message):
        flicker.targets(frequencies, duties)
