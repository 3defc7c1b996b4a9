import io
import zipfile

import h5py
import numpy as np
import pytest
from recordings import NAMES, noise
from scipy.io import savemat

from mibci.data.readers.files import read_file
from mibci.data.readers.options import Limits, ReadOptions
from mibci.errors import InputError

TRIALS = noise(50, 12).reshape(4, 3, 50)
CLASSES = np.array([1.0, 2.0, 2.0, 1.0])


def save_v73(path, variables):
    """As MATLAB does: HDF5 after a 512-byte header, with each array's axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.npz": lambda path, variables: np.savez(path, **variables),
    "v5.mat": savemat,
    "struct.mat": lambda path, variables: savemat(path, {"study": variables}, do_compression=True),
    "v73.mat": save_v73,
}


@pytest.mark.parametrize("name", WRITERS)
def test_trials_are_read_along_the_declared_axes(tmp_path, name):
    WRITERS[name](tmp_path / name, {"X": TRIALS.transpose(2, 1, 0), "y": CLASSES, "fs": 100.0, "tmin": -0.1})
    with pytest.raises(InputError, match=r"perhaps to 'data\.axes=\[times,channels,trials\]'"):
        read_file(tmp_path / name)
    recording = read_file(tmp_path / name, ReadOptions(axes=["samples", "channel", "trial"]))
    assert (recording.sfreq, recording.extent) == (100, (-0.1, 0.4))
    assert recording.markers == ((10, "1"), (60, "2"), (110, "2"), (160, "1"))
    np.testing.assert_array_equal(recording.signal, np.hstack(TRIALS))


@pytest.mark.parametrize("name", ["a.npz", "v5.mat"])
def test_names_of_channels_and_classes_are_kept(tmp_path, name):
    WRITERS[name](tmp_path / name, {"eeg": TRIALS, "hand": ["l", "right", "l", "l"], "ch_names": ["C3", "VEOG", "C4"]})
    recording = read_file(tmp_path / name, ReadOptions(axes="trials,channels,times", sfreq=100, marker="hand"))
    assert (recording.eeg, [name for _, name in recording.markers]) == (("C3", "C4"), ["l", "right", "l", "l"])


def test_a_continuous_array_takes_a_marker_for_each_sample(tmp_path):
    np.savez(tmp_path / "a.npz", data=noise().T, markers=3 * (np.arange(400) == 9), sfreq=100, channels=NAMES)
    recording = read_file(tmp_path / "a.npz", ReadOptions(axes=["times", "channels"]))
    assert (recording.channels, recording.markers, recording.extent) == (NAMES, ((9, "3"),), None)


def test_wrong_axes_are_caught_by_the_number_of_classes(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=CLASSES, sfreq=100)
    with pytest.raises(InputError, match=r"Check data\.axes"):
        read_file(tmp_path / "a.npz", ReadOptions(axes=["channels", "trials", "times"]))


def test_nothing_is_unpickled(tmp_path):
    class Telltale:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    np.savez(tmp_path / "a.npz", X=TRIALS, y=np.array([Telltale()] * 4), sfreq=100)
    with pytest.raises(InputError, match="variable y holds pickled"):
        read_file(tmp_path / "a.npz", ReadOptions(axes="trials,channels,times"))
    assert not (tmp_path / "unpickled").exists()


def test_a_damaged_mat_file_is_refused_before_scipy_can_crash_on_it(tmp_path):
    savemat(tmp_path / "a.mat", {"X": TRIALS})
    tag = np.array([9, TRIALS.nbytes], "<u4").tobytes()
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes().replace(tag, b"\xff\x7f" + tag[2:]))
    with pytest.raises(InputError, match="damaged"):
        read_file(tmp_path / "a.mat")


def test_the_size_limit_reaches_into_a_compressed_structure(tmp_path):
    savemat(tmp_path / "a.mat", {"study": {"X": np.zeros((100, 10, 1000))}}, do_compression=True)
    with pytest.raises(InputError, match=r"raise data\.max_gigabytes"):
        read_file(tmp_path / "a.mat", limits=Limits(max_gigabytes=0.001))


def test_a_shape_beyond_the_file_is_refused(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**4, 64, 10**3)})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("X.npy", header.getvalue())
    with pytest.raises(InputError, match="header claims"):
        read_file(tmp_path / "a.npz")
