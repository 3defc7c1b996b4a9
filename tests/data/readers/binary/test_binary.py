import struct
import tracemalloc
from datetime import UTC, datetime, timedelta

import mffpy
import mne
import numpy as np
import pytest
from eeglabio.raw import export_set
from recordings import NAMES, export, make_raw, noise, write, xdf_bytes

from mibci.data.readers.files import read_file
from mibci.data.readers.options import Limits, ReadOptions
from mibci.errors import InputError

SIGNAL, MARKERS = noise(1000), {50: "left", 720: "right"}
EEG_STREAM = "<name>amp</name><type>EEG</type><nominal_srate>100</nominal_srate>"
CUE_STREAM = "<name>cues</name><type>Markers</type><nominal_srate>0</nominal_srate>"


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", "_raw.fif"])
def test_renamed_files_with_capital_extensions_are_read(tmp_path, suffix):
    export(make_raw(SIGNAL, MARKERS), tmp_path / f"a{suffix}")
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / f"μ [1]{path.suffix.upper()}")
    recording = read_file(tmp_path / f"μ [1].{suffix.split('.')[1].upper()}")
    assert (recording.sfreq, recording.channels) == (100, NAMES)
    assert {sample: name.removeprefix("Comment/") for sample, name in recording.markers} == MARKERS
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)


def test_eeglab_saved_as_matlab_v73(tmp_path):
    export_set(str(tmp_path / "a.set"), SIGNAL * 1e-6, 100, list(NAMES), fmt="v7.3")
    np.testing.assert_allclose(read_file(tmp_path / "a.set").signal, SIGNAL, atol=1e-3)


def test_an_egi_folder_gives_each_event_once_and_prints_nothing(tmp_path, capsys):
    start, signal = datetime(2020, 1, 1, tzinfo=UTC), noise(500, 33).astype(np.float32)
    writer, block = mffpy.Writer(str(tmp_path / "a.mff")), mffpy.bin_writer.BinWriter(250, "EEG")
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    block.add_block(signal)
    writer.addbin(block)
    events = [{"beginTime": start + timedelta(seconds=s), "duration": 1, "code": c} for s, c in [(0.4, "l"), (1, "r")]]
    writer.addxml("eventTrack", name="cues", trackType="STIM", events=events)
    writer.write()
    recording = read_file(tmp_path / "a.mff")
    assert (recording.markers, capsys.readouterr().out) == (((100, "l"), (250, "r")), "")
    np.testing.assert_allclose(recording.signal, signal, atol=1e-3)


def test_channels_typed_as_eeg_are_told_by_their_names(tmp_path):
    values = noise(1000, 8)
    values[7] = np.where(np.arange(1000) // 10 == 30, 5, 0)
    names = [*NAMES, "EOG left", "COUNTER", "GYROX", "CQ_C3", "MARKER"]
    recording = read_file(export(make_raw(values, names=names), tmp_path / "a_raw.fif"))
    assert (recording.eeg, recording.eog, recording.markers) == (NAMES, ("EOG left",), ((300, "5"),))


def test_data_marker_chooses_annotations_or_a_stimulus_channel(tmp_path):
    codes = np.zeros(1000)
    codes[100:105], codes[105:110] = 4e6, 2e6
    raw = make_raw(np.vstack([SIGNAL, codes]), MARKERS, [*NAMES, "STI 014"], ["eeg"] * 3 + ["stim"])
    path = export(raw, tmp_path / "a_raw.fif")
    assert dict(read_file(path).markers) == {**MARKERS, 100: "4", 105: "2"}
    assert dict(read_file(path, ReadOptions(marker="annotations")).markers) == MARKERS
    assert dict(read_file(path, ReadOptions(marker="sti 014")).markers) == {100: "4", 105: "2"}


def test_declared_units_correct_only_an_implausible_file(tmp_path):
    for name, factor in {"right_raw.fif": 1, "wrong_raw.fif": 1e6}.items():
        path = export(make_raw(SIGNAL * factor), tmp_path / name)
        np.testing.assert_allclose(read_file(path).signal, SIGNAL * factor)
        np.testing.assert_allclose(read_file(path, ReadOptions(units="uV")).signal, SIGNAL)


def test_an_edf_file_without_units_is_not_taken_for_volts(tmp_path):
    path = export(make_raw(SIGNAL), tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"uV      ", b" " * 8))
    recording = read_file(path)
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.01)
    assert any("states no unit" in note for note in recording.notes)


def test_a_pause_in_a_discontinuous_edf_file_is_a_break(tmp_path):
    path = export(make_raw(SIGNAL, {50: "left", 450: "right"}), tmp_path / "a.edf")
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+4.5", b"+6.5")
    for second in range(7, 2, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 2))
    recording = read_file(write(path, content))
    assert (recording.breaks[0], dict(recording.markers)) == (300, {50: "left", 450: "right"})


