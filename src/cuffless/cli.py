"""The ``cuffless`` command.

Each command imports what it needs when it runs, so that ``--help`` answers at once.
"""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from cuffless.errors import CufflessError
from cuffless.methods.registry import METHODS, WITH_CUFF
from cuffless.protocol.choices import CALIBRATIONS, CUFF, LINE, NONE, READINGS

if TYPE_CHECKING:
    from cuffless.api.report import Report
    from cuffless.data.recording import Recording

_DISCLAIMER = "for research and teaching, not for medical use"
_RECORD = "a text, EDF, MAT, NumPy or .vital file, or a WFDB record"
_DOWNLOADS = ("icu", "icu-test", "surgery", "uci", "uci-test", "open", "all", "mimic")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A channel's name may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _warn([str(message)])
            arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_stdout()
        return 141
    except KeyboardInterrupt:
        _tell("cuffless: interrupted")
        return 130
    except CufflessError as error:
        _tell(f"cuffless: {error}")
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _tell(f"cuffless: {place}{error.strerror or error}")
        try:
            sys.stdout.flush()
        except OSError:
            _discard_stdout()
        return 1
    return 0


def _book(arguments: argparse.Namespace) -> None:
    # JupyterLab brings this optional checker of URLs, which jsonschema spends seconds importing.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from cuffless.companion.builder.book import build_book
    from cuffless.folders import sources_folder

    # Leaving by an exception ends the kernels and clears the work folder.
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        build_book(
            sources_folder(),
            arguments.out.expanduser(),
            data=arguments.data,
            profile=arguments.profile,
            only=arguments.only,
            parameters=dict(arguments.parameters),
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            force=arguments.force,
        )
    finally:
        signal.signal(signal.SIGTERM, before)


def _workbooks(arguments: argparse.Namespace) -> None:
    from cuffless.companion.builder.workbooks import START, lay_out
    from cuffless.folders import sources_folder

    new, kept = lay_out(sources_folder(), out := arguments.out.expanduser())
    left = f" {kept} were there and are untouched: delete one to get it afresh." if kept else ""
    _tell(f"Wrote {new} notebooks.{left} Begin with {out / START}")


def _evaluate(arguments: argparse.Namespace) -> None:
    from cuffless.api.evaluating import evaluate, load_model
    from cuffless.jobs.environment import worker_environment

    out = _report_folder(arguments.out, "evaluate")
    os.environ.update(worker_environment(arguments.jobs, arguments.scheduler))
    report = evaluate(
        [load_model(text) for text in arguments.models],
        arguments.data,
        arguments.profile,
        calibration=arguments.calibration,
        every_min=arguments.every_min,
        reading=arguments.reading,
    )
    print(report)
    _save(report, out, with_predictions=True)


def _score(arguments: argparse.Namespace) -> None:
    from cuffless._printing import print_json
    from cuffless.api.elsewhere import score

    out = _report_folder(arguments.out, "score")
    report = score(arguments.predictions, arguments.calibration)
    if arguments.json:
        print_json(report.summary)
    else:
        print(report)
    _save(report, out, with_predictions=False)


def _report_folder(out: Path | None, command: str) -> Path | None:
    from cuffless.api.saving import check_folder

    if out := out and out.expanduser():
        check_folder(out, command)
    return out


def _save(report: Report, out: Path | None, with_predictions: bool) -> None:
    from cuffless._words import listed
    from cuffless.api.saving import save

    if out:
        _tell(f"{listed(save(report, out, with_predictions))} are in {out}")


def _fetch(arguments: argparse.Namespace) -> None:
    from cuffless.data.cohorts.sources import download_source
    from cuffless.folders import data_folder

    download_source(arguments.source, arguments.base_url)
    _tell(f"{arguments.source} is complete in {data_folder()}")


def _inspect(arguments: argparse.Namespace) -> None:
    from cuffless._printing import print_json, print_summary
    from cuffless.signals.summary import summarize

    summary = summarize(_read(arguments.record, arguments, arguments.abp))
    _warn(summary["warnings"])
    (print_json if arguments.json else print_summary)(summary)


