"""Run the `evenreach` command in a process of its own, with progress and cancel."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import IO, Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback

SETTING = "EVENREACH_PROGRAM"
INSTALL = (
    "The evenreach program was not found. It is installed apart from QGIS, once:\n"
    "1. Install uv (docs.astral.sh/uv); on Windows: winget install astral-sh.uv\n"
    "2. In a terminal, in the folder of evenreach that you downloaded: uv tool install .\n"
    "If it is installed already, give its path under Settings > Options > Processing > Providers "
    "> evenreach."
)
# QGIS sets these for its own Python and libraries, and they would break evenreach's.
FOREIGN = ("PYTHON", "GDAL_", "PROJ_", "GEOTIFF_", "QT_", "LD_LIBRARY_PATH", "DYLD_")
# How far a command has come, in percent, when it says these words.
STAGES = {
    "Downloading": 5,
    "Reading roads": 20,
    "Placing demand": 35,
    "Joining the points": 45,
    "Sharing the population": 55,
    "Built": 60,
    "To choose from": 75,
    "For the report": 80,
    "Writing": 90,
}


def run(words: list[Any], folder: Path, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    """The JSON answer of a command that works in `folder`."""
    name, *rest = map(str, words)
    command = [_program(), name, "--json", *rest]
    feedback.pushCommandInfo(subprocess.list2cmdline(command))
    log = folder / "evenreach.log"
    with tempfile.TemporaryFile() as answer, log.open("wb") as written, log.open("rb") as told:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=_environment(),
                stdin=subprocess.DEVNULL,
                stdout=answer,
                stderr=written,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(f"Cannot start {command[0]}: {error}") from None
        with process:
            try:
                _follow(process, told, feedback)
            finally:
                process.kill()  # each file is written whole or not at all, so nothing is harmed
        if process.returncode:
            raise QgsProcessingException(_failure(log, process.returncode))
        answer.seek(0)
        return dict(json.load(answer))


def _program() -> str:
    """QGIS has a PATH of its own, so the folders of uv and pipx are searched too."""
    given = ProcessingConfig.getSetting(SETTING)
    folders = [os.environ.get(name, "") for name in ("PATH", "UV_TOOL_BIN_DIR", "PIPX_BIN_DIR")]
    folders.append(str(Path.home() / ".local" / "bin"))
    found = shutil.which(given or "evenreach", path=os.pathsep.join(filter(None, folders)))
    if found is None:
        raise QgsProcessingException(INSTALL)
    return found


def _environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith(FOREIGN)}
    downloads = Path(QgsApplication.qgisSettingsDirPath()) / "evenreach"
    return {"EVENREACH_DATA": str(downloads), **kept, "PYTHONUTF8": "1"}


def _follow(process: subprocess.Popen, told: IO[bytes], feedback: QgsProcessingFeedback) -> None:
    unfinished, running = b"", True
    while running:
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled. A run into the same folder goes on from here.")
        time.sleep(0.1)
        running = process.poll() is None
        *lines, unfinished = (unfinished + told.read()).split(b"\n")
        for line in lines:
            _show(line.decode(errors="replace").rstrip(), feedback)


def _show(line: str, feedback: QgsProcessingFeedback) -> None:
    if line.startswith("Warning: "):
        feedback.pushWarning(line.removeprefix("Warning: "))
    elif line.startswith("["):
        text = line.partition("] ")[2]
        feedback.setProgressText(text)
        reached = [percent for words, percent in STAGES.items() if text.startswith(words)]
        feedback.setProgress(max([feedback.progress(), 2, *reached]))
    elif not line.startswith("Error: "):
        feedback.pushInfo(line)


def _failure(log: Path, code: int) -> str:
    said = log.read_text(encoding="utf-8", errors="replace")
    _, _, error = f"\n{said}".partition("\nError: ")
    return error.strip() or f"evenreach ended with the code {code}. {said[-1000:]}"
