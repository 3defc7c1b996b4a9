"""A simulated user's recording, replayed over LSL, decoded by a bundle, and steering the page."""

import errno
import itertools
import json
import re
import threading

import numpy as np
import pandas as pd
from online.loopback import PATIENCE, command, plain_outlet, wait_until
from online.maze.route import ROUTE
from online.stimulus.rig import ANY_LIGHT, be_patient, in_background, shows, start, steady_display

from mibci.bundle import load_bundle
from mibci.data.datasets.simulated_ssvep import simulate_commands
from mibci.online.lsl.recorder import Recorder

# A wrong turn, a walk into a wall, and closed eyes to take the wrong turn back.
SCRIPT = ["down", "left", "eyes_closed", *ROUTE]
AMPLITUDE, HOLD, GAP = 8, 5, 4


def test_a_replayed_simulated_user_finishes_the_maze(cca_bundle, page, stream_name, capsys, monkeypatch, tmp_path):
    be_patient(monkeypatch)
    user = simulate_commands(SCRIPT, HOLD, GAP, amplitude=AMPLITUDE)
    pd.DataFrame(user.signal.T, columns=user.channels).to_csv(tmp_path / "user.csv", index=False, float_format="%.2f")
    stream = f"--stream {stream_name} --timeout inf --stall {PATIENCE} --max-lag inf --duration {user.n_times / 128}"
    address, status = in_background(monkeypatch, "online", cca_bundle, "--maze", "--refractory", 4, *stream.split())

    steady_display(page)
    page.goto(address)
    start(page)
    shows(page, "#headline", "Waiting for EEG")
    assert not page.evaluate(ANY_LIGHT)
    assert page.locator(".target b").all_inner_texts() == ["up 6 Hz", "right 7 Hz", "down 8 Hz", "left 9 Hz"]
    assert "simulated" in page.inner_text("#simulated")
    centre = "(circle) => ['cx', 'cy'].map((name) => circle.getAttribute(name))"
    assert page.eval_on_selector(".player", centre) != page.eval_on_selector(".goal", centre)

    reading = ["data.sfreq=128", "data.units=uV"]
    with command(
        "replay", tmp_path / "user.csv", *reading, "--name", stream_name, "--speed", 100, "--wait", "--linger", "inf"
    ):
        assert status.result(PATIENCE) == 0
    printed = capsys.readouterr()
    commands = [line for line in map(json.loads, printed.out.splitlines()) if line.get("command")]
    assert [line["command"] for line in commands] == SCRIPT
    delays = np.array([line["time"] for line in commands]) - [marker.sample / 128 for marker in user.markers]
    assert 1 <= delays.min() <= delays.max() <= HOLD + 4

    outcome, counts = f"Finished in {commands[-1]['time']:.1f} s", "Moves: 36, undos: 1, blocked: 1"
    page.wait_for_selector(f"#headline:has-text('{outcome}')")
    assert page.inner_text("#detail") == counts
    assert page.eval_on_selector(".player", centre) == page.eval_on_selector(".goal", centre)
    assert page.locator(".light.on").count() == 0
    assert address in printed.err
    assert f"{outcome}. {counts}." in printed.err


def test_the_flicker_and_the_monitor_are_live_only_while_all_is_well(
    cca_bundle, new_page, lsl, stream_name, capsys, monkeypatch, tmp_path
):
    def send(seconds, contact=4):
        wait_until(outlet.have_consumers)
        x = np.c_[rng.normal(0, 5, (128 * seconds, len(labels) - 1)), np.full(128 * seconds, contact)]
        outlet.push_chunk(x, [next(stamps) for _ in x])

    def both_are_well():
        maze.wait_for_selector(".light.on")
        monitor.wait_for_selector("#state.good")
        monitor.wait_for_selector("#decoder:not(.stale)")
        assert not monitor.is_visible("#alarm")

    def both_show(trouble):
        shows(maze, "#headline", trouble)
        assert not maze.evaluate(ANY_LIGHT)
        shows(monitor, "#alarm", trouble)
        assert monitor.eval_on_selector("#label", "(label) => getComputedStyle(label).opacity") == "0.3"

    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    be_patient(monkeypatch)
    labels, rng = [*load_bundle(cca_bundle).model.channels, "CQ.O1"], np.random.default_rng(0)
    outlet, stamps = plain_outlet(stream_name, labels, 128), itertools.count(lsl.local_clock(), 1 / 128)
    words = f"--maze --monitor --min-contact fair --stream {stream_name} --stall 900 --max-lag inf --duration 20"
    address, status = in_background(monkeypatch, "online", cca_bundle, *words.split(), "--record", tmp_path / "a.xdf")
    maze, monitor = new_page(), new_page()
    steady_display(maze)
    maze.goto(address)
    monitor.goto(wait_until(lambda: re.search(r"Monitor: (\S+)", capsys.readouterr().err))[1])
    start(maze)
    send(5)
    both_are_well()

    monitor.click("#stop")
    shows(maze, "#problem", "stopped from the monitor")
    assert not maze.evaluate(ANY_LIGHT)
    start(maze)
    send(1, contact=1)
    both_show("Poor contact: O1 (1)")
    send(4)
    both_are_well()
    shows(monitor, "#vetoed", "9 for contact, 0 for motion")

    del outlet
    both_show("Stream lost: waiting for EEG")
    outlet = plain_outlet(stream_name, labels, 128)
    send(4)
    both_are_well()

    monkeypatch.setattr(Recorder, "samples", full_disk)
    send(1)
    both_show("Recording has failed")
    send(1)
    shows(monitor, "#moment", "at 16.0 s")
    both_show("Recording has failed")
    send(4)
    assert status.result(PATIENCE) == 1
    assert "Vetoed windows: 9 for contact, 0 for motion." in capsys.readouterr().err


def test_the_manuals_six_looks_are_six_commands(cca_bundle, cli, lsl, stream_name):
    looks = ["down", "eyes_closed", "right", "right", "down", "down"]
    user = simulate_commands(looks, HOLD, GAP, amplitude=AMPLITUDE)
    outlet = plain_outlet(stream_name, user.channels, 128)
    threading.Thread(target=lambda: wait_until(outlet.have_consumers) and outlet.push_chunk(user.signal.T)).start()
    stream = f"--stream {stream_name} --stall {PATIENCE} --max-lag inf --duration {user.n_times / 128}"
    done = cli("online", cca_bundle, "--maze", "--stimulus", "none", "--refractory", 4, *stream.split())
    assert [line["command"] for line in map(json.loads, done.out.splitlines()) if line.get("command")] == looks
    assert "Moves: 5, undos: 1, blocked: 0" in done.err


def test_the_mazes_options_need_the_maze(cca_bundle, cli, lsl):
    done = cli("online", cca_bundle, "--serial", "simulated")
    assert (done.status, "Add --maze" in done.err) == (2, True)
