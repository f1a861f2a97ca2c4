"""Downloads from a server on the loopback interface, which misbehaves on request."""

import errno
import hashlib
import os
import shutil
import socket
import ssl
import subprocess
import sys
import threading

import pooch
import pytest

from cuffless.data.cohorts import download, icu
from cuffless.data.cohorts.download import Mirror
from cuffless.data.cohorts.sources import list_source, prepare_source
from cuffless.errors import CufflessError

NAME = "base/1.0.0/record.dat"
CONTENT = bytes(range(256)) * 1000
DIGEST = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture(autouse=True)
def one_file(server, monkeypatch):
    """The icu cohort shrinks to one file, which the server has."""
    (server.root / NAME).parent.mkdir(parents=True)
    (server.root / NAME).write_bytes(CONTENT)
    monkeypatch.setattr(icu, "registry", lambda: {NAME: DIGEST})


def stored(server):
    return {path.name: path.read_bytes() for path in (server.cache / NAME).parent.iterdir()}


def failure(base_url=None):
    with pytest.raises(CufflessError, match="--data simulated") as caught:
        prepare_source("icu", base_url)
    assert str(caught.value).isprintable()
    assert base_url or "--base-url" not in str(caught.value), "only `fetch` has that flag"
    return str(caught.value)


def test_a_file_is_fetched_once_with_progress_on_stderr(server, capsys):
    assert prepare_source("icu") == prepare_source("icu")
    assert stored(server) == {"record.dat": CONTENT}
    assert server.requests == [NAME]
    printed = capsys.readouterr()
    assert (printed.out, "Downloading icu" in printed.err) == ("", True)
    assert printed.err.startswith("icu (111 MB) lacks 1 of its 1 files: downloading to")


@pytest.mark.parametrize("encoding", ["encode", "pack"])
def test_a_gzipped_reply_matches_the_checksum_of_its_content(encoding, server):
    server.faults[NAME] = [encoding]
    prepare_source("icu")
    assert (stored(server), server.requests) == ({"record.dat": CONTENT}, [NAME])


@pytest.mark.parametrize("fault", ["cut", "garble", 429, 503])
def test_a_passing_fault_is_outlasted(fault, server):
    server.faults[NAME] = [fault] * 3
    prepare_source("icu")
    assert stored(server) == {"record.dat": CONTENT}


