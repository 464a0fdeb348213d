import os
import shutil
import subprocess
import sys
from pathlib import Path

import evenreach.solver


def test_kernels_run_where_no_cache_folder_can_be_made(tmp_path):
    shutil.copy(Path(evenreach.solver.__file__).with_name("kernel_cache.py"), tmp_path)
    (tmp_path / "__pycache__").touch()  # a file in the folder's way stops the superuser too
    (tmp_path / "kernel.py").write_text(
        "import kernel_cache, numba\nprint(numba.njit(cache=True)(lambda: 42)())"
    )
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{__file__}/x")
    environment = os.environ | nowhere | {"TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "kernel.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == "42\n"
    assert "Set NUMBA_CACHE_DIR" in done.stderr
    assert not list(tmp_path.glob("evenreach-*"))
