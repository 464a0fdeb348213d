"""Write a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

from evenreach.solver import InputError

HELD = (5, 32, 33)  # what Windows answers for a file that another program has open
PAUSES = (0.1, 0.3, 1.0)  # seconds; a virus scanner soon lets go of a new file


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a fresh path of the same name; once the block succeeds, move the file to `path`."""
    # Not mkdtemp: on Windows a file made there stays closed to other users wherever it is moved.
    folder = path.parent / f".partial-{secrets.token_hex(6)}"
    try:
        folder.mkdir(parents=True)
        try:
            draft = folder / path.name
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            _replace(draft, path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        barred = error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR)
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            f"{'Choose' if barred else 'Free some space or choose'} another folder; an earlier "
            "file of that name is unchanged."
        ) from error


def _replace(draft: Path, path: Path) -> None:
    for pause in (0, *PAUSES):
        sleep(pause)
        try:
            draft.replace(path)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in HELD:
                raise
    raise InputError(
        f"Cannot replace {path}: it is open in another program, such as QGIS or Excel, or is "
        "read-only. Close it there and run again; the file is unchanged."
    )
