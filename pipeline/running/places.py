"""Lists of sites in which a word may name a file of places."""

from pathlib import Path

from ..reading.forms import is_places_file
from ..study.opening import open_study
from ..study.study import Sites, Study, words

ID_COLUMNS = ("id", "site", "name")


def with_sites(study: Study, *lists: Sites) -> tuple[Study, list[tuple[str, ...]]]:
    """The study with the files' places among its candidates, and the ids of each list."""
    found = []
    for sites in lists:
        ids: list[str] = []
        for word in words(sites):
            if is_places_file(word) and not study.knows(word):
                study, listed = _read(study, Path(word))
            else:
                listed = study.site_ids(word)
            ids += listed
        found.append(tuple(dict.fromkeys(ids)))
    return study, found


def _read(study: Study, path: Path) -> tuple[Study, tuple[str, ...]]:
    """Where there is no map, a table can only name candidates."""
    if study.instance is None:
        from ..reading.tables import read_table

        table = read_table(path, ID_COLUMNS)
        return study, study.site_ids(table.text(table.find(*ID_COLUMNS) or 0))
    from ..geography.given import sites_in_file

    instance, ids = sites_in_file(path, study.instance)
    if instance is not study.instance:
        study = open_study(instance, study.direction).for_group(study.group)
    return study, tuple(ids)
