import json
from contextlib import closing
from http.client import HTTPConnection

import pytest
from online.loopback import PATIENCE, wait_until

from mibci.errors import InputError, check_integer
from mibci.online.pages import PageServer


@pytest.fixture
def server(tmp_path):
    (tmp_path / "index.html").write_text("hello")
    (tmp_path / "notes.txt").write_text("private")
    with PageServer(tmp_path, {"double": lambda value: 2 * check_integer("It", value)}) as server:
        yield server


def ask(server, path, body=None, **headers):
    with closing(HTTPConnection(server.url.split("/")[2], timeout=PATIENCE)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


def test_it_serves_its_page_and_actions_and_nothing_else(server):
    assert (ask(server, "/"), ask(server, "/double", "21")) == ((200, "hello"), (200, "42"))
    assert [ask(server, path)[0] for path in ("/notes.txt", "/../index.html", "/double")] == [404] * 3
    status, text = ask(server, "/double", '"x"')
    assert (status, ask(server, "/double", "{")[0]) == (400, 400)
    assert "whole number" in json.loads(text)["error"]


@pytest.mark.parametrize("headers", [{"Host": "other.invalid"}, {"Origin": "http://other.invalid"}, {"Origin": "null"}])
def test_another_site_can_neither_read_nor_act(server, headers):
    assert ask(server, "/events", **headers) == ask(server, "/double", "1", **headers) == (403, "")


def test_a_late_page_gets_what_was_kept_and_a_closed_one_is_forgotten(server):
    server.publish("passing", 1)
    server.publish("state", "α\n", keep=True)
    with closing(HTTPConnection(server.url.split("/")[2], timeout=PATIENCE)) as connection:
        connection.request("GET", "/events")
        with connection.getresponse() as events:
            lines = [events.readline() for _ in range(4)]
            assert len(server._pages) == 1
    assert lines[2:] == [b"event: state\n", b'data: "\\u03b1\\n"\n']
    wait_until(lambda: not server._pages)


def test_a_port_in_use_is_explained(server, tmp_path):
    with pytest.raises(InputError, match="cannot be used"):
        PageServer(tmp_path, port=int(server.url.split(":")[2].strip("/")))
