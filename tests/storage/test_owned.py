import json

import pytest

from mibci.errors import InputError
from mibci.storage import owned
from mibci.storage.owned import write_files


def held(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*")}


def test_own_files_are_replaced_and_removed_and_no_others(tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    write_files(tmp_path, "report", {"a.csv": "1", "b.csv": "1"})
    write_files(tmp_path, "stats", {"c.csv": "1"})
    write_files(tmp_path, "report", {"a.csv": "2"})
    assert held(tmp_path) == {"mine.csv": "mine", "a.csv": "2", "c.csv": "1"}


@pytest.mark.parametrize("make", [lambda p: p.write_text("mine"), lambda p: p.mkdir(), lambda p: p.symlink_to("gone")])
def test_whatever_is_in_the_way_stops_all_writing(tmp_path, make):
    make(tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"b\.csv was not written by mibci report"):
        write_files(tmp_path, "report", {"a.csv": "1", "b.csv": "1"})
    assert [path.name for path in tmp_path.iterdir()] == ["b.csv"]


def test_an_edited_file_is_neither_replaced_nor_removed_whatever_its_marks(tmp_path):
    write_files(tmp_path, "report", {"a.tex": "ours\n", "b.tex": "ours\n"})
    (tmp_path / "a.tex").write_text("ours, edited")
    (tmp_path / "b.tex").write_bytes(b"ours\r\n")
    write_files(tmp_path, "report", {"b.tex": "new"}, {"*": b"ours"})
    with pytest.raises(InputError, match="changed after mibci report wrote it"):
        write_files(tmp_path, "report", {"a.tex": "new"}, {"*": b"ours"})
    assert held(tmp_path) == {"a.tex": "ours, edited", "b.tex": "new"}


def test_writing_that_was_stopped_leaves_files_that_are_still_known(tmp_path, monkeypatch):
    write_files(tmp_path, "report", {"a": "1", "b": "1"})
    with monkeypatch.context() as patch:
        patch.setattr(owned, "write_bytes", lambda path, x: path.write_bytes(x) if path.name == "a" else 1 / 0)
        with pytest.raises(ZeroDivisionError):
            write_files(tmp_path, "report", {"a": "2", "b": "2"})
    write_files(tmp_path, "report", {"a": "3", "b": "3"})
    assert held(tmp_path) == {"a": "3", "b": "3"}


def test_a_record_reaches_nothing_outside_its_folder(tmp_path):
    write_files(tmp_path, "report", {"a": "1"})
    (mark,) = json.loads((tmp_path / ".mibci-report.json").read_text()).values()
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/.mibci-report.json").write_text(json.dumps({"../a": mark, str(tmp_path / "a"): mark}))
    write_files(tmp_path / "inner", "report", {})
    assert (tmp_path / "a").exists()