def _beats(arguments: argparse.Namespace) -> None:
    from cuffless._printing import print_csv
    from cuffless.signals.beats import COLUMNS, find_beats
    from cuffless.signals.doubts import doubts

    if arguments.data is not None:
        _beats_of_source(arguments)
        return
    recording = _read(arguments.record, arguments, arguments.abp)
    beats = find_beats(recording)
    _warn([*recording.warnings, *doubts(recording, beats)])
    print_csv(beats[list(COLUMNS)])


def _beats_of_source(arguments: argparse.Namespace) -> None:
    from cuffless._printing import print_csv, safe_name
    from cuffless.protocol.loading import load
    from cuffless.signals.beats import COLUMNS

    if any(getattr(arguments, flag) is not None for flag in ("fs", "ecg", "ppg", "abp")):
        raise CufflessError("--fs, --ecg, --ppg and --abp are for one RECORD, and not for --data.")
    for number, record in enumerate(load(arguments.data)):
        name, subject = safe_name(record.recording.name), safe_name(record.recording.subject)
        beats = record.beats.assign(record=name, subject=subject)
        print_csv(beats[["record", "subject", *COLUMNS]], header=number == 0)


def _estimate(arguments: argparse.Namespace) -> None:
    from cuffless._printing import print_csv
    from cuffless.api.between_readings import check_in_words
    from cuffless.api.estimating import estimate

    if arguments.record is None:
        if not (arguments.cuff and Path(arguments.cuff).expanduser().is_dir()):
            arguments.misused("give a RECORD, or give --cuff a folder that holds one")
        arguments.record = os.path.expanduser(arguments.cuff)
    if arguments.plot and arguments.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise CufflessError(f"--plot {arguments.plot}: end the name in .png, .pdf or .svg.")
    recording, calibration = _read(arguments.record, arguments, "none"), None
    _warn(f"{arguments.record}: {warning}" for warning in recording.warnings)
    if arguments.calibration is not None:
        calibration = _read(arguments.calibration, arguments, arguments.abp)
        _warn(f"{arguments.calibration}: {warning}" for warning in calibration.warnings)
    frame = estimate(
        recording, calibration, arguments.model, cuff=arguments.cuff, reading=arguments.reading
    )
    if "settings" in frame.attrs:
        _tell(frame.attrs["settings"])
    if "check" in frame.attrs:
        for line in check_in_words(frame.attrs["check"], frame.attrs["model"]):
            _tell(line)
    _warn(frame.attrs.get("warnings", []))
    _tell(f"These estimates are {_DISCLAIMER}.")
    if arguments.plot:
        from cuffless._files import replacing
        from cuffless.plots import estimates

        with replacing(arguments.plot.expanduser()) as draft:
            estimates(frame).savefig(draft, dpi=160)
    print_csv(frame)


def _read(path: str, arguments: argparse.Namespace, abp: str | None) -> Recording:
    from cuffless.data.read import read_record

    return read_record(path, fs=arguments.fs, ecg=arguments.ecg, ppg=arguments.ppg, abp=abp)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        _tell(f"warning: {message}")


def _tell(message: str) -> None:
    """One line on stderr, whatever a file name or a channel name in it holds."""
    line = "".join(character if character.isprintable() else " " for character in message)
    print(line, file=sys.stderr)


