"""Finding the `ruralgrid` command, running it, and stopping it."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication

SETTING = "RURALGRID_PROGRAM"
"""The name of both the plugin's setting and the environment variable."""

HOW_TO_INSTALL = (
    "ruralgrid is installed apart from QGIS, with Python 3.11 or later. In a terminal, go to the folder of its source "
    'and run: pipx install ".[all]"\n'
    "Then give the program's full path in Settings > Options > Processing > Providers > ruralgrid, "
    f"or in the environment variable {SETTING}."
)
QGIS_VARIABLES = ("PYTHON", "GDAL_", "PROJ_", "GEOTIFF_", "QT_", "LD_LIBRARY_PATH", "DYLD_")
"""How the names start of the variables that lead to QGIS's own libraries, which would break ruralgrid's."""

POLL_S = 0.1
GRACE_S = 5.0  # for a cancelled run to stop its workers and put earlier results back
_PROGRESS = re.compile(r"(?P<stage>.+)\.\.\.(?: (?P<done>\d+) of (?P<total>\d+))?")


def find_program() -> str:
    """A desktop's path often lacks the folder that pipx and uv install into, so that is searched last."""
    name = ProcessingConfig.getSetting(SETTING) or os.environ.get(SETTING) or "ruralgrid"
    folders = os.pathsep.join([*os.get_exec_path(), str(Path.home() / ".local" / "bin")])
    found = shutil.which(str(Path(name).expanduser()), path=folders)
    if found is None:
        raise QgsProcessingException(f'The program "{name}" was not found. {HOW_TO_INSTALL}')
    return str(Path(found).absolute())


def run(command: list[str], working_folder: str | None, feedback: QgsProcessingFeedback) -> None:
    """Run it to its end, with its output in the log. A failure or a cancellation is raised."""
    feedback.pushCommandInfo(shlex.join(command))
    process = _start(command, working_folder)
    try:
        error = _relay(_lines(process, feedback), feedback)
    finally:
        _stop(process)
    if feedback.isCanceled():
        raise QgsProcessingException("Cancelled.")
    if process.returncode:
        raise QgsProcessingException(error or f"ruralgrid stopped with exit code {process.returncode}. See the log.")


def _start(command: list[str], working_folder: str | None) -> subprocess.Popen[str]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(QGIS_VARIABLES)}
    environment.update(PYTHONIOENCODING="utf-8", PYTHONUNBUFFERED="1", RURALGRID_PROGRESS="counts")
    try:
        return subprocess.Popen(
            command,
            cwd=working_folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,  # so that it and its workers are one group, apart from QGIS
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(f"{command[0]} did not start: {error.strerror}. {HOW_TO_INSTALL}") from error


def _lines(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> Iterator[str]:
    """Its output, until it ends or is cancelled. A thread reads it, since a read cannot be interrupted."""
    waiting: Queue[str] = Queue()

    def read() -> None:
        assert process.stdout
        with process.stdout as output:
            for line in output:
                waiting.put(line.rstrip())

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    while process.poll() is None:
        QCoreApplication.processEvents()  # qgis_process hears Ctrl-C only through its events
        if feedback.isCanceled():
            return
        with suppress(Empty):
            yield waiting.get(timeout=POLL_S)
    reader.join(GRACE_S)
    while not waiting.empty():
        yield waiting.get()


def _relay(lines: Iterable[str], feedback: QgsProcessingFeedback) -> str:
    """Show progress and each warning once, and return the error that ended the run, if any."""
    error: list[str] = []
    warnings = set()
    stage = ""
    for line in lines:
        if error or line.startswith("Error: "):
            error.append(line.removeprefix("Error: "))
        elif line.startswith("Warning: "):
            if line not in warnings:
                warnings.add(line)
                feedback.pushWarning(line)
        elif progress := _PROGRESS.fullmatch(line):
            if progress["stage"] != stage:
                stage = progress["stage"]
                feedback.setProgressText(stage)
            feedback.setProgress(100 * int(progress["done"] or 0) / int(progress["total"] or 1))
        else:
            feedback.pushConsoleInfo(line)
    return "\n".join(error)


def _stop(process: subprocess.Popen[str]) -> None:
    """Interrupt it if it is still running, and then kill whatever is left of it and its workers."""
    if sys.platform == "win32":
        if process.poll() is None:
            with_workers = ["taskkill", "/T", "/F", "/PID", str(process.pid)]
            subprocess.run(with_workers, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
    else:
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_S)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
