"""Measure the named groups (default: all), and rewrite their rows in book/performance.md."""

import sys
from pathlib import Path

import bench_commands
import bench_deeprnn
import bench_nnoe
import bench_scoring
import bench_signals

from cuffless.companion.builder.results import hardware

GROUPS = {
    "nnoe": bench_nnoe.against_product,
    "pyrenn": bench_nnoe.against_pyrenn,
    "jax": bench_nnoe.against_jax_sysid,
    "deeprnn": bench_deeprnn.against_product,
    "lipschitz": bench_signals.lipschitz,
    "beats": bench_signals.day_of_beats,
    "commands": bench_commands.commands,
    "tracker": bench_commands.day_of_tracking,
    "book": bench_commands.book,
    "chapters": bench_commands.chapters,
    "cohort": bench_commands.cohort_memory,
    "questions": bench_scoring.questions,
    "learner": bench_scoring.learner_memory,
    "score": bench_scoring.million_rows,
}
PAGE = Path(__file__).parents[1] / "book" / "performance.md"


def put(line: str, start: str) -> None:
    """Replace the page's line that starts so, or else add a row to its first table."""
    lines = PAGE.read_text(encoding="utf-8").splitlines()
    if found := [i for i, old in enumerate(lines) if old.startswith(start)]:
        lines[found[0]] = line
    else:
        lines.insert(lines.index("", lines.index("|---|---|---|")), line)
    PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(GROUPS):
        raise SystemExit(f"No such group: {', '.join(unknown)}. Choose from {', '.join(GROUPS)}.")
    for name in names or GROUPS:
        for row in GROUPS[name]():
            print(row.markdown(), row.verdict(), flush=True)
            put(row.markdown(), f"| {row.work} |")
    machine = "{system}, {processor}, {cores} cores, {memory_gb} GB".format(**hardware())
    put(f"Hardware: {machine}.", "Hardware:")


if __name__ == "__main__":
    main(sys.argv[1:])
