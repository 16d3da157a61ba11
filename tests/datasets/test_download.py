"""Downloads, from a server on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from rgc_deeptime import InputError, datasets
from rgc_deeptime.datasets import _fetch, _registry

NAME = "hp35/hp35.mindist2.gaussian10f_microstates_pcs5_p153"
CONTENT = b"# made up\n1\n2\n2\n1\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.content)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    origin = _registry.Origin(
        "lab/data", "abc", "folder", {NAME: hashlib.sha256(CONTENT).hexdigest()}
    )
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.asked, running.content = [], CONTENT
        monkeypatch.setattr(_registry, "SERVER", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setattr(_registry, "ORIGINS", [origin])
        monkeypatch.setattr(_fetch.pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.delenv("RGC_DATA_DIR", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


def test_a_file_is_downloaded_once_and_carries_its_credit(server):
    datasets.hp35()
    data = datasets.hp35()
    assert data.dtrajs[0].tolist() == [1, 2, 2, 1]
    assert server.asked == [f"/lab/data/abc/folder/{NAME.split('/')[1]}"]
    assert "Nagel" in str(data)
    assert "BSD" in data.terms


def test_a_terminal_gets_a_progress_bar(server, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    datasets.hp35()
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "cause"), [(CONTENT.replace(b"2", b"3"), "checksum"), (CONTENT[:5], "")]
)
def test_a_wrong_or_broken_download_is_not_kept(server, tmp_path, content, cause):
    server.content = content
    with pytest.raises(InputError, match=f"Could not download.*{cause}"):
        datasets.hp35()
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_with_no_connection_the_error_says_which_files_to_put_where(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match=rf"\$RGC_DATA_DIR/{NAME}  from  http://127.0.0.1"):
        datasets.hp35()


def test_the_data_folder_comes_first_and_is_checked(server, tmp_path, monkeypatch):
    monkeypatch.setenv("RGC_DATA_DIR", str(tmp_path))
    (tmp_path / "hp35").mkdir()
    (tmp_path / NAME).write_bytes(CONTENT)
    assert len(datasets.hp35().dtrajs[0]) == 4
    (tmp_path / NAME).write_bytes(CONTENT[:-2])
    with pytest.raises(InputError, match="wrong checksum"):
        datasets.hp35()
    assert server.asked == []
