"""The waveform tracks in the packets of a Vital Recorder file.

The makers' ``vitaldb`` library is not used to read them. It stops without a word where a file
breaks off, fails on 32-bit waves on Linux, and loses the samples of a track that is declared twice.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from cuffless.data.formats.unpacking import unpacked
from cuffless.data.limits import check_unpacked
from cuffless.data.recording import Array
from cuffless.errors import CufflessError

_TRACK_PACKET, _RECORD_PACKET, _DEVICE_PACKET = 0, 1, 9
_WAVE_TRACK = 1
_LARGEST_LOOSE_PACKET_BYTES = 1_000_000  # only a packed file has larger ones
_PACKET_HEAD = struct.Struct("<BI")  # kind, length
_RECORD_HEAD = struct.Struct("<HdH")  # length of this head, Unix time, track number
_SAMPLE_TYPES = {1: "<f4", 2: "<f8", 3: "i1", 4: "u1", 5: "<i2", 6: "<u2", 7: "<i4", 8: "<u4"}
_LARGEST_FLOAT = 4e9  # the makers' library takes more than this for a missing sample


@dataclass(frozen=True)
class Scale:
    """How one declaration of a track stores its samples."""

    dtype: np.dtype
    gain: float
    offset: float
    packed: bool

    def physical(self, stored: np.ndarray) -> Array:
        """Convert stored samples to the track's unit, with NaN for those that fill a gap."""
        values = stored.astype(float)
        if self.dtype.kind == "f":
            return np.where(np.abs(values) < _LARGEST_FLOAT, values, np.nan)
        # Packing fills gaps with the type's extreme, which stays if the file is saved loose again.
        # A true signal reaches the extreme of a single byte, though.
        if self.packed or self.dtype.itemsize > 1:
            extremes = np.iinfo(self.dtype)
            values[stored == (extremes.min or extremes.max)] = np.nan
        return values * self.gain + self.offset


class Record(NamedTuple):
    """Consecutive samples of a track, and the Unix time at which the first was stamped."""

    stamp_s: float
    stored: np.ndarray
    scale: Scale


@dataclass(frozen=True)
class Track:
    """A waveform, with its records in the order of the file."""

    device: str
    name: str
    unit: str
    fs: float
    records: list[Record] = field(default_factory=list, compare=False)


@dataclass(frozen=True)
class Case:
    """A file's waveforms, and the Unix times between which it holds anything."""

    tracks: list[Track]
    start_s: float
    end_s: float
    minutes_behind_utc: int


def read_case(path: Path) -> Case:
    """Read every waveform that has samples. A damaged file raises whatever its damage leads to."""
    with path.open("rb") as file, unpacked(file) as stream:
        sign, _version, length = struct.unpack("<4sIH", stream.read(10))
        if sign != b"VITA":
            raise CufflessError("this is not a Vital Recorder file; give it its true extension")
        header = stream.read(length).ljust(27, b"\0")  # older files lack the later fields
        minutes_behind_utc, start_s, end_s, packed = struct.unpack_from("<h8xdd?", header)
        devices: dict[int, str] = {}
        tracks: dict[Track, Track] = {}
        declared: dict[int, tuple[Track, Scale] | None] = {}
        for kind, content in _packets(stream, packed):
            if kind == _DEVICE_PACKET:
                number, name = _device(io.BytesIO(content))
                devices[number] = name
            elif kind == _TRACK_PACKET:
                number, wave = _declaration(io.BytesIO(content), devices, packed)
                # A track that is declared again goes on where it left off.
                declared[number] = wave and (tracks.setdefault(wave[0], wave[0]), wave[1])
            elif kind == _RECORD_PACKET and len(content) >= _RECORD_HEAD.size:
                head_length, stamp_s, number = _RECORD_HEAD.unpack_from(content)
                if number not in declared or not stamp_s >= 0:
                    continue
                if start_s == 0 or 0 < stamp_s < start_s:
                    start_s = stamp_s
                end_s = max(end_s, stamp_s)
                if wave := declared[number]:
                    track, scale = wave
                    if len(stored := _samples(content, 2 + head_length, scale.dtype)):
                        track.records.append(Record(stamp_s, stored, scale))
                        end_s = max(end_s, stamp_s + len(stored) / track.fs)
    return Case([track for track in tracks if track.records], start_s, end_s, minutes_behind_utc)


def _packets(stream: IO[bytes], packed: bool) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the content of each packet."""
    size = 0
    while head := stream.read(_PACKET_HEAD.size):
        kind, length = _PACKET_HEAD.unpack(head)
        if not length:
            raise CufflessError(
                "the file is damaged: it has zeros in place of data; open and save it in Vital "
                "Recorder, or copy or download it again"
            )
        size += len(head) + length
        check_unpacked(size)
        if length > _LARGEST_LOOSE_PACKET_BYTES and not packed:
            raise EOFError
        if len(content := stream.read(length)) < length:
            raise EOFError
        yield kind, content


def _device(packet: IO[bytes]) -> tuple[int, str]:
    """Read a device's number and name."""
    (number,) = struct.unpack("<I", packet.read(4))
    model, name = _text(packet), _text(packet)
    return number, name or model


def _declaration(
    packet: IO[bytes], devices: dict[int, str], packed: bool
) -> tuple[int, tuple[Track, Scale] | None]:
    """Read a track's number and, if it is a waveform, what it holds and how."""
    number, kind, sample_type = struct.unpack("<HBB", packet.read(4))
    name, unit = _text(packet), _text(packet)
    # Its range and colour on the screen are skipped, and the last fields may be absent.
    fs, gain, offset, device = struct.unpack("<12xfddxI", packet.read(37).ljust(37, b"\0"))
    if kind != _WAVE_TRACK or sample_type not in _SAMPLE_TYPES or not fs > 0:
        return number, None
    track = Track(devices.get(device, "") if device else "", name, unit, fs)
    return number, (track, Scale(np.dtype(_SAMPLE_TYPES[sample_type]), gain or 1.0, offset, packed))


def _text(packet: IO[bytes]) -> str:
    """Read a string that follows its length."""
    length = int.from_bytes(packet.read(4), "little")
    return packet.read(length).decode("utf-8", "ignore")


def _samples(content: bytes, at: int, dtype: np.dtype) -> np.ndarray:
    """Read the samples that follow their count, or none if the packet is too short for them."""
    count = int.from_bytes(content[at : at + 4], "little")
    if len(content) < at + 4 + count * dtype.itemsize:
        return np.empty(0, dtype)
    return np.frombuffer(content, dtype, count, at + 4)
