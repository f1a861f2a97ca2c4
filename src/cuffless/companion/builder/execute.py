"""Run chapters through papermill, one after another."""

import copy
import logging
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import papermill
from nbformat import NotebookNode
from nbformat.v4 import new_notebook

from cuffless.companion.builder.kernel import Kernel
from cuffless.companion.builder.progress import Progress, report
from cuffless.errors import CufflessError

#: The tag of the cell that raised ``Unavailable``.
CUT_SHORT = "cut-short"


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
) -> dict[str, Outcome]:
    """Run each notebook in a kernel of its own. A failure's traceback is written to ``log``.

    ``keep`` is called as soon as each has finished, so that a stopped build loses no chapter.
    """
    # Their logs repeat, with tracebacks, what the error below says in one line.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    outcomes = {}
    with ExitStack() as cleanup:

        def start() -> Iterator[Kernel]:
            for notebook in notebooks.values():
                kernel = Kernel(notebook, environment)
                cleanup.callback(kernel.stop)
                yield kernel

        # Entered first, so that on Ctrl-C the kernels end before the thread is waited for.
        thread = cleanup.enter_context(ThreadPoolExecutor(1))
        kernels = start()
        upcoming = next(kernels, None)
        for number, (name, notebook) in enumerate(notebooks.items(), 1):
            assert upcoming is not None
            kernel, upcoming = upcoming, next(kernels, None)
            progress = Progress(f"[{number}/{len(notebooks)}] {name}")
            run = _Run(name, copy.deepcopy(notebook), kernel, log)
            future = thread.submit(run.execute)
            try:
                while not wait([future], timeout=0.25).done:
                    progress.update(run.status())
                outcomes[name] = outcome = run.outcome(future.exception(), progress.seconds)
            except BaseException:
                progress.finish("stopped")
                raise
            keep(name, outcome, kernel)
            kernel.stop()
            progress.finish(f"cut short: {outcome.unavailable}" if outcome.unavailable else "done")
            for warning in outcome.warnings:
                report(f"warning: {warning}")
    return outcomes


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
        self._name, self._notebook, self._kernel, self._log = name, notebook, kernel, log
        self._started: list[NotebookNode] = []
        self._reason: str | None = None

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
                km=self._kernel.manager,
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                on_cell_start=self._note,
            )
        finally:
            self._kernel.manager.close_clients()

    def status(self) -> str:
        status = f"cell {self._number(len(self._started))}"
        with suppress(OSError):
            status += "  " + self._kernel.progress_file.read_text("utf-8", "replace")
        return status

    def outcome(self, error: BaseException | None, seconds: float) -> Outcome:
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
            f"{self._name}, cell {self._number(position)}: {' '.join(output.text.split())[:300]}"
            for position, cell in enumerate(cells, 1)
            for output in cell.get("outputs", [])
            if output.get("name") == "stderr" and output.text.strip()
        ]
        warnings += [
            f"{self._name}, cell {self._number(position)}: the solution fails its check"
            for position, cell in enumerate(cells, 1)
            if any(out.get("metadata", {}).get("right") is False for out in cell.get("outputs", []))
        ]
        return Outcome(cells, seconds, reason, warnings)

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
            f"Chapter {self._name} failed in cell {self._number(len(self._started))} "
            f"(`{first_line}`): {cause.removeprefix('CufflessError: ').rstrip('.')}. "
            f"The last site is unchanged; details are in {self._log}."
        )
