"""Importing this gives numba a cache folder, without which it refuses to define a kernel."""

import atexit
import logging
import os
import shutil
import tempfile

import numba

log = logging.getLogger(__name__)

try:
    numba.njit(cache=True)(lambda: None)  # it looks for a folder, and compiles nothing
except RuntimeError:
    # A folder of this process alone, since numba runs whatever it finds there.
    folder = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="evenreach-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    numba.core.config.reload_config()
    log.warning(
        "There is no writable folder for the compiled solvers, so each run compiles them anew. "
        "Set NUMBA_CACHE_DIR to a folder that you can write in."
    )
