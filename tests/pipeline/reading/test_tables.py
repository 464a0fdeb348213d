import gzip
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evenreach.pipeline.reading.tables import read_table
from evenreach.solver import InputError

CLEAN = "id,weight,zone\n007,1234.5,Žilina\nb,31,Bytča\nc,12345,Ľubochňa\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, *required, name="table.csv", **options):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, *required, **options)


def assert_clean(table):
    assert table.text("id") == ["007", "b", "c"]
    assert table.numbers("weight").tolist() == [1234.5, 31, 12345]
    assert table.text("zone") == ["Žilina", "Bytča", "Ľubochňa"]


SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "gzip": gzip.compress(CLEAN.encode()),
    "hashtags": CLEAN.replace("zone\n", "zone\n#meta+id,#population,#adm1+name\n"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1250": SEMICOLONS.encode("cp1250"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "title": "Census, by place, 2021, final\n\n" + CLEAN,
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "letter case and padding": CLEAN.replace("id,weight,zone", " ID , Weight,ZONE "),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("12345", '"12,345"'),
    "thousands points": SEMICOLONS.replace("1234,5", "1.234,5").replace("12345", "12.345"),
    "thousands spaces": SEMICOLONS.replace("1234,5", "1 234,5").replace("12345", "12\xa0345"),
    "thousands apostrophes": CLEAN.replace("12345", "12'345"),
    "total and source": CLEAN + "Total,13610.5,\n\nSource: the census\n",
    "repeated header": CLEAN.replace("b,", "id,weight,zone\nb,"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert_clean(read(tmp_path, content, "id", "weight"))


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet("Data")
    rows = [["Title"], [], ["ID", "Weight", "Zone"], ["007", 1234.5, "Žilina"], []]
    for row in [*rows, ["b", "31", "Bytča"], ["c", 12345.0, "Ľubochňa"]]:
        sheet.append(row)
    book.save(tmp_path / "table.xlsx")
    table = read_table(tmp_path / "table.xlsx", "id", "weight")
    assert_clean(table)
    assert table.where(1).endswith("sheet 'Data', row 6 (b)")
    with pytest.raises(InputError, match="no sheet 'Other'"):
        read_table(tmp_path / "table.xlsx", sheet="Other")


def test_a_zipped_table_is_read_in_place(tmp_path):
    with zipfile.ZipFile(tmp_path / "table.zip", "w") as archive:
        archive.writestr("data/table.csv", CLEAN)
        archive.writestr("__MACOSX/data/._table.csv", "clutter")
    assert_clean(read_table(tmp_path / "table.zip", "id"))


def test_a_western_code_page_is_told_from_the_central_one(tmp_path, caplog):
    table = read(tmp_path, "id,zone\n1,Logroño\n2,Cádiz\n".encode("cp1252"), "id")
    assert table.text("zone") == ["Logroño", "Cádiz"]
    assert not caplog.text
    assert read(tmp_path, "id,zone\n1,Bytča\n".encode("cp1250"), "id").text("zone") == ["Bytča"]
    assert "read as Windows-1250, which gives 'Bytča'" in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,weight\na,1.250\nb,2.125\n", [1.25, 2.125]),
        ("id;weight\na;1.180\nb;31\n", [1180, 31]),
        ("id;weight\na;1,234\nb;5678\n", [1.234, 5678]),
        ("id;weight;x\na;1.234;0,5\nb;31;2\n", [1234, 31]),
        ("id;weight;x\na;1.234;0.5\nb;31;2\n", [1.234, 31]),
    ],
)
def test_the_rest_of_the_table_settles_a_doubtful_mark(tmp_path, content, expected):
    assert read(tmp_path, content, "id").numbers("weight").tolist() == expected


