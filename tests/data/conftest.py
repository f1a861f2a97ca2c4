"""Small recordings in every form, and a web server on the loopback interface."""

import gzip
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import numpy as np
import pytest

from cuffless.data.cohorts import download
from cuffless.data.cohorts.sources import list_source, list_visits
from cuffless.data.read import read_record
from cuffless.errors import CufflessError


@pytest.fixture(scope="session")
def waves():
    """Makes three signals with three decimals. Noise makes a shift of one sample visible."""

    def make(count=500, fs=125.0, seed=0):
        rng = np.random.default_rng(seed)
        phase = 2 * np.pi * 1.2 * np.arange(count) / fs
        ecg = np.sin(phase) ** 15 + rng.normal(0, 0.02, count)
        ppg = 0.5 + 0.3 * np.sin(phase - 2) + rng.normal(0, 0.01, count)
        abp = 95 + 20 * np.sin(phase - 1) + rng.normal(0, 0.3, count)
        return {"ecg": ecg.round(3), "ppg": ppg.round(3), "abp": abp.round(3)}

    return make


@pytest.fixture(scope="session")
def assert_holds():
    """Checks that a recording has exactly these signals, at this rate."""

    def check(recording, signals, fs=125.0, atol=1e-9):
        assert set(recording.channels) == set(signals)
        for kind, values in signals.items():
            assert recording.channels[kind].fs == pytest.approx(fs, rel=1e-6)
            np.testing.assert_allclose(recording.channels[kind].values, values, atol=atol)

    return check


@pytest.fixture(scope="session")
def refusal():
    """The message with which a file is refused: one line, with the path, a cause and a remedy."""

    def message_for(path, **options):
        with pytest.raises(CufflessError) as caught:
            read_record(path, **options)
        message = str(caught.value)
        assert message.startswith(f"{path}: ")
        assert message.isprintable()
        assert "; " in message
        return message.removeprefix(f"{path}: ")

    return message_for


@pytest.fixture
def write_csv(tmp_path):
    """Writes columns, given by label, after a column of seconds."""

    def write(columns, name="record.csv", fs=125.0):
        rows = enumerate(zip(*columns.values(), strict=True))
        lines = [",".join(["Time [s]", *columns])]
        lines += [",".join(f"{value:.9g}" for value in (i / fs, *row)) for i, row in rows]
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def write_wfdb():
    """Writes a record in format 16, without the library that reads it.

    A signal that is n times as long as the shortest has n samples in each frame.
    """

    def write(stem, columns, fs=125.0, units=None):
        frames = min(map(len, columns.values()))
        lines, blocks = [f"{stem.name} {len(columns)} {fs:g} {frames}"], []
        for label, values in columns.items():
            gain = 100 if np.nanmax(np.abs(values), initial=0) > 30 else 1000
            unit = (units or {}).get(label, {"ABP": "mmHg", "PLETH": "NU"}.get(label, "mV"))
            blocks.append(np.nan_to_num(np.rint(values * gain), nan=-32768).reshape(frames, -1))
            form = f"16x{len(values) // frames}".removesuffix("x1")
            lines.append(f"{stem.name}.dat {form} {gain}/{unit} 16 0 0 0 0 {label}")
        stem.parent.mkdir(parents=True, exist_ok=True)
        np.hstack(blocks).astype("<i2").tofile(stem.with_suffix(".dat"))
        stem.with_suffix(".hea").write_text("\n".join(lines) + "\n")
        return stem.with_suffix(".hea")

    return write


@pytest.fixture(scope="session")
def write_joined(write_wfdb):
    """Writes a multi-segment record. A segment is its columns, or the length of a gap."""

    def write(stem, segments, fs=125.0):
        spans = []
        for number, columns in enumerate(segments, 1):
            if isinstance(columns, int):
                spans.append(("~", columns))
            else:
                name = f"{stem.name}{number:05d}"
                write_wfdb(stem.with_name(name), columns, fs)
                spans.append((name, min(map(len, columns.values()))))
        lines = [f"{stem.name}/{len(spans)} 3 {fs:g} {sum(length for _, length in spans)}"]
        lines += [f"{name} {length}" for name, length in spans]
        stem.with_suffix(".hea").write_text("\n".join(lines) + "\n")
        return stem.with_suffix(".hea")

    return write


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server.site, unquote(self.path.lstrip("/"))
        site.requests.append(name)
        fault = site.faults[name].pop(0) if site.faults[name] else None
        if callable(fault):
            fault = fault()
        if fault == "silence":
            site.closing.wait()
            return
        file = site.root / name
        status = fault if isinstance(fault, int) else 200 if file.is_file() else 404
        body = file.read_bytes() if status == 200 else b"sorry"
        if fault in ("encode", "pack"):
            body = gzip.compress(body)
        self.send_response(status)
        if fault in ("encode", "label"):
            self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Length", str(len(body)))
        if status == 429:
            self.send_header("Retry-After", site.retry_after)
        self.end_headers()
        self.wfile.write({"cut": body[: len(body) // 2], "garble": body[::-1]}.get(fault, body))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves ``root`` in PhysioNet's place, with ``cache`` as the empty download folder.

    ``faults[name]`` lists what the next requests for a file meet: a status, "cut", "garble",
    "silence", or a function to call first. Pauses between attempts go to ``waits`` instead.
    "pack" gzips the reply, "label" calls it gzip-encoded, and "encode" does both.
    """
    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.site = site = SimpleNamespace(
        url=f"http://127.0.0.1:{httpd.server_port}/",
        root=tmp_path / "served",
        cache=tmp_path / "downloads",
        faults=defaultdict(list),
        httpd=httpd,
        retry_after="7",
        requests=[],
        waits=[],
        closing=threading.Event(),
    )
    site.root.mkdir()
    monkeypatch.setenv("CUFFLESS_BASE_URL", site.url)
    monkeypatch.setenv("CUFFLESS_DATA", str(site.cache))
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=site.waits.append))
    thread = threading.Thread(target=httpd.serve_forever, args=(0.01,))
    thread.start()
    yield site
    site.closing.set()
    httpd.shutdown()
    httpd.server_close()
    thread.join()


@pytest.fixture
def read_only():
    """Takes write permission from a folder, and fails the test if anything in it changes.

    The comparison matters where tests run as root, whom permissions do not stop.
    """
    before = {}

    def state(folder):
        return {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))}

    def protect(folder):
        before[folder] = state(folder)
        for path in before[folder]:
            path.chmod(0o555)

    yield protect
    for folder, paths in before.items():
        assert state(folder) == paths
        for path in paths:
            path.chmod(0o755)


@pytest.fixture
def read_all():
    return lambda source: [entry.read() for entry in list_source(source)]


@pytest.fixture
def read_visits():
    return lambda source: [entry.read() for visits in list_visits(source) for entry in visits]
