"""Write the zip that QGIS installs the plugin from: python pack.py FILE.zip"""

import sys
import zipfile
from pathlib import Path


def pack(target: Path) -> None:
    here = Path(__file__)
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted([*here.parent.glob("*.py"), here.with_name("metadata.txt")]):
            if path != here:
                archive.write(path, f"evenreach_qgis/{path.name}")


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
