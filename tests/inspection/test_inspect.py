import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest
from recordings import NAMES, as_text, csv_rows, noise, write, write_csv

from mibci.data.epoching import Epoching
from mibci.data.recording import Recording
from mibci.inspection.classes import likely_classes
from mibci.inspection.page import Averages, overview
from mibci.inspection.problems import signal_problems


@pytest.fixture
def untidy(tmp_path):
    """Odd names, two rates, a missing channel and a broken file."""
    root = tmp_path / "Ann's α [1], ${x}"
    names = ["left, slow", "<b>$\\x$:1"]
    for name, sfreq, channels in [("a", 100, [*NAMES, "Pz"]), ("b", 128, NAMES)]:
        markers = {sfreq * (1 + 4 * number): f'"{names[number % 2]}"' for number in range(4)}
        write_csv(root / f"{name}.csv", 20 * sfreq, sfreq, channels, sfreq, markers)
    write(root / "broken (1).edf", "not EEG")
    return root


def test_json_is_all_that_is_printed_and_a_broken_file_hides_nothing(cli, untidy):
    outcome = cli("inspect", untidy, "--json")
    result = json.loads(outcome.out)
    first = {key: result["recordings"][0][key] for key in ("path", "sfreq", "channels", "n_times", "events")}
    assert first == {
        "path": str(untidy / "a.csv"),
        "sfreq": 100,
        "channels": [*NAMES, "Pz"],
        "n_times": 2000,
        "events": {"left, slow": 2, "<b>$\\x$:1": 2},
    }
    assert (outcome.status, len(result["recordings"])) == (0, 2)
    assert [item["path"] for item in result["unreadable"]] == [str(untidy / "broken (1).edf")]
    assert "b.csv: sampled at 128 Hz" in result["disagreements"][0]
    assert "b.csv: no channel Pz" in result["disagreements"][1]


def test_the_yaml_and_the_command_both_run(cli, untidy, tmp_path):
    printed = cli("inspect", untidy).out
    with_file, text = printed.split("# and use: ")[1].split("\n# Or,")[0].split("\n", 1)
    write(tmp_path / "conf/data/my_data.yaml", text)
    for number, command in enumerate([with_file, printed.splitlines()[-1]]):
        outcome = cli(*shlex.split(command)[1:], f"out=out{number}")
        assert outcome.status == 0, outcome.err
        assert len(next(tmp_path.glob(f"out{number}/runs/*/predictions.csv")).read_text().splitlines()) == 1 + 8


def test_the_command_for_arrays_declares_their_axes(cli, tmp_path):
    np.savez(tmp_path / "a.npz", X=noise(200, 36).reshape(12, 3, 200).T, y=[0, 1] * 6, sfreq=100)
    command = json.loads(cli("inspect", "a.npz", "--json").out)["command"]
    assert "data.axes=[times,channels,trials]" in command
    assert cli(*shlex.split(command)[1:]).status == 0


def test_a_file_without_a_rate_is_shown_with_what_to_declare(cli, tmp_path):
    path = write(tmp_path / "a.csv", as_text([row[1:] for row in csv_rows(noise(), {5: "1"})]))
    (found,) = json.loads(cli("inspect", path, "--json").out)["recordings"]
    assert (found["sfreq"], found["events"], found["must_declare"]) == (None, {"1": 1}, ["data.sfreq"])
    assert json.loads(cli("inspect", path, "--json", "data.sfreq=128").out)["recordings"][0]["sfreq"] == 128


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing"], "does not exist"),
        (["a.edf"], "cannot be read as EDF"),
        (["a.edf", "data.sfrq=1"], "Did you mean data.sfreq"),
        (["a.edf", "--plot", "a.edf"], "does not end in .html"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, arguments, cause):
    write(tmp_path / "a.edf", "not EEG")
    outcome = cli("inspect", *arguments)
    assert (outcome.status, cause in outcome.err) == (2, True)


