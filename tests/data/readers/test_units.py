"""Each channel is scaled by its own unit, and judged by its own values. All inputs are simulated."""

import numpy as np
import pytest
from recordings import NAMES, as_text, csv_rows, dataset, export, make_raw, noise, write, xdf_bytes
from vendor_files import edf_bytes, gdf_bytes

from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError

SIGNAL = noise(1000)
SIZES = {"mV": 1e3, "V": 1e6, "nV": 1e-3}


def edf(path, units, sizes=None):
    sizes = sizes or [SIZES.get(unit, 1) for unit in units]
    parts = zip(NAMES, units, SIGNAL, sizes, strict=True)
    return write(path, edf_bytes([(name, unit, 100, row / size, 200 / size) for name, unit, row, size in parts]))


@pytest.mark.parametrize("units", [["", "uV", "uV"], ["uV", "UV", ""], ["mV", "µV", "V"], ["nV", "uv", "µV"]])
@pytest.mark.parametrize("declared", [None, "uV"])
def test_each_edf_channel_has_its_own_unit(tmp_path, units, declared):
    recording = read_file(edf(tmp_path / "a.edf", units), ReadOptions(units=declared))
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)
    assert ("states no unit for" in " ".join(recording.notes)) == ("" in units and not declared)


def test_a_channel_without_a_unit_takes_the_others_if_microvolts_are_implausible(tmp_path):
    recording = read_file(edf(tmp_path / "a.edf", ["mV", "", "mV"], [1e3] * 3))
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)


def test_gdf_units_are_codes_and_none_means_microvolts(tmp_path):
    recording = read_file(write(tmp_path / "a.gdf", gdf_bytes(SIGNAL, NAMES, unit_codes=[0, 4274, 4275])))
    np.testing.assert_allclose(recording.signal / [[1], [1000], [1]], SIGNAL, atol=0.01)


def test_brainvision_units_in_capitals_are_still_eeg(tmp_path):
    path = export(make_raw(SIGNAL), tmp_path / "a.vhdr")
    write(path, path.read_text().replace("Cz,,0.1,µV", "Cz,,0.1,UV"))
    assert ",UV" in path.read_text()
    np.testing.assert_allclose(read_file(path).signal, SIGNAL, atol=0.01)


def test_a_bids_table_gives_the_units_that_the_file_lacks(tmp_path):
    write(tmp_path / "sub-1_channels.tsv", "name\ttype\tunits\nC3\tEEG\tmV\nCz\tEEG\tV\nC4\tEEG\tV\n")
    recording = read_file(edf(tmp_path / "sub-1_eeg.edf", ["", "", "uV"], [1e3, 1e6, 1]))
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)


def test_an_array_may_state_a_unit_for_each_channel(tmp_path):
    np.savez(tmp_path / "a.npz", X=SIGNAL / [[1], [1e3], [1e6]], sfreq=100, units=["uV", "mV", "V"])
    np.testing.assert_allclose(read_file(tmp_path / "a.npz", ReadOptions(axes="channels,times")).signal, SIGNAL)


@pytest.mark.parametrize(("stream", "kind", "unit", "size"), [("signal", "signal", "uV", 1), ("", "eeg", "0", 1e6)])
def test_xdf_from_openvibe_and_mne_lsl_has_its_eeg_and_markers(tmp_path, stream, kind, unit, size):
    def described(labels, fields=""):
        channels = "".join(f"<channel><label>{label}</label>{fields}</channel>" for label in labels)
        return f"<desc><channels>{channels}</channels></desc>"

    eeg = f"<name>a</name><type>{stream}</type><nominal_srate>100</nominal_srate>"
    eeg += described(["1", "2", "3"], f"<type>{kind}</type><unit>{unit}</unit>")
    cues = "<name>b</name><type>annotations</type><nominal_srate>0</nominal_srate>" + described(["l", "r", "BAD_x"])
    marks = cues, [1, 2, 5], [[0, -1, 0], [0.5, 0, 0], [0, 0, 2]]
    recording = read_file(write(tmp_path / "a.xdf", xdf_bytes((eeg, np.arange(1000) / 100, SIGNAL.T / size), marks)))
    np.testing.assert_allclose(recording.signal[:, :500], SIGNAL[:, :500])
    assert (recording.markers, recording.stretches.tolist()) == (((100, "r"), (200, "l")), [[0, 500], [700, 1000]])