@pytest.mark.parametrize(
    ("fault", "cause", "waits"),
    [
        ("cut", "was cut", [1, 2, 4]),
        ("garble", "SHA-256", [1, 2, 4]),
        (503, "answered 503", [1, 2, 4]),
        (429, "answered 429", [7, 7, 7]),
        (404, "answered 404", []),
        (403, "answered 403", []),
        (407, "proxy asks for a login", []),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(fault, cause, waits, server):
    server.faults[NAME] = [fault] * 10
    message = failure()
    assert message.startswith(server.url + NAME)
    assert cause in message
    assert (server.waits, len(server.requests)) == (waits, len(waits) + 1)
    assert stored(server) == {}


@pytest.mark.parametrize(("asked", "wait"), [("86400", 30), ("Fri, 31 Dec 2100 23:59:59 GMT", 1)])
def test_the_server_cannot_ask_for_an_endless_wait(asked, wait, server):
    server.faults[NAME], server.retry_after = [429], asked
    prepare_source("icu")
    assert server.waits == [wait]


def test_a_silent_server_times_out(server, monkeypatch):
    monkeypatch.setattr(download, "_TIMEOUT_S", 0.05)
    server.faults[NAME] = ["silence"] * 4
    assert "did not answer in time" in failure()


def test_a_cut_is_noticed_without_a_checksum(server):
    server.faults[NAME] = ["cut"]
    assert Mirror().fetch(NAME, None).read_bytes() == CONTENT


def test_a_damaged_copy_is_never_used(server):
    prepare_source("icu")
    (server.cache / NAME).write_bytes(CONTENT[:-1])
    server.faults[NAME] = [503] * 4
    assert "is damaged" in failure()
    prepare_source("icu")
    assert stored(server) == {"record.dat": CONTENT}


def test_a_complete_cache_needs_no_network_and_no_writing(server, read_only):
    checksum = prepare_source("icu")
    server.requests.clear()
    read_only(server.cache)
    assert prepare_source("icu") == checksum
    assert server.requests == []


@pytest.mark.parametrize("source", ["icu", "mimic"])
def test_without_a_network_the_simulator_is_offered(source, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        monkeypatch.setenv("CUFFLESS_BASE_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(CufflessError, match="no connection.*network.*--data simulated"):
            list_source(source)


def test_a_proxy_that_is_down_is_named(monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.delenv("no_proxy")
        monkeypatch.delenv("NO_PROXY", raising=False)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert "the proxy cannot be reached" in failure()


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_certificate_is_named_and_the_remedy_works(server, tmp_path, monkeypatch):
    pem = tmp_path / "own.pem"
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    subprocess.run([*command, "-keyout", pem, "-out", pem], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    accept = server.httpd.get_request

    def secure():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    monkeypatch.setattr(server.httpd, "get_request", secure)
    monkeypatch.setenv("CUFFLESS_BASE_URL", server.url.replace("http:", "https:"))
    assert "certificate cannot be verified" in failure() and server.waits == []
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
    assert "$REQUESTS_CA_BUNDLE" in failure()
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(pem))
    prepare_source("icu")
    assert stored(server) == {"record.dat": CONTENT}


def test_the_announced_size_is_the_true_one(icu_data, monkeypatch):
    monkeypatch.undo()
    assert round(sum((icu_data / name).stat().st_size for name in icu.registry()) / 1e6) == 111


def test_base_url_comes_before_the_environment(server):
    assert "/mirror/base/1.0.0/record.dat: the server answered 404" in failure(
        server.url + "mirror"
    )
    with pytest.raises(CufflessError, match="not a web address"):
        prepare_source("icu", "mirror")


@pytest.mark.parametrize(
    ("error", "raised", "words"),
    [
        (OSError(errno.ENOSPC, "No space"), CufflessError, "the disk is full.*free some space"),
        (OSError(errno.EROFS, "Read-only"), CufflessError, r"Read-only\); point .* writable"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_full_disk_or_ctrl_c_leaves_no_half_file(error, raised, words, server, monkeypatch):
    def write_half(self, url, path, pooch):
        with open(path, "wb") as file:
            file.write(CONTENT[:1000])
        raise error

    with monkeypatch.context() as patch, pytest.raises(raised, match=words):
        patch.setattr(pooch.HTTPDownloader, "__call__", write_half)
        prepare_source("icu")
    assert stored(server) == {}
    prepare_source("icu")
    assert stored(server) == {"record.dat": CONTENT}


def start_fetching():
    """Another process, which prints a line once it has found the file absent."""
    code = f"""
from cuffless.data.cohorts.download import Mirror
class Telling(Mirror):
    def has(self, *arguments):
        present = super().has(*arguments)
        print(present, flush=True)
        return present
Telling().fetch({NAME!r}, {DIGEST!r})
"""
    return subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)


def test_two_processes_at_once_download_once(server):
    both_started = threading.Event()
    server.faults[NAME] = [lambda: both_started.wait(60) and None]
    with start_fetching() as first, start_fetching() as second:
        found = [process.stdout.readline() for process in (first, second)]
        both_started.set()
        assert found == ["False\n"] * 2
        assert (first.wait(), second.wait()) == (0, 0)
    assert server.requests == [NAME]
    assert stored(server) == {"record.dat": CONTENT}


def test_a_killed_download_blocks_nothing(server):
    asked = threading.Event()
    server.faults[NAME] = [lambda: asked.set() or "silence"]
    with start_fetching() as process:
        assert asked.wait(60)
        process.kill()
    assert not (server.cache / NAME).exists()
    assert Mirror().fetch(NAME, DIGEST).read_bytes() == CONTENT


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_download_is_as_readable_as_any_new_file(server):
    assert Mirror().fetch(NAME, DIGEST).stat().st_mode == (server.root / NAME).stat().st_mode