def test_the_page_has_every_plot_keeps_names_as_text_and_needs_no_torch(untidy, tmp_path):
    code = "import sys; from mibci.cli.main import main; assert main(sys.argv[1:]) == 0; "
    code += "assert not {'torch', 'mibci.report'} & set(sys.modules)"
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    subprocess.run([sys.executable, "-c", code, "inspect", untidy, "--plot"], cwd=tmp_path, env=ascii_only, check=True)
    page = (tmp_path / "inspect.html").read_text("utf-8")
    assert (
        page.count('<img src="data:image/png') == 4 + 4 + 2 * 2
    )  # Two plots for each channel, and for each recording.
    assert "<b>" not in page
    assert "&lt;b&gt;" in page


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({"T0": 45, "T1": 23, "T2": 22}, "T1 T2"),
        ({"start": 1, "go": 32, "stop": 32, "a": 8, "b": 8, "c": 8, "d": 8}, "a b c d"),
        ({"standard": 165, "target": 32}, "standard target"),
    ],
)
def test_markers_that_come_with_every_trial_are_not_offered_as_classes(counts, expected):
    assert likely_classes(counts) == expected.split()


def test_planted_faults_are_found_and_a_clean_signal_has_none():
    signal, names = noise(5000, 8), tuple(f"ch{number}" for number in range(8))
    assert signal_problems(Recording(signal.copy(), 250, names)) == []
    signal[0], signal[1], signal[2] = 7, signal[1].clip(-10, 10), signal[2] * 30
    signal[3:] += 60 * np.sin(2 * np.pi * 50 * np.arange(5000) / 250)
    signal[4, :500] = np.nan
    assert signal_problems(Recording(signal, 250, names)) == [
        "2 s are NaN or marked as bad.",
        "Flat: ch0.",
        "Clipped: ch1.",
        "Far noisier than the rest: ch2.",
        "Mains noise at 50 Hz is stronger than the EEG on some channels.",
    ]


def test_a_planted_burst_shows_at_its_time_and_frequency():
    signal, markers = noise(8000) / 10, [(start, "ab"[start // 400 % 2]) for start in range(400, 7600, 400)]
    for start in range(400, 7600, 800):
        signal[2, start + 100 : start + 150] += 30 * np.sin(2 * np.pi * 20 * np.arange(50) / 100)
    recording = Recording(signal, 100, NAMES, markers)
    averages = Averages.like(recording)
    averages.add(recording, None, Epoching(events={"a": "a", "b": "b"}, tmin=0, tmax=2))
    contrast = averages.power["b"] - averages.power["a"]
    channel, freq, moment = np.unravel_index(contrast.argmax(), contrast.shape)
    assert (averages.channels[channel], averages.counts) == ("C4", {"a": 9, "b": 9})
    assert (averages.freqs[freq], averages.moments[moment]) == (pytest.approx(20, abs=1), pytest.approx(1.25, abs=0.1))
    assert 1 <= averages.times[averages.waves["b"][channel].argmax()] <= 1.5


def test_every_trace_stays_in_its_own_row_and_bad_ones_are_named():
    signal, names = noise(1000, 40), tuple(f"E{number}" for number in range(40))
    signal[3], signal[35] = 0, signal[35] * 50
    signal[7] += np.linspace(0, 5000, 1000)
    *panels, _ = overview(Recording(signal, 100, names), {"E3": "flat", "E35": "noisy"}, {})
    labels = [label.get_text() for panel in panels for label in panel.axes[0].get_yticklabels()]
    assert [label.split()[0] for label in labels] == list(names)
    assert (labels[3], labels[35][:11]) == ("E3 (flat)", "E35 (noisy,")
    traces = [line.get_ydata() + row for panel in panels for row, line in enumerate(panel.axes[0].lines)]
    assert all(np.quantile(np.abs(trace), 0.8) < 0.5 for trace in traces)


def test_the_page_names_a_bad_channel_and_fits_a_phone_and_paper(cli, tmp_path, browser):
    for number in range(30):
        signal = noise(300, seed=number) * [[1], [number != 17], [1]]
        write(tmp_path / f"in/a_recording_with_a_long_name_{number}.csv", as_text(csv_rows(signal)))
    assert "name_17.csv: Flat: Cz." in cli("inspect", "in", "--plot").out
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto((tmp_path / "inspect.html").as_uri())
    assert page.locator(".bad").all_inner_texts() == ["Bad channels: Cz (flat)"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 700, "height": 1000})
    page.emulate_media(media="print")
    assert page.locator(".scroll").evaluate("e => e.scrollHeight <= e.clientHeight && e.scrollWidth <= e.clientWidth")