def strangers(n_times=6000):
    index, rng = np.arange(n_times), np.random.default_rng(1)
    in_trial = index % 500 >= 300
    return {
        "counter": 2 * index % 256,
        "clock": index / 100,
        "lamp": in_trial * 1.0,
        "pulses": 3.0 * (index % 500 == 0),
        "held decision": np.repeat(rng.normal(0, 30, n_times // 10), 10),
        "feedback": in_trial * rng.normal(0, 30, n_times),
        "probability": rng.uniform(0, 1, n_times),
        "slow sensor": 50 * np.sin(index / 200),
    }


def write_xdf(path, signal, _):
    header = "<name>a</name><type>EEG</type><nominal_srate>100</nominal_srate>"
    write(path, xdf_bytes((header, np.arange(signal.shape[1]) / 100, signal.T)))


WRITERS = {
    "a.edf": lambda path, x, names: write(
        path, edf_bytes([(n, "", 100, r, 300) for n, r in zip(names, x, strict=True)])
    ),
    "a_raw.fif": lambda path, x, names: export(make_raw(x, names=names), path),
    "a.csv": lambda path, x, names: write(path, as_text(csv_rows(x, names=names))),
    "a.npz": lambda path, x, _: np.savez(path, X=x, sfreq=100, axes=["channels", "times"]),
    "a.xdf": write_xdf,
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_is_not_eeg_is_found_by_its_values_and_bad_electrodes_stay(tmp_path, name):
    eeg = noise(6000, 5)
    eeg[1], eeg[2], eeg[3] = 0, np.minimum(eeg[2] + np.linspace(0, 600, 6000), 250), np.cumsum(eeg[3]) / 50
    signal = np.vstack([eeg, *strangers().values()])
    names = tuple(f"ch{number + 1}" for number in range(len(signal)))
    WRITERS[name](tmp_path / name, signal, names)
    recording = read_file(tmp_path / name)
    assert (recording.eeg, recording.eog) == (names[:5], names[5:])
    assert "ch6 (a counter or a clock)" in " ".join(recording.notes)
    assert read_file(tmp_path / name, ReadOptions(channels=names[4:7])).eeg == names[4:7]


def test_the_packet_counter_of_a_real_openbci_stream_is_not_decoded(real_data):
    recording = read_file(next((real_data / "openbci_imagery").glob("*.xdf")))
    assert (recording.eog, len(recording.eeg)) == (("ch1",), 15)


def test_absurd_samples_are_missing_and_a_file_of_them_is_refused(tmp_path):
    signal = SIGNAL.copy()
    signal[:2, 400] = 1e30, -1e30
    recording = read_file(export(make_raw(signal), tmp_path / "a_raw.fif"))
    assert recording.stretches.tolist() == [[0, 400], [401, 1000]]
    assert "1e+30 µV in C3, Cz, which are read as missing: 1." in " ".join(recording.notes)
    with pytest.raises(InputError, match="no amplifier records"):
        _ = dataset(export(make_raw(SIGNAL * 1e30), tmp_path / "b_raw.fif")).table


def test_a_switch_behind_an_analogue_input_is_not_eeg_but_an_electrode_that_pops_is(tmp_path):
    signal = noise(6000, 4)
    signal[2, 3000:] += 5000
    signal[3] += 3000 * (np.arange(6000) // 200 % 3)
    np.savez(tmp_path / "a.npz", X=signal, fs=100, axes="channels,times")
    assert read_file(tmp_path / "a.npz").eog == ("ch4",)
