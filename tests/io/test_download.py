"""Downloads from a loopback server."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests

from tagging import InputError
from tagging.io.public import download, sources

CONTENT = {"a.dat": b"first" * 40_000, "b.dat": b"second" * 40_000}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/owner/repo/abc/data/")
        self.server.requests.append(name)
        fault, body = self.server.faults.get(name), CONTENT[name]
        busy = fault == "busy" and self.server.requests.count(name) < 3
        self.send_response(404 if fault == "absent" else 503 if busy else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut": body[:100_000], "wrong": body.upper()}.get(fault, body))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    manifest = {
        name: sources.Source(
            name, "owner/repo", "abc", f"data/{name}", hashlib.sha256(body).hexdigest(), "", ""
        )
        for name, body in CONTENT.items()
    }
    monkeypatch.setattr(sources, "manifest", lambda: manifest)
    monkeypatch.setenv("TAGGING_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(download, "_PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("TAGGING_SOURCES", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def server(cache, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults = [], {}
        monkeypatch.setenv("TAGGING_BASE_URL", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_only_missing_or_damaged_files_are_downloaded(command, server, cache):
    assert command("fetch")[0] == 0
    assert {file.name: file.read_bytes() for file in cache.iterdir()} == CONTENT
    (cache / "b.dat").write_bytes(b"damaged")
    with pytest.raises(InputError, match="checksum"):
        sources.path("b.dat")
    assert command("fetch")[0] == 0
    assert server.requests == ["a.dat", "b.dat", "b.dat"]
    assert sources.path("b.dat").read_bytes() == CONTENT["b.dat"]


@pytest.mark.parametrize(
    ("fault", "cause"), [("wrong", "checksum"), ("cut", "connection was cut"), ("absent", "404")]
)
def test_a_bad_download_leaves_nothing_and_spares_the_others(command, server, cache, fault, cause):
    server.faults["a.dat"] = fault
    status, output = command("fetch")
    assert status == 1
    assert cause in output.split("a.dat:")[1]
    assert [file.name for file in cache.iterdir()] == ["b.dat"]


def test_a_server_that_does_not_answer_is_asked_for_one_file(command, cache):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        status, output = command(
            "fetch", "--base-url", f"http://127.0.0.1:{closed.getsockname()[1]}"
        )
    assert status == 1
    assert "does not answer" in output
    assert "b.dat" not in output


def test_a_wrong_file_in_the_users_folder_is_not_replaced(command, server, tmp_path, monkeypatch):
    (tmp_path / "a.dat").write_bytes(b"mine")
    monkeypatch.setenv("TAGGING_SOURCES", str(tmp_path))
    status, output = command("fetch")
    assert (status, (tmp_path / "a.dat").read_bytes()) == (2, b"mine")
    assert "checksum" in output


def test_a_busy_server_is_asked_again(command, server):
    server.faults["a.dat"] = "busy"
    assert command("fetch")[0] == 0
    assert server.requests == ["a.dat"] * 3 + ["b.dat"]


@pytest.mark.parametrize(("kind", "hint"), [("SSLError", "certificate"), ("ProxyError", "proxy")])
def test_the_message_names_a_certificate_or_proxy_fault(command, server, monkeypatch, kind, hint):
    def failing(*arguments, **options):
        raise getattr(requests.exceptions, kind)("the very cause")

    monkeypatch.setattr(requests, "get", failing)
    status, output = command("fetch")
    assert status == 1
    assert hint in output and "the very cause" in output
