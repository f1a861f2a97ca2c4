"""What the readers accept, checked before any large array exists."""

from cuffless.errors import CufflessError

MAX_SAMPLES = 200_000_000  # per signal: 1.6 GB, or 111 hours at 500 Hz
MAX_TEXT_BYTES = 20 * 10**9
MAX_UNPACKED_BYTES = 4 * 10**9  # of the formats that are read whole: MAT v5, NumPy and .vital
MAX_CHANNELS = 64  # in a matrix, or in text with a signal per row
MAX_CELLS = 1_000_000  # of a MAT file's cell arrays and structures, each of which is an object
MAX_EMPTY_LINES = 2_000_000  # a spreadsheet that saves all its empty rows writes half as many
MIN_FS = 20.0
MAX_FS = 10_000.0


def check_length(samples: float) -> None:
    if not samples <= MAX_SAMPLES:
        raise CufflessError(
            f"{samples:,.0f} samples per signal is over the limit of {MAX_SAMPLES:,}; "
            "split the recording, or correct its stated length or times"
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise CufflessError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**9} GB; split it"
        )


def check_rate(fs: float, setting: str = "--fs") -> None:
    if fs < MIN_FS:
        raise CufflessError(
            f"{fs:.3g} Hz is too slow: these may be a monitor's numerics, not waveforms; give a "
            f"waveform record of at least {MIN_FS:g} Hz, or correct the rate with {setting}"
        )
    if not fs <= MAX_FS:
        raise CufflessError(
            f"a sampling rate of {fs:g} Hz is over the limit of {MAX_FS:g} Hz; "
            f"resample the recording, or correct the rate with {setting}"
        )
