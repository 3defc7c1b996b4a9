"""The sketch: compiled for the Nano, and run on the host against a simulated clock and pins."""

import os
import random
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from mibci.online.stimulus.flicker import Flicker, microseconds
from mibci.online.stimulus.leds import SKETCH
from mibci.online.stimulus.simulated_leds import SimulatedController

BOARD = Path(__file__).with_name("board")
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
LOW_SET = [">SET {} {} {}".format(n, *microseconds(Flicker(hz, 0.75))) for n, hz in enumerate((6, 7, 8, 9), 1)]


def require(found, reason):
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    require(shutil.which("g++"), "needs g++")
    program = tmp_path_factory.mktemp("board") / "sketch"
    flags = ["-std=gnu++11", "-O1", "-Wall", "-Wextra", "-Werror", f"-I{BOARD}", f"-I{SKETCH.parent}"]
    subprocess.run(["g++", *flags, BOARD / "main.cpp", "-o", program], check=True)

    def run(*script):
        done = subprocess.run([program], input="\n".join(script).encode("latin-1"), capture_output=True, check=True)
        return done.stdout.decode("latin-1").splitlines()

    return run


def test_the_sketch_builds_for_a_nano_and_fits_it(tmp_path):
    require(shutil.which("avr-g++") and ARDUINO.is_dir(), "needs Debian's gcc-avr, avr-libc and arduino-core-avr")
    core = ARDUINO / "cores/arduino"
    nano = ["-mmcu=atmega328p", "-DF_CPU=16000000L", "-DARDUINO_AVR_NANO", "-Os", "-ffunction-sections"]
    nano += ["-fdata-sections", "-I", core, "-I", ARDUINO / "variants/eightanaloginputs"]
    cpp = ["avr-g++", *nano, "-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics", "-c"]

    def run(*words):
        return subprocess.run(words, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout

    run(*cpp, "-Wall", "-Wextra", "-Werror", "-x", "c++", SKETCH)
    run(*cpp, *(core / f"{name}.cpp" for name in ("main", "abi", "Print", "HardwareSerial", "HardwareSerial0")))
    run("avr-gcc", *nano, "-c", *(core / f"{name}.c" for name in ("wiring", "wiring_digital", "hooks")))
    run("avr-gcc", *nano, "-Wl,--gc-sections", *tmp_path.glob("*.o"), "-o", "sketch.elf")
    code, data, variables = map(int, run("avr-size", "sketch.elf").splitlines()[1].split()[:3])
    assert 1000 < code + data < 30720
    assert data + variables < 1024


@pytest.mark.parametrize("clock", [0, 2**32 - 20_000_000], ids=["from reset", "as micros() wraps"])
def test_no_edge_drifts_in_a_minute(board, clock):
    lines = board(f"={clock}", *LOW_SET, ">START", *["~1000000", ">PING"] * 60)
    edges = np.array([line.split()[1:] for line in lines if line.startswith("edge")], int)
    for pin, hz in zip((2, 3, 4, 5), (6, 7, 8, 9), strict=True):
        for level, offset in ((1, 0), (0, 0.75)):
            times = edges[(edges[:, 0] == pin) & (edges[:, 1] == level), 2][: 60 * hz]
            # One turn of the loop, and half a microsecond a cycle. Whole milliseconds would be out by 0.2 to 0.6 s.
            np.testing.assert_allclose(times, (np.arange(60 * hz) + offset) * 1e6 / hz, rtol=0, atol=200 + 30 * hz)


def test_it_is_dark_until_started_and_after_a_stop(board):
    lines = board("?", *LOW_SET, "+1000", "?", ">START", ">RED 2", "?", ">STOP", "?", "~500000")
    assert [line for line in lines if not line.startswith("OK")] == ["00000000", "00000000", "11110100", "00000000"]


@pytest.mark.parametrize("noise", [">", ">PONG", ">SET 9 1 1"])
def test_the_watchdog_ends_the_flicker_two_seconds_after_the_last_good_line(board, noise):
    lines = board(*LOW_SET, ">START", ">RED 1", *["~500000", noise] * 8, "?", ">PING", "~500000")
    assert 2_000_000 < max(int(line.split()[3]) for line in lines if line.startswith("edge")) <= 2_000_200
    assert lines[-2:] == ["00000000", "ERR dark"]


def test_the_simulated_controller_answers_and_lights_as_the_sketch_does(board):
    odd = [
        "",
        "ping",
        "PING ",
        "PINGS",
        "RED",
        "RED -1",
        "RED 5",
        "RED  1",
        "RED 00000001",
        "RED 1 2",
        "RED 1\0",
        "\xff",
    ]
    odd += ["MIBCI 2", "SET 0 50000 1", "SET 5 50000 1", "SET 1 9999 1", "SET 1 1000001 1", "SET 1 50000 0", "A" * 80]
    odd += ["SET 1 50000 50000", "SET 1 50000", "SET 1 4294977296 1", "SET 0000001 0050000 0000001 0000001"]
    good = [line[1:] for line in LOW_SET] + ["MIBCI 1", "START", "START", "STOP", "PING", "RED 0", "RED 1", "RED 04"]
    chance, simulated, now, script, expected = random.Random(0), SimulatedController(), 0, [], []
    for line in ["START", *odd, *(chance.choice(chance.choice([good, odd])) for _ in range(1000))]:
        now += (wait := chance.choice([1000] * 8 + [900_000, 2_100_000]))
        script += [f"+{wait}", f">{line}", "?"]
        expected.append((simulated.answer(line, now), "".join(str(int(simulated.red == n)) for n in (1, 2, 3, 4))))
    lines = board(*script)
    assert [(answer, pins[4:]) for answer, pins in zip(lines[::2], lines[1::2], strict=True)] == expected
    assert {"OK PING", "ERR dark", "ERR range", "ERR unset", "ERR version", "ERR unknown"} <= set(lines)
