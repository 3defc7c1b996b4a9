import numpy as np
from scipy.signal import periodogram

from mibci.data.dataset import Dataset
from mibci.data.datasets.simulated_ssvep import SimulatedSsvep, simulate_commands


def test_each_block_of_a_session_has_every_command_once():
    dataset = Dataset(SimulatedSsvep(n_subjects=1, n_sessions=1))
    assert dataset.source.simulated
    assert dataset.classes == ("up", "right", "down", "left", "no_control", "eyes_closed")
    blocks = dataset.labels.reshape(20, 6)
    assert (np.sort(blocks) == np.arange(6)).all()
    assert len(np.unique(blocks, axis=0)) > 15


def test_a_sequence_of_commands_is_marked_and_planted_at_the_back_of_the_head():
    recording = simulate_commands(["left", "eyes_closed", "up"], [8, 4, 6], gap=1, amplitude=6)
    assert recording.markers == ((128, "left"), (10 * 128, "eyes_closed"), (15 * 128, "up"))
    assert recording.n_times == 22 * 128
    peaks = []
    for start, _ in recording.markers:
        freqs, density = periodogram(recording.signal[recording.channels.index("O1"), start : start + 512], 128)
        peaks.append(freqs[density.argmax()])
    assert (peaks[0], peaks[2]) == (9, 6)
    assert 9.5 < peaks[1] < 12.5
