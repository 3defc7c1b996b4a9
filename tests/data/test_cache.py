import os

import numpy as np
import pytest
from studies import dataset_of, noise_recording

from mibci.data import cache as cache_module
from mibci.data.cache import Cache
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import Covariance, View

SIGNAL = View(Preprocessing(band=(8, 30)))


def test_each_recording_is_read_once_for_all_views_and_then_never(tmp_path):
    views = [SIGNAL, SIGNAL.then(Covariance()), View(Preprocessing(band=(1, 40)))]
    cold, warm = (dataset_of(noise_recording(), noise_recording(seed=1), cache=tmp_path) for _ in range(2))
    cold.prepare(views)
    for view in views:
        np.testing.assert_array_equal(warm.view(view).values, cold.view(view).values)
    assert (sorted(cold.source.reads), warm.source.reads) == ([0, 1], [])


def test_trials_stay_on_disk_and_no_recording_stays_in_memory(tmp_path):
    dataset = dataset_of(noise_recording(), noise_recording(seed=1), cache=tmp_path)
    blocks = [block for _, block in dataset.view(SIGNAL).values.blocks()]
    assert [(block.flags.owndata, block.flags.writeable) for block in blocks] == [(False, False)] * 2
    assert [piece._recording for piece in dataset.pieces] == [None, None]


def test_another_choice_of_subjects_or_window_is_not_served_the_earlier_one(tmp_path):
    first, second = noise_recording(), noise_recording(seed=1)
    plain = View(Preprocessing())
    dataset_of(first, second, cache=tmp_path).view(plain)
    for recording, tmin in ((second, 0), (first, 1)):
        got = dataset_of(recording, cache=tmp_path, tmin=tmin).view(plain).values[0]
        np.testing.assert_allclose(got, recording.signal[:, 200 + 100 * tmin : 400], rtol=1e-6)


def flip_a_bit(content):
    return content[: len(content) // 2] + bytes([content[len(content) // 2] ^ 1]) + content[len(content) // 2 + 1 :]


@pytest.mark.parametrize("damage", [lambda c: b"", lambda c: c[:-7], lambda c: b"\xff" * len(c), flip_a_bit])
def test_a_damaged_item_is_made_again(tmp_path, damage):
    expected = dataset_of(noise_recording(), cache=tmp_path).view(SIGNAL).values[:]
    for path in tmp_path.iterdir():
        content = path.read_bytes()
        path.unlink()
        path.write_bytes(damage(content))
    np.testing.assert_array_equal(dataset_of(noise_recording(), cache=tmp_path).view(SIGNAL).values, expected)


def test_a_study_survives_the_cache_being_cleared_under_it(tmp_path):
    values = dataset_of(noise_recording(), noise_recording(seed=1), cache=tmp_path).view(SIGNAL).values
    Cache(tmp_path).clear()
    np.testing.assert_array_equal(values[9:], dataset_of(noise_recording(seed=1)).view(SIGNAL).values)


def test_a_rewritten_file_is_noticed_even_with_its_old_size_and_time(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_module, "_SETTLED_SECONDS", -1)
    path, cache = tmp_path / "recording", Cache(tmp_path / "cache")
    path.write_bytes(b"old")
    before, stat = cache.file_digest(path), path.stat()
    while path.stat().st_ctime_ns == stat.st_ctime_ns:
        path.write_bytes(b"new")
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert cache.file_digest(path) != before


def test_the_command_shows_the_size_and_clears_only_its_own_files(cli, tmp_path):
    Cache(tmp_path).put("key", array=np.zeros(250_000))
    (tmp_path / "thesis.tex").write_text("mine")
    assert "1 items, 2.0 MB" in cli("cache", f"cache={tmp_path}").out
    assert cli("cache", "--clear", f"cache={tmp_path}").status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
    assert cli("cache", "cleer").status == 2
