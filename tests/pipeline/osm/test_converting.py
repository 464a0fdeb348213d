import bz2
import gzip

import pytest

from evenreach.pipeline.osm import converting
from tests.pipeline.town import town_map


@pytest.mark.parametrize(
    ("form", "pack"), [("osm", bytes), ("osm.gz", gzip.compress), ("osm.bz2", bz2.compress)]
)
def test_osmium_is_never_handed_a_path_beyond_ascii(tmp_path, monkeypatch, form, pack):
    plain = town_map().write(tmp_path / "town.osm")
    expected = converting.convert(plain, "osm", tmp_path).read_bytes()
    folder = tmp_path / "Žilina"
    folder.mkdir()
    (folder / "mapa").write_bytes(pack(plain.read_bytes()))
    monkeypatch.delattr(converting, "osmium")
    assert converting.convert(folder / "mapa", form, folder).read_bytes() == expected


def test_a_fault_in_such_a_file_is_told(tmp_path):
    (tmp_path / "Žilina.osm").write_text('<osm version="0.6"><node')
    with pytest.raises(ValueError, match=r"^XML parsing error at line 1"):
        converting.convert(tmp_path / "Žilina.osm", "osm", tmp_path)