FAULTS = {
    "line 2 .a.: weight is '1.234'. That is ambiguous": "id;weight\na;1.234\nb;31\n",
    "line 3 .b.: weight is '2,5'. Other rows have '.'": "id;weight\na;1.5\nb;2,5\n",
    "line 4 .b.: weight is 'many'": "id,weight\na,1\n\nb,many\n",
    "line 2 .a.: weight is empty": "id,weight\na,\n",
    "line 2 .a.: weight is 'inf'": "id,weight\na,inf\n",
    "line 2 .a.: weight is '1_0'": "id,weight\na,1_0\n",
    "line 2 .a.: weight is '-3'. Use a number from 0 up": "id,weight\na,-3\n",
    "line 2 has 3 cells under a header of 2": "id,weight\na,1,5\n",
    "no column 'weight'.*'id', 'people'": "id,people\na,1\n",
    "more than one column 'weight'": "id,weight,Weight\na,1,2\n",
    "never closed": 'id,weight,zone\na,1,"West\nb,2,East\n',
    "line 3 is not valid UTF-8": "id,weight\nŽšč,1\n".encode() + b"\xe9,2\n",
    "a header but no rows": "id,weight\n",
    "is empty": "",
    "holds no table": "\n\n",
    "web page": "<!DOCTYPE html><title>Sign in</title>",
    "old or protected Excel": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "a PDF document": "%PDF-1.7",
    "a 7z archive": b"7z\xbc\xaf\x27\x1c",
    "OpenStreetMap data": '<?xml version="1.0"?>\n<osm version="0.6"/>',
    "a raster file": b"CDF\1\0\0\0\0",
    "is not text": bytes(range(256)),
    "damaged or truncated zip": b"PK\x03\x04cut",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_line_and_value(tmp_path, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(tmp_path, FAULTS[message], "id", "weight").numbers("weight", least=0)


def test_a_row_that_only_looks_like_a_remark_is_kept(tmp_path):
    table = read(tmp_path, "u,v,length,oneway\nsource,#2,5\n#2,c,6,Yes\n", "u")
    assert table.text("u") == ["source", "#2"]
    assert table.flags("oneway").tolist() == [False, True]


def test_a_name_like_a_remark_is_kept_and_a_remark_is_told_of(tmp_path, caplog):
    text = "name,x,y\n# 1 Station,1.5,\n# 2 Station,2\nSource A,,\n# checked, twice\nNote: new,,\n"
    assert read(tmp_path, text, "name").text("name") == ["# 1 Station", "# 2 Station", "Source A"]
    assert "line 5 ('# checked'), 6 ('Note: new'): left out as a remark" in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,weight\na,8.200\nb,580\n", 8200),
        ("id,weight,lat\na,8.200,60.5365\nb,580,60.53\n", 8200),
        ("id,weight\na,8.234\nb,580\n", 8.234),
    ],
)
def test_a_doubtful_point_among_whole_numbers_gets_a_warning(tmp_path, caplog, content, expected):
    assert read(tmp_path, content, "id").numbers("weight").tolist() == [expected, 580]
    assert f"is read as {expected}. " in caplog.text


def test_a_mark_means_the_same_in_all_columns_of_a_matrix(tmp_path):
    table = read(tmp_path, "id,a,b\na,1.200,1.234\nb,580,2.345\n", "id")
    assert table.matrix([1, 2]).tolist() == [[1200, 1234], [580, 2345]]


def test_turkish_is_not_read_as_icelandic_in_silence(tmp_path, caplog):
    table = read(tmp_path, "id,zone\n1,Sağlık Ocağı\n".encode("cp1254"), "id")
    assert table.text("zone") == ["Sağlık Ocağı"]
    assert "read as Windows-1254" in caplog.text


@pytest.mark.parametrize(
    ("stored", "expected"),
    [("<v />", None), ("<v>0</v>", None), ("<v>1000</v>", 1000)],
)
def test_a_formula_counts_only_with_its_value(tmp_path, stored, expected):
    book = openpyxl.Workbook()
    for row in (["id", "weight"], ["a", "=10*100"]):
        book.active.append(row)
    book.save(tmp_path / "plain.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "table.xlsx", "w") as edited,
    ):
        for name in plain.namelist():
            edited.writestr(name, re.sub("<v ?/>|<v></v>", stored, plain.read(name).decode()))
    table = read_table(tmp_path / "table.xlsx", "id")
    if expected:
        assert table.numbers("weight").tolist() == [expected]
    else:
        with pytest.raises(InputError, match=r"row 2 \(a\): weight is '=10\*100'.*no stored value"):
            table.numbers("weight", default=0)


def test_gaps_and_infinity_are_allowed_on_request(tmp_path):
    table = read(tmp_path, "id,a\n1,\n2,inf\n3,n/a\n4,2\n", "id")
    assert table.numbers(1, default=7, infinite=True).tolist() == [7, np.inf, 7, 2]


def test_a_zip_that_expands_beyond_reason_is_refused_unread(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "table.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("table.csv", "w") as file,
    ):
        for _ in range(70):
            file.write(b"0" * 2**20)
    with pytest.raises(InputError, match=r"would expand .* past the limit"):
        read_table(tmp_path / "table.zip")


@given(st.binary(max_size=60) | st.text('ab1,.;"\n\t é\x00', max_size=40).map(str.encode))
def test_any_bytes_give_a_table_or_an_input_error(tmp_path, content):
    try:
        table = read(tmp_path, content)
        assert len(table.numbers(0, default=0)) == len(table) > 0
    except InputError as error:
        assert "table.csv" in str(error)


def test_the_reader_imports_no_heavy_library():
    code = "import sys, evenreach.pipeline.reading.tables\n"
    code += "print({'pandas', 'openpyxl'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(("name", "page"), [("Пуна Тадиме", "cp1251"), ("Νοσοκομείο", "cp1253")])
def test_another_script_is_never_misread_in_silence(tmp_path, caplog, name, page):
    (tmp_path / "sites.csv").write_bytes(f"name,size\n{name},1\n".encode(page))
    names = read_table(tmp_path / "sites.csv", "name").text("name")
    assert "does not state its encoding" in caplog.text
    assert (names == [name]) == (page == "cp1251")
