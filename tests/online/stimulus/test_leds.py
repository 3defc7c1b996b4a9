"""The driver against the simulated controller, through a real pseudo-terminal."""

import subprocess
import sys

import pytest
from online.loopback import wait_until
from online.stimulus.rig import Watched, be_patient

from mibci.errors import InputError
from mibci.online.stimulus import leds as driver
from mibci.online.stimulus.flicker import targets
from mibci.online.stimulus.simulated_leds import SimulatedController, on_terminal

pytest.importorskip("serial")
TARGETS = targets([6, 7, 8, 9], [0.75, 0.75, 0.5, 0.5])


@pytest.fixture
def patient(monkeypatch):
    be_patient(monkeypatch)


@pytest.mark.parametrize("ending", [KeyboardInterrupt, SystemExit, ZeroDivisionError])
def test_it_sets_microseconds_pings_and_leaves_the_leds_dark_however_it_ends(patient, ending):
    device = Watched()

    def use(port):
        with driver.connected(port) as leds:
            assert not device.flickering
            leds.start(TARGETS)
            leds.red(3)
            assert device.timing == {1: (166667, 125000), 2: (142857, 107143), 3: (125000, 62500), 4: (111111, 55556)}
            assert (device.flickering, device.red) == (True, 4)
            wait_until(lambda: "PING" in device.lines)
            raise ending

    with on_terminal(device) as port, pytest.raises(ending):
        use(port)
    assert (device.flickering, device.red) == (False, 0)


def test_a_booting_board_a_garbled_line_and_a_late_echo_are_survived(patient):
    device = Watched("", "\xff\x00boot")
    with on_terminal(device) as port, driver.connected(port) as leds:
        device.instead = ["ERR unknown", "OK STOP"]
        leds.red(0)
        assert device.red == 1


@pytest.mark.parametrize(("answer", "message"), [("", "did not answer"), ("ERR version", "answered 'ERR version'")])
def test_another_device_is_refused_with_the_path_of_the_sketch(monkeypatch, answer, message):
    monkeypatch.setattr(driver, "GREETINGS", 2)
    device = Watched(answer, answer)
    with on_terminal(device) as port, pytest.raises(InputError, match=rf"{message}.*\n.*\.ino"), driver.connected(port):
        pass
    assert set(device.lines) == {"MIBCI 1"}


def test_a_missing_port_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"), driver.connected(str(tmp_path / "ttyUSB0")):
        pass


def test_a_board_that_was_reset_is_noticed(patient):
    device = SimulatedController()
    with on_terminal(device) as port, driver.connected(port) as leds:
        leds.start(TARGETS)
        device.flickering = False
        wait_until(lambda: leds.fault)
    assert "went dark" in str(leds.fault)


def test_a_board_is_not_pinged_unless_all_is_well(patient, monkeypatch):
    monkeypatch.setattr(driver, "PING_SECONDS", 0.001)
    device, asked = Watched(), []
    with on_terminal(device) as port, driver.connected(port, lambda: asked.append(True)) as leds:
        leds.start(TARGETS)
        wait_until(lambda: len(asked) > 3)
    assert "PING" not in device.lines


def test_a_pulled_cable_is_noticed(patient):
    terminal = on_terminal(SimulatedController())
    with driver.connected(terminal.__enter__()) as leds:
        terminal.__exit__(None, None, None)
        with pytest.raises(driver.ControllerError, match="was disconnected"):
            leds.start(TARGETS)


def test_the_leds_go_dark_when_the_host_is_killed():
    host = (
        "import sys; from mibci.online.stimulus import flicker, leds\n"
        "with leds.connected(sys.argv[1]) as board:\n"
        "    board.start(flicker.targets([6, 7, 8, 9], [0.5])); print(flush=True); input()"
    )
    device, pipe = Watched(), subprocess.PIPE
    with (
        on_terminal(device) as port,
        subprocess.Popen([sys.executable, "-c", host, port], stdin=pipe, stdout=pipe) as child,
    ):
        child.stdout.readline()
        child.kill()
        wait_until(lambda: not device.flickering)
    assert "STOP" not in device.lines[device.lines.index("START") :]
