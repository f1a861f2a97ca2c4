"""Run chapters through papermill, several at a time."""

import copy
import logging
import re
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import papermill
from nbformat import NotebookNode
from nbformat.v4 import new_notebook

from cuffless.companion.builder.kernel import Kernel
from cuffless.companion.builder.progress import Progress, line_of, report
from cuffless.errors import CufflessError

#: The tag of the cell that raised ``Unavailable``.
CUT_SHORT = "cut-short"
#: How often the line of progress is renewed, in s.
_REFRESH_S = 0.25


@dataclass(frozen=True)
class Outcome:
    """The cells of a chapter that ran, and the reason if the rest could not."""

    cells: list[NotebookNode]
    seconds: float
    unavailable: str | None
    warnings: list[str]


def run_chapters(
    notebooks: dict[str, NotebookNode],
    environment: dict[str, str],
    log: Path,
    keep: Callable[[str, Outcome, Kernel], None],
    at_once: int = 1,
) -> dict[str, Outcome]:
    """Run each notebook in a kernel of its own. A failure's traceback is written to ``log``.

    ``keep`` is called as soon as each has finished, so that a stopped build loses no chapter.
    """
    # Their logs repeat, with tracebacks, what the error below says in one line.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    outcomes: dict[str, Outcome] = {}
    waiting = list(notebooks)
    running: dict[Future, _Run] = {}
    overall = Progress("Chapters")
    with ExitStack() as cleanup:
        # Entered first, so that on Ctrl-C the kernels end before the threads are waited for.
        threads = cleanup.enter_context(ThreadPoolExecutor(at_once))
        cleanup.callback(overall.clear)
        while waiting or running:
            while waiting and len(running) < at_once:
                name, kernel = waiting.pop(0), Kernel(environment)
                cleanup.callback(kernel.stop)
                run = _Run(name, copy.deepcopy(notebooks[name]), kernel, log)
                running[threads.submit(run.execute)] = run
            for future in wait(running, _REFRESH_S, FIRST_COMPLETED).done:
                run = running.pop(future)
                outcomes[run.name] = outcome = run.outcome(future.exception())
                keep(run.name, outcome, run.kernel)
                run.kernel.stop()
                overall.clear()
                _report(f"[{len(outcomes)}/{len(notebooks)}] {run.name}", outcome)
            overall.update("; ".join(run.status() for run in running.values()))
    return {name: outcomes[name] for name in notebooks}


def _report(label: str, outcome: Outcome) -> None:
    ending = f"cut short: {outcome.unavailable}" if outcome.unavailable else "done"
    report(line_of(label, outcome.seconds, ending))
    for warning in outcome.warnings:
        report(f"warning: {warning}")


def on_real_patients(cells: list[NotebookNode]) -> list[NotebookNode]:
    """That section, which shows the recorded run, and so needs nothing of this build's data."""
    section, inside = [], False
    for cell in cells:
        if cell.cell_type == "markdown" and cell.source.startswith("## "):
            inside = cell.source.startswith("## On real patients")
        if inside:
            section.append(cell)
    return section


class _Run:
    """One chapter on its way through a kernel."""

    def __init__(self, name: str, notebook: NotebookNode, kernel: Kernel, log: Path) -> None:
        self.name, self._notebook, self.kernel, self._log = name, notebook, kernel, log
        self._started: list[NotebookNode] = []
        self._reason: str | None = None
        self._start_s = time.monotonic()

    def execute(self) -> None:
        try:
            self._run(self._notebook)
        except papermill.PapermillExecutionError as error:
            if error.ename != "Unavailable":
                raise
            self._reason = " ".join(error.evalue.split()) or "The data lack what it needs."
            last = self._started[-1]
            last.outputs = [out for out in last.outputs if out.output_type != "error"]
            last.metadata.tags = ["remove-input", CUT_SHORT]
            if cells := on_real_patients(self._notebook.cells[len(self._started) :]):
                self._run(new_notebook(cells=cells, metadata=self._notebook.metadata))

    def _run(self, notebook: NotebookNode) -> None:
        try:
            papermill.execute_notebook(
                notebook,
                None,
                km=self.kernel.manager,
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                on_cell_start=self._note,
            )
        finally:
            self.kernel.manager.close_clients()

    def status(self) -> str:
        status = f"{self.name}, cell {self._number(len(self._started))}"
        with suppress(OSError):
            status += "  " + self.kernel.progress_file.read_text("utf-8", "replace")
        return status

    def outcome(self, error: BaseException | None) -> Outcome:
        """What the run gave. Raises for any error but ``Unavailable``."""
        cells, reason = self._started, self._reason
        if isinstance(error, papermill.PapermillExecutionError):
            raise self._failure(f"{error.ename}: {error.evalue}", "\n".join(error.traceback))
        if isinstance(error, RuntimeError):
            raise self._failure(f"{error} (if memory ran out, try a lower --jobs)", repr(error))
        if error is not None:
            raise error
        # papermill takes sys.exit(0) for success, but the page would lack its second half.
        if not reason and len(cells) < len(self._notebook.cells):
            raise self._failure("the cell ended the kernel's session", "SystemExit")
        warnings = [
            f"{self.name}, cell {self._number(position)}: {' '.join(output.text.split())[:300]}"
            for position, cell in enumerate(cells, 1)
            for output in cell.get("outputs", [])
            if output.get("name") == "stderr" and output.text.strip()
        ]
        warnings += [
            f"{self.name}, cell {self._number(position)}: the solution fails its check"
            for position, cell in enumerate(cells, 1)
            if any(out.get("metadata", {}).get("right") is False for out in cell.get("outputs", []))
        ]
        return Outcome(cells, time.monotonic() - self._start_s, reason, warnings)

    def _note(self, cell: NotebookNode, **_: Any) -> None:
        self._started.append(cell)

    def _number(self, position: int) -> int:
        """A cell's number in the source file, which has no injected cell."""
        cells = self._started[:position]
        return sum("injected-parameters" not in cell.metadata.tags for cell in cells)

    def _failure(self, cause: str, traceback: str) -> CufflessError:
        source = self._started[-1].source if self._started else ""
        traceback = re.sub(r"\x1b\[[0-9;]*m", "", traceback)
        self._log.write_text(f"{source}\n\n{traceback}\n", encoding="utf-8")
        first_line = source.partition("\n")[0][:60]
        return CufflessError(
            f"Chapter {self.name} failed in cell {self._number(len(self._started))} "
            f"(`{first_line}`): {cause.removeprefix('CufflessError: ').rstrip('.')}. "
            f"The last site is unchanged; details are in {self._log}."
        )
