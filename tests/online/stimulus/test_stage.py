import numpy as np
import pytest
from online.loopback import wait_until
from online.stimulus.rig import Watched, be_patient

from mibci.errors import InputError
from mibci.online.health import HELD_UP, WAITING, Health
from mibci.online.stimulus.flicker import targets
from mibci.online.stimulus.simulated_leds import on_terminal
from mibci.online.stimulus.stage import Scene, Stage, Stimulus, staged

LOW = targets([6, 7, 8, 9], [0.75])


def press(ticket, refresh=60):
    return {"ticket": ticket, "frame_times": np.arange(120) * 1000 / refresh, "frames": 0, "missed": 0}


def test_only_the_page_on_which_start_was_pressed_flickers(monkeypatch):
    be_patient(monkeypatch)
    stage = Stage(Stimulus("browser", LOW))
    assert not stage.state(press(None))["yours"]
    stage.start(press("a"))
    with pytest.raises(InputError, match="Another page"):
        stage.start(press("b"))
    stage.stop(press("b"))
    assert [stage.state(press(ticket))["yours"] for ticket in ("a", "b", None)] == [True, False, False]


def test_the_frequencies_cannot_change_within_a_session():
    stage = Stage(Stimulus("browser", LOW))
    stage.start(press("a"))
    stage.stop(press("a"))
    with pytest.raises(InputError, match=r"runs at 75 Hz, and the flicker began on one at 60 Hz"):
        stage.start(press("b", 75))
    assert not stage.running


def test_the_leds_stop_when_the_page_falls_silent_and_do_not_return_with_it(monkeypatch):
    pytest.importorskip("serial")
    be_patient(monkeypatch)
    device = Watched()
    with on_terminal(device) as port, staged(Stage(Stimulus("led", LOW, port)), None) as stage:
        stage.scene = Scene(lit=True)
        stage.start(press("a"))
        wait_until(lambda: device.flickering)
        monkeypatch.setattr("mibci.online.stimulus.stage.WATCHDOG_SECONDS", 0.05)
        wait_until(lambda: not device.flickering)
        assert not stage.state(press("a"))["yours"]


def test_the_leds_flicker_only_while_they_have_just_heard_that_all_is_well(monkeypatch):
    pytest.importorskip("serial")
    be_patient(monkeypatch)
    device, health = Watched(), Health(trouble=WAITING)
    with on_terminal(device) as port, staged(Stage(Stimulus("led", LOW, port), health=health), None) as stage:
        stage.start_without_page()
        stage.scene = Scene(lit=True, red=1)
        assert (stage.present.headline, stage.present.lit) == (WAITING, False)
        health.report()
        wait_until(lambda: device.flickering and device.red)
        health.patience = 0.01
        wait_until(lambda: not (device.flickering or device.red))
        assert stage.present.headline == HELD_UP


def test_a_halt_also_ends_a_start_that_is_still_timing_the_display():
    stage = Stage(Stimulus("browser", LOW))
    seen = {"halts": stage.state(press("a"))["halts"]}
    stage.halt()
    with pytest.raises(InputError, match="from the monitor"):
        stage.start(press("a") | seen)
    assert not stage.running


def test_leds_that_refuse_a_line_are_stopped_at_once(monkeypatch):
    pytest.importorskip("serial")
    be_patient(monkeypatch)
    monkeypatch.setattr("mibci.online.stimulus.leds.PING_SECONDS", 1000)
    device = Watched()
    with on_terminal(device) as port, staged(Stage(Stimulus("led", LOW, port)), None) as stage:
        stage.start_without_page()
        stage.scene = Scene(lit=True)
        wait_until(lambda: device.flickering)
        stage.scene = Scene(lit=True, red=7)
        wait_until(lambda: not device.flickering)
        assert "answered 'ERR range'" in str(stage.fault)
