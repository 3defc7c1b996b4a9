"""A simulated user's recording, replayed over LSL, decoded by a bundle, and steering the page."""

import json

import numpy as np
import pandas as pd
import pytest
from online.loopback import PATIENCE, command
from online.maze.route import ROUTE
from online.stimulus.rig import be_patient, in_background, steady_display

from mibci.cli.main import main
from mibci.data.datasets.simulated_ssvep import simulate_commands

# A wrong turn, a walk into a wall, and closed eyes to take the wrong turn back.
SCRIPT = ["down", "left", "eyes_closed", *ROUTE]
AMPLITUDE, HOLD, GAP = 8, 5, 4


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    path = tmp_path_factory.mktemp("maze") / "cca.mibci"
    data = [
        "data=simulated_ssvep",
        "data.subjects=1",
        "data.n_sessions=1",
        "data.tmax=4",
        f"data.amplitude={AMPLITUDE}",
    ]
    assert main(["export", *data, "model=cca", f"bundle={path}"]) == 0
    return path


def test_a_replayed_simulated_user_finishes_the_maze(bundle, page, stream_name, capsys, monkeypatch, tmp_path):
    be_patient(monkeypatch)
    user = simulate_commands(SCRIPT, HOLD, GAP, amplitude=AMPLITUDE)
    pd.DataFrame(user.signal.T, columns=user.channels).to_csv(tmp_path / "user.csv", index=False, float_format="%.2f")
    stream = f"--stream {stream_name} --timeout inf --stall {PATIENCE} --max-lag inf --duration {user.n_times / 128}"
    address, status = in_background(monkeypatch, "online", bundle, "--maze", "--refractory", 6, *stream.split())

    steady_display(page)
    page.goto(address)
    page.click("#start")
    page.wait_for_selector(".light.on")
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


def test_the_mazes_options_need_the_maze(bundle, cli, lsl):
    done = cli("online", bundle, "--serial", "simulated")
    assert (done.status, "Add --maze" in done.err) == (2, True)
