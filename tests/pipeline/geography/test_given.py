import pytest

from evenreach.pipeline import evaluate
from evenreach.pipeline.geography.given import sites_in_file
from evenreach.solver import InputError
from tests.pipeline.geography.test_sites import write_sites
from tests.pipeline.town import build_town


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return build_town(tmp_path_factory.mktemp("town"), '[sites]\nexisting_tag = "amenity=hospital"')


def test_a_plans_own_files_give_its_sites(town, tmp_path):
    sites = town.candidates["id"].iloc[[3, -1]].tolist()
    evaluate(town, sites, out=tmp_path)
    for path in (*tmp_path.glob("*-sites.csv"), tmp_path / "town-given.gpkg"):
        instance, ids = sites_in_file(path, town)
        assert instance is town
        assert sorted(ids) == sorted(sites)


def test_other_places_become_candidates_whatever_their_ids(town, tmp_path):
    taken = town.candidates["id"].iloc[0]
    write_sites(tmp_path / "new.csv", "id,name", (1660, 560, taken, "Mine"), (300, 380, "", "Old"))
    instance, ids = sites_in_file(tmp_path / "new.csv", town)
    chosen = instance.candidates.set_index("id").loc[ids]
    assert chosen["name"].tolist() == ["Mine", "West Hospital"]
    assert chosen["existing"].tolist() == [False, True]
    nearest = town.demand.distance(chosen.geometry.iloc[0]).argmin()
    assert evaluate(instance, ids, out=tmp_path).plan.distances[nearest] == 0


def test_a_place_far_from_the_region_is_refused_by_name(town, tmp_path):
    write_sites(tmp_path / "new.csv", "name", (500, 500, "Near"), (9000, 500, "Far"))
    with pytest.raises(InputError, match=r"line 3 \(Far\) lies 7,\d+ m from"):
        sites_in_file(tmp_path / "new.csv", town)