def _discard_stdout() -> None:
    """Python flushes stdout once more on its way out, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _tell(f"{self.prog}: {message}. See `{self.prog} --help`.")
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cuffless", description=f"Arterial pressure from ECG and PPG, {_DISCLAIMER}."
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Any, purpose: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        subparser.set_defaults(run=run)
        return subparser

    _book_options(command("book", _book, "run the chapters and build the site"))

    workbooks = command("workbooks", _workbooks, "write the chapters without their solutions")
    workbooks.add_argument(
        "--out", type=Path, default=Path("workbooks"), metavar="DIR", help="default: workbooks"
    )

    fetch = command("fetch", _fetch, "download a cohort into $CUFFLESS_DATA")
    fetch.add_argument("source", choices=_DOWNLOADS)
    fetch.add_argument("--base-url", metavar="URL", help="a mirror that is laid out like PhysioNet")

    inspect = command("inspect", _inspect, "summarise a recording")
    _record_options(inspect)
    inspect.add_argument("--json", action="store_true", help="print JSON")

    beats = command("beats", _beats, "print one CSV row per heartbeat")
    one_or_all = beats.add_mutually_exclusive_group(required=True)
    one_or_all.add_argument("record", nargs="?", metavar="RECORD", help=_RECORD)
    usable = "the usable beats of every accepted record of a source or a folder"
    one_or_all.add_argument("--data", metavar="SOURCE", help=usable)
    _channel_options(beats)

    _estimate_options(command("estimate", _estimate, f"estimate pressure per beat, {_DISCLAIMER}"))
    _evaluate_options(command("evaluate", _evaluate, "score models beside the baselines"))
    _score_options(command("score", _score, "score predictions that were made elsewhere"))
    return parser


def _record_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD", help=_RECORD)
    _channel_options(parser)


def _channel_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--fs", type=float, metavar="HZ", help="sampling rate, if the file gives no time")
    add("--ecg", metavar="NAME", help="the channel that holds the ECG, or none")
    add("--ppg", metavar="NAME", help="the channel that holds the PPG, or none")
    add("--abp", metavar="NAME", help="the channel that holds the arterial pressure, or none")


def _cohort_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    sources = f"simulated (default), {', '.join(_DOWNLOADS)}, or your own file or folder"
    add("--data", default="simulated", metavar="SOURCE", help=sources)
    sizes = "small sizes (default) or the published ones"
    add("--profile", choices=["quick", "paper"], default="quick", help=sizes)
    add("--jobs", type=int, metavar="N", help="records to work on at once")
    add("--scheduler", metavar="ADDRESS", help="send the records to this Dask scheduler")


def _reading_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reading",
        choices=READINGS,
        type=lambda text: text.replace("-", " "),  # "best-chance" needs no quotes
        metavar="READING",
        help='for a paper\'s model: "as written" or "best chance"',
    )


def _book_options(parser: argparse.ArgumentParser) -> None:
    _cohort_options(parser)
    add = parser.add_argument
    add("--only", action="append", default=[], metavar="CHAPTER", help="run only this; repeatable")
    add("--force", action="store_true", help="also run the chapters that are up to date")
    add(
        "-p",
        action="append",
        default=[],
        nargs=2,
        dest="parameters",
        metavar=("NAME", "VALUE"),
        help="set a parameter in the chapters that have it; repeatable",
    )
    add(
        "--out",
        type=Path,
        default=Path("_build"),
        metavar="DIR",
        help="where html/ and results/ go (default: _build)",
    )


def _estimate_options(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(misused=parser.error)
    parser.add_argument("record", nargs="?", metavar="RECORD", help=_RECORD)
    _channel_options(parser)
    either = parser.add_mutually_exclusive_group(required=True)
    earlier = "an earlier recording of the same person, with arterial pressure"
    either.add_argument("--calibration", metavar="RECORD", help=earlier)
    readings = "cuff readings during RECORD: time_s, sbp, dbp; or a folder with both"
    either.add_argument("--cuff", metavar="READINGS.csv", help=readings)
    models = (
        f"{', '.join(METHODS)} (default: pulse-shape); "
        f"with --cuff {', '.join(WITH_CUFF)} (default: tracker)"
    )
    parser.add_argument("--model", metavar="NAME", help=models)
    _reading_option(parser)
    formats = "also draw them, as .png, .pdf or .svg"
    parser.add_argument("--plot", type=Path, metavar="FILE", help=formats)


def _evaluate_options(parser: argparse.ArgumentParser) -> None:
    _cohort_options(parser)
    add = parser.add_argument
    models = f"your function, learner or regressor, or {', '.join(METHODS)}"
    add("models", nargs="+", metavar="NAME|FILE.py:FUNCTION", help=models)
    knows = "what a model knows of the person (default: line)"
    add("--calibration", choices=CALIBRATIONS, default=LINE, help=knows)
    every = "with --calibration cuff, the time between readings (default: 15)"
    add("--every-min", type=float, metavar="MINUTES", help=every)
    _reading_option(parser)
    add("--out", type=Path, metavar="DIR", help="save the tables and report.png here")


def _score_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    columns = "with subject, sbp, dbp, sbp_estimate and dbp_estimate"
    add("predictions", metavar="PREDICTIONS.csv", help=columns)
    told = "whether the model was told any pressure of the person (default: cuff)"
    add("--calibration", metavar=f"{{{CUFF},{NONE}}}", default=CUFF, help=told)
    add("--json", action="store_true", help="print JSON")
    add("--out", type=Path, metavar="DIR", help="save the tables and report.png here")
