import logging
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from netsir.errors import InputError, NetsirError
from netsir.read import fetch, limits
from netsir.read.files import read_inputs
from netsir.settings import Settings

COUNTS = b"date,node,new_cases\n2021-03-01,A,21\n"


class Handler(BaseHTTPRequestHandler):
    """Answers with the server's next status. None is no answer until the test ends."""

    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Authorization"]))
        if (status := self.server.statuses.pop(0)) is None:
            self.server.done.wait(5)
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(COUNTS)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(fetch, "BACKOFF_SECONDS", (0.0, 0.0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.done = [], threading.Event()
        server.url = f"http://ann:hunter2@127.0.0.1:{server.server_port}/c.csv?token=hunter3"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()


def test_download_outlasts_failures_and_keeps_credentials_to_itself(server, tmp_path, caplog):
    server.statuses = [503, 429, 200]
    with caplog.at_level(logging.INFO):
        inputs = read_inputs(Settings(counts=server.url), tmp_path)
    assert inputs.reports.values["confirmed"].tolist() == [[21]]
    assert server.requests[-1] == ("/c.csv?token=hunter3", "Basic YW5uOmh1bnRlcjI=")
    assert inputs.files[0].path.read_bytes() == COUNTS
    assert "c.csv" in caplog.text
    assert "hunter" not in caplog.text + repr(inputs.files) + repr(inputs.notes)


@pytest.mark.parametrize(("statuses", "exit_status"), [([404], 2), ([500] * 3, 1), ([None] * 3, 1)])
def test_only_passing_failures_are_retried(server, tmp_path, monkeypatch, statuses, exit_status):
    if None in statuses:
        monkeypatch.setattr(fetch, "TIMEOUT_SECONDS", 0.3)
    server.statuses = list(statuses)
    with pytest.raises(NetsirError) as failure:
        read_inputs(Settings(counts=server.url), tmp_path)
    assert (failure.value.exit_status, len(server.requests)) == (exit_status, len(statuses))
    assert "hunter" not in str(failure.value)


def test_download_stops_at_the_size_limit(server, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    server.statuses = [200]
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read_inputs(Settings(counts=server.url), tmp_path)


def test_preset_prefers_local_copies_and_fetches_only_what_is_needed(server, tmp_path):
    base = f"http://127.0.0.1:{server.server_port}"
    preset = {role: f"{base}/{role}.csv" for role in ("counts", "deaths", "nodes")}
    (tmp_path / "mine.csv").write_bytes(COUNTS)
    local = Settings(source="p", presets={"p": preset}, counts=str(tmp_path / "mine.csv"))
    assert read_inputs(local, tmp_path, need_nodes=False).nodes is None
    (tmp_path / "nodes.csv").write_text("node,population\nA,900\n")
    assert read_inputs(local, tmp_path).nodes["population"].tolist() == [900]
    assert server.requests == []

    server.statuses = [200, 200]
    read_inputs(Settings(source="p", presets={"p": preset}), tmp_path, need_nodes=False)
    assert [path for path, _ in server.requests] == ["/counts.csv", "/deaths.csv"]


@pytest.mark.parametrize(
    ("text", "redacted"),
    [
        ("see 'https://a:b@h/x?k=v&w'.", "see 'https://h/x?k=***&***'."),
        ("https://a:p/a?s@s@h:81/x#key", "https://h:81/x"),
        ("tcp://token@h:8786 failed", "tcp://h:8786 failed"),
        ("https://h:81/repo@v1/x.csv", "https://h:81/repo@v1/x.csv"),
    ],
)
def test_redaction_removes_credentials_and_nothing_else(text, redacted):
    assert fetch.redact(text) == redacted
