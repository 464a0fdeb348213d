import json
import subprocess
import sys
import zipfile

from evenreach.pipeline.qgis_plugin import pack
from evenreach.pipeline.study.settings import as_data

OWNERS = {"author", "email", "homepage", "repository", "tracker", "LICENSE"}


def test_a_bare_python_packs_the_declaration_and_lists_what_the_owner_must_give(tmp_path):
    target = tmp_path / "plugin.zip"
    command = [sys.executable, "-I", "-S", "-B", pack.__file__, target, "--check"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    lacking = pack.lacking(target)
    assert lacking.keys() <= OWNERS
    assert (done.returncode, done.stderr) == (bool(lacking), "")
    assert all(f"  {name}: " in done.stdout for name in lacking)
    with zipfile.ZipFile(target) as archive:
        packed = json.loads(archive.read("evenreach_qgis/settings.json"))
        assert {"evenreach_qgis/icon.png", "evenreach_qgis/README.md"} <= {*archive.namelist()}
    assert packed["settings"] == json.loads(json.dumps(as_data()))


def test_the_check_passes_a_whole_zip_and_names_each_fault(tmp_path):
    def lacking(*files, **changes):
        given = dict.fromkeys(pack.METADATA, "https://example.org/x")
        given |= {"version": "1.0", "qgisMinimumVersion": "3.22", "author": "A", "email": "a@b"}
        lines = [f"{key}={value}" for key, value in (given | changes).items()]
        with zipfile.ZipFile(tmp_path / "plugin.zip", "w") as archive:
            archive.writestr("evenreach_qgis/metadata.txt", "\n".join(["[general]", *lines]))
            for name in files:
                archive.writestr(f"evenreach_qgis/{name}", "")
        return {*pack.lacking(tmp_path / "plugin.zip")}

    assert lacking("LICENSE", "__init__.py") == set()
    faults = lacking("a.pyc", author="A/B", tracker="http://bugs")
    assert faults == {"LICENSE", "evenreach_qgis/a.pyc", "author", "tracker"}
