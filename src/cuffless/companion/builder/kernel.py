"""A kernel for one chapter, which notes the files that the chapter reads."""

import os
import shutil
import signal
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from cuffless.companion.page.links import FOR_SITE

#: The kernel runs this first. It leaves no name in the notebook.
_STARTUP = '__import__("cuffless.companion.builder.watch", fromlist=["watch"]).watch({log!r})'
_LONGEST_SOCKET_PATH = 100


class _Manager(KernelManager):
    """Remembers its clients, which papermill leaves open on a kernel that it did not start."""

    clients: Sequence[Any] = ()

    def client(self, **kwargs: Any) -> Any:
        client = super().client(**kwargs)
        self.clients = [*self.clients, client]
        return client

    def close_clients(self) -> None:
        for client in self.clients:
            client.stop_channels()


class Kernel:
    """This interpreter as a Jupyter kernel, working in the user's current folder."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="cuffless-"))
        self.progress_file, self._opened = self._folder / "progress", self._folder / "opened"
        self.started_ns = time.time_ns()
        self.manager = _Manager(
            # With no folder to search, "python3" cannot be some other environment's kernel.
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            connection_file=str(self._folder / "kernel.json"),
        )
        # Unlike a free port, a socket file cannot be taken by another build in the meantime.
        socket_stem = self._folder / "socket"
        if os.name == "posix" and len(bytes(socket_stem)) < _LONGEST_SOCKET_PATH:
            self.manager.transport, self.manager.ip = "ipc", str(socket_stem)

        startup = self._folder / "startup.py"
        startup.write_text(_STARTUP.format(log=str(self._opened)), encoding="utf-8")
        own = {
            "CUFFLESS_PROGRESS": str(self.progress_file),
            FOR_SITE: "1",
            # The user's IPython profile must not change what a page shows.
            "IPYTHONDIR": str(self._folder),
            "PYTHONSTARTUP": str(startup),
            "PYTHONSAFEPATH": "1",
            # Chapters run side by side, and a sum must not depend on the number of threads.
            "OMP_NUM_THREADS": "1",
        }
        with open(os.devnull, "wb") as nowhere:
            self.manager.start_kernel(
                extra_arguments=["--HistoryManager.enabled=False", "--ignore-cwd"],
                env={**os.environ, **environment, **own},
                stdout=nowhere,
                stderr=nowhere,
            )

    def opened(self) -> list[Path]:
        """The files that it has read and the folders that it has listed, as it named them."""
        paths = [Path(os.fsdecode(path)) for path in self._opened.read_bytes().split(b"\0")[:-1]]
        return [path for path in paths if not path.is_relative_to(self._folder)]

    def stop(self) -> None:
        """End the kernel and its workers. Calling it again does nothing."""
        if self.manager.has_kernel:
            # SIGKILL would also end joblib's tracker, before it has freed the shared memory.
            self.manager.signal_kernel(signal.SIGTERM)
            self.manager.finish_shutdown(waittime=4, pollinterval=0.01)
            self.manager.cleanup_resources()
        shutil.rmtree(self._folder, ignore_errors=True)
