"""Compressed bytes as a stream, so that a file can be judged before all of it is unpacked."""

import io
import zlib
from typing import IO, Any

_CHUNK_BYTES = 65_536
_GZIP_MARK = b"\x1f\x8b"
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS  # zlib then tells the two apart by their first bytes


def unpacked(file: IO[bytes]) -> IO[bytes]:
    """Unpack the gzip or zlib data that begin at the file's position, as they are read.

    Reading raises ``EOFError`` where the data break off. Whatever follows their end is left
    unread, whereas Python's ``gzip`` would step through padding one byte at a time.
    """
    return io.BufferedReader(_Inflater(file), _CHUNK_BYTES)


def skip(stream: IO[bytes], count: int) -> None:
    """Pass over bytes without holding them, and raise ``EOFError`` if there are too few."""
    while count > 0:
        if not (passed := len(stream.read(min(count, _CHUNK_BYTES)))):
            raise EOFError
        count -= passed


class _Inflater(io.RawIOBase):
    """The unbuffered stream behind :func:`unpacked`."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._zlib = zlib.decompressobj(_GZIP_OR_ZLIB)
        self._waiting = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            if self._zlib.eof:
                if len(self._waiting) < len(_GZIP_MARK):
                    self._waiting += self._file.read(_CHUNK_BYTES)
                if not self._waiting.startswith(_GZIP_MARK):
                    return 0
                self._zlib = zlib.decompressobj(_GZIP_OR_ZLIB)  # gzip files may be joined
            packed = self._waiting or self._file.read(_CHUNK_BYTES)
            data = self._zlib.decompress(packed, len(buffer))
            self._waiting = self._zlib.unused_data if self._zlib.eof else self._zlib.unconsumed_tail
            if data:
                buffer[: len(data)] = data
                return len(data)
            if not packed and not self._zlib.eof:
                raise EOFError