def test_xdf_gives_named_channels_in_microvolts_and_markers_by_time(tmp_path):
    kinds = zip([*NAMES, "X1"], ["EEG"] * 3 + ["Accelerometer"], strict=True)
    channels = "".join(f"<channel><label>{n}</label><type>{t}</type><unit>mV</unit></channel>" for n, t in kinds)
    eeg = f"{EEG_STREAM}<desc><channels>{channels}</channels></desc>", 70 + np.r_[0:500, 900:1400] / 100
    cues = CUE_STREAM, [70.5, 81.2], [["left"], ["right"]]
    recording = read_file(write(tmp_path / "a.xdf", xdf_bytes(cues, (*eeg, np.vstack([SIGNAL, SIGNAL[0]]).T / 1e3))))
    assert (recording.channels, dict(recording.markers), recording.breaks) == (NAMES, MARKERS, (500,))
    np.testing.assert_allclose(recording.signal, SIGNAL)


def test_two_eeg_streams_need_a_choice(tmp_path):
    times = np.arange(1000) / 100
    streams = (EEG_STREAM, times, SIGNAL.T), (EEG_STREAM.replace("amp", "other"), times, -SIGNAL.T)
    path = write(tmp_path / "a.xdf", xdf_bytes(*streams))
    with pytest.raises(InputError, match=r"data\.signal to one of: amp, other"):
        read_file(path)
    np.testing.assert_allclose(read_file(path, ReadOptions(signal="other")).signal, -SIGNAL)


def test_epochs_keep_their_classes_and_span(tmp_path):
    events = np.array([[200, 0, 7], [600, 0, 3]])
    epochs = mne.Epochs(make_raw(SIGNAL), events, {"a": 7, "b": 3}, -0.5, 0.99, None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    epochs.export(tmp_path / "a.set", verbose="error")
    for name in ("a-epo.fif", "a.set"):
        recording = read_file(tmp_path / name)
        assert (recording.markers, recording.extent) == (((50, "a"), (200, "b")), (-0.5, 1.0))
        np.testing.assert_allclose(recording.signal, np.hstack([SIGNAL[:, 150:300], SIGNAL[:, 550:700]]), atol=1e-3)


def gdf_bytes(events):
    """GDF 1.25 with one channel of 100 Hz for 10 s, and events as (sample, code)."""
    head = b"GDF 1.25".ljust(168) + b"2024010112000000" + struct.pack("<q44xq3I", 512, 10, 1, 1, 1)
    channel = b"Cz".ljust(96) + b"uV".ljust(8) + struct.pack("<2d2q", -100, 100, -100, 100) + b" " * 80
    samples, codes = np.array(events).T
    table = struct.pack("<2I", 1 + (100 << 8), len(events)) + (samples + 1).astype("<u4").tobytes()
    signal = SIGNAL[0].astype("<i2").tobytes()
    return head + channel + struct.pack("<2I32x", 100, 3) + signal + table + codes.astype("<u2").tobytes()


def test_all_of_hundreds_of_gdf_events_are_read_even_on_one_sample(tmp_path):
    events = [(sample, code) for sample in range(0, 900, 3) for code in (768, 769 + sample % 2)]
    recording = read_file(write(tmp_path / "a.gdf", gdf_bytes(events)))
    assert recording.markers == tuple((sample, str(code)) for sample, code in events)
    np.testing.assert_allclose(recording.signal[0], SIGNAL[0].astype(int), atol=1e-9)


def patched(content, start, value):
    return content[:start] + value + content[start + len(value) :]


LIES = {
    "records.edf": lambda content: patched(content, 236, b"99999999"),
    "channels.edf": lambda content: patched(content, 252, b"9999"),
    "samples.edf": lambda content: patched(content, 256 + 216 * 4, b"99999999"),
    "channels.vhdr": lambda content: content.replace(b"NumberOfChannels=3", b"NumberOfChannels=2000000000"),
    "points.vhdr": lambda content: content.replace(b"NumberOfChannels", b"DataPoints=2000000000\nNumberOfChannels"),
    "records.gdf": lambda content: patched(content, 236, struct.pack("<q", 10**9)),
    "events.gdf": lambda content: patched(content, 512 + 2000 + 4, struct.pack("<I", 10**9)),
    "samples.xdf": lambda content: content.replace(struct.pack("<BI", 4, 1000), struct.pack("<BI", 4, 2 * 10**9)),
}


@pytest.mark.parametrize("name", LIES)
def test_a_header_that_claims_too_much_is_refused_without_allocating(tmp_path, name):
    path = tmp_path / name
    if path.suffix == ".xdf":
        write(path, xdf_bytes((EEG_STREAM, np.arange(1000) / 100, SIGNAL.T)))
    elif path.suffix == ".gdf":
        write(path, gdf_bytes([(5, 1)]))
    else:
        export(make_raw(SIGNAL, MARKERS), path)
    assert read_file(path).n_times == 1000
    write(path, LIES[name](path.read_bytes()))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"{name}: Its header claims"):
            read_file(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_fif_file_whose_tags_loop_is_refused(tmp_path):
    path = export(make_raw(SIGNAL), tmp_path / "a_raw.fif")
    with pytest.raises(InputError, match="damaged"):
        read_file(write(path, patched(path.read_bytes(), 36 + 12, struct.pack(">i", 36))))


def test_the_size_limit_holds_for_binary_files(tmp_path):
    with pytest.raises(InputError, match=r"raise data\.max_gigabytes"):
        read_file(export(make_raw(SIGNAL), tmp_path / "a.edf"), limits=Limits(max_gigabytes=1e-5))


def test_a_missing_data_file_is_named(tmp_path):
    path = export(make_raw(SIGNAL), tmp_path / "a.vhdr")
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg, is missing"):
        read_file(path)
