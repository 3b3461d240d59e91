"""Runs one notebook with papermill, in a process of its own: ``python -m`` this, then two folders.

The first holds ``input.ipynb`` and ``parameters.py``. It gets ``executed.ipynb``, a line in
``progress`` for each cell, and ``error.json`` if a cell fails. The notebook can import the modules
in the second. When standard input closes, because the caller gave up or was killed, the kernel is
stopped.
"""

import ast
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from tagging.chapter.files import write_json
from tagging.workflow._nbformat import nbformat
from tagging.workflow.garbage import collect_seldom

_LONGEST_SOCKET_FOLDER = 90


def _kernel_manager(work: Path, beside: str) -> type[AsyncKernelManager]:
    class Manager(AsyncKernelManager):
        """Starts the Python that has this package, whichever kernels the user has registered."""

        def __init__(self, **options: Any) -> None:
            if os.name == "posix" and len(os.fsencode(work)) < _LONGEST_SOCKET_FOLDER:
                # Kernels that start together can pick the same free port; files cannot clash.
                options |= {"transport": "ipc", "ip": str(work / "kernel")}
            super().__init__(**options)
            threading.Thread(target=self._end_with_caller, daemon=True).start()

        @property
        def kernel_spec(self) -> KernelSpec:
            # The folder is last on the path, so that a user's file cannot hide a library.
            # Nobody types into this kernel, so it does without its debugger and its completer.
            launch = (
                "from tagging.workflow.garbage import collect_seldom; collect_seldom(); "
                "import sys; sys.path.append(sys.argv.pop(1)); "
                "sys.modules.update(debugpy=None, jedi=None); "
                "from ipykernel.kernelapp import launch_new_instance as main; main()"
            )
            command = [sys.executable, "-P", "-c", launch, beside, "-f", "{connection_file}"]
            return KernelSpec(argv=command, language="python", display_name="Python 3")

        def _end_with_caller(self) -> None:
            os.read(sys.stdin.fileno(), 1)
            try:
                if pid := getattr(self.provisioner, "pid", None):
                    os.kill(pid, signal.SIGTERM)
            finally:
                os._exit(1)

    return Manager


def _execute(work: Path, beside: str) -> int:
    sys.modules["pyarrow"] = None  # type: ignore[assignment]  # It would be loaded for HDFS.
    import papermill  # After nbformat, which it would import the slow way.

    def cell_started(cell: Any, cell_index: int) -> None:
        with (work / "progress").open("a", encoding="utf-8") as log:
            print(cell_index, file=log)

    os.environ["TAGGING_WORK"] = str(work)
    os.environ.pop("TAGGING_VALIDATE", None)
    try:
        papermill.execute_notebook(
            nbformat.read(work / "input.ipynb", as_version=4),
            str(work / "executed.ipynb"),
            ast.literal_eval((work / "parameters.py").read_text(encoding="utf-8")),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
            kernel_manager_class=_kernel_manager(work, beside),
            on_cell_start=cell_started,
        )
    except papermill.PapermillExecutionError as error:
        write_json(
            work / "error.json", kind=error.ename, message=error.evalue, cell=error.exec_count
        )
        print(*error.traceback, sep="\n", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    collect_seldom()
    sys.exit(_execute(Path(sys.argv[1]), sys.argv[2]))
