"""Windows' rules for files and commands. Other systems imitate them."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from studies import TINY, leftovers, run_folders, stored

from mibci.console import shell_command
from mibci.data.cache import Cache
from mibci.results.run import find_runs
from mibci.storage.atomic import FileInUseError, write_bytes
from mibci.storage.claims import claim

pytestmark = pytest.mark.usefixtures("windows_rules")
WORDS = {
    "data.root=C:\\eeg\\μελέτη": "data.root=C:\\eeg\\μελέτη",
    "--config-dir": "--config-dir",
    "data.subjects=[1,2]": '"data.subjects=[1,2]"',
    "out=Ann's study & co": '"out=Ann\'s study & co"',
    "out=${data.name} it's": "'out=${data.name} it''s'",
    "out=C:\\my study\\": "'out=C:\\my study\\'",
    "notes=`5%` “a” Ann’s": "'notes=`5%` “a” Ann’’s'",
    "": '""',
}


def test_a_write_waits_for_a_reader_and_keeps_the_old_file_if_that_stays(tmp_path, monkeypatch):
    write_bytes(path := tmp_path / "f", b"old")
    with path.open("rb") as reader:
        with pytest.raises(FileInUseError, match="open in another program"):
            write_bytes(path, b"new")
        assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("f", b"old")]
        monkeypatch.setattr("time.sleep", lambda _: reader.close())
        write_bytes(path, b"new")
    assert path.read_bytes() == b"new"


def test_a_second_writer_of_a_cache_item_takes_the_mapped_one(tmp_path):
    first = Cache(tmp_path).put("key", "first", np.arange(3.0)).array
    second = Cache(tmp_path).put("key", "second", np.arange(3.0))
    assert (second.meta, second.array.tolist(), len(list(tmp_path.iterdir()))) == ("first", first.tolist(), 1)


def test_clearing_the_cache_deletes_all_that_it_can_and_names_the_rest(tmp_path):
    cache = Cache(tmp_path)
    items = [cache.put(key, None, np.ones(2)) for key in "abc"]
    assert items[0].array.sum() == 2
    with items[1].path.open("rb"), pytest.raises(FileInUseError, match=items[1].path.name):
        cache.clear()
    assert list(tmp_path.iterdir()) == [items[1].path]


def test_a_claim_excludes_others_and_leaves_no_file(tmp_path):
    with claim(tmp_path / "work") as first, claim(tmp_path / "work") as second:
        assert (first, second) == (True, False)
    assert list(tmp_path.iterdir()) == []


def test_a_table_that_is_open_in_excel_stops_no_job_and_misleads_no_report(cli):
    run = ("run", *TINY, "protocol=holdout", "out=o")
    assert cli(*run, "shard=1/2").status == 0
    with (run_folders("o")[0] / "results.csv").open("rb"):
        outcome = cli(*run)
    assert (outcome.status, len(stored("o")), len(find_runs(["o"])[0].results)) == (0, 1, 2)
    assert f"{Path(run_folders('o')[0], 'results.csv')} open, so it is out of date" in outcome.err
    again = cli(*run)
    assert (again.out, "Warning" in again.err, len(stored("o")), leftovers("o")) == (outcome.out, False, 2, [])


def test_a_printed_command_is_quoted_for_the_systems_shell(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert {word: shell_command([word]) for word in WORDS} == WORDS
    monkeypatch.setattr(sys, "platform", "darwin")
    assert shell_command(["mibci", Path("a b"), "x=[1]"]) == "mibci 'a b' 'x=[1]'"


@pytest.mark.skipif(not shutil.which("pwsh"), reason="needs PowerShell 7")
def test_powershell_hands_on_each_word_as_it_was(monkeypatch):
    words = [*WORDS, 'notes=a "b" (c) @d; #e', "-x.y"]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        command = shell_command([sys.executable, "-c", "import sys; print(ascii(sys.argv[1:]))", *words])
    done = subprocess.run(["pwsh", "-NoProfile", "-Command", f"& {command}"], capture_output=True, text=True)
    assert done.stdout.strip() == ascii(words)
