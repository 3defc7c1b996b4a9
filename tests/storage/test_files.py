import subprocess
import sys

import pytest

from mibci.storage.atomic import write_bytes
from mibci.storage.claims import claim
from mibci.storage.digest import digest


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_bytes(tmp_path / "f", b"old")
    with pytest.raises(TypeError):
        write_bytes(tmp_path / "f", b"half of the new", None)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("f", b"old")]


def test_a_claim_ends_when_its_process_is_killed(tmp_path):
    code = "import sys, pathlib\nfrom mibci.storage.claims import claim\nwith claim(pathlib.Path(sys.argv[1])):\n"
    code += "    print(flush=True); sys.stdin.read()"
    path = tmp_path / "work"
    with subprocess.Popen([sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with claim(path) as held:
            assert not held
        holder.kill()
    with claim(path) as held:
        assert held
    assert not path.exists()


def test_a_digest_follows_values_and_not_their_spelling():
    assert digest({"band": [8, 30], "n": 1}) == digest({"n": 1.0, "band": (8.0, 30)})
    assert len({digest(1), digest("1"), digest(True), digest(1.5), digest(None)}) == 5
    with pytest.raises(TypeError):
        digest(object())
