import errno
from pathlib import Path

import pytest

from evenreach.pipeline import files
from evenreach.solver import InputError


def write(path, text):
    with files.atomic(path) as draft:
        draft.write_text(text)


@pytest.fixture
def refusals(monkeypatch):
    """Errors for the next renames, as Windows raises them."""
    waiting, replace = [], Path.replace

    def refusing(draft, path):
        if waiting:
            error = PermissionError(errno.EACCES, "Access is denied")
            error.winerror = waiting.pop()
            raise error
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(files, "sleep", lambda _: None)
    return waiting


def test_a_draft_lies_in_an_ordinary_folder_whose_rights_it_inherits(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with files.atomic(tmp_path / "a.csv") as draft:
        assert draft.parent.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
        draft.touch()


def test_a_file_that_another_program_holds_is_named_as_such(tmp_path, refusals):
    refusals += [32]
    write(tmp_path / "a.csv", "old")
    refusals += [5] * 10
    with pytest.raises(InputError, match=r"a\.csv: it is open in another program.*Close it"):
        write(tmp_path / "a.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
