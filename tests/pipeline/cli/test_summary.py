from dataclasses import replace

from evenreach import pipeline
from evenreach.pipeline.cli.summary import summarise
from evenreach.pipeline.study.scenario import Scenario
from evenreach.solver import Options
from tests.pipeline.town import build_town


def test_a_thousand_plans_end_with_a_table_that_fits_the_screen(tmp_path):
    instance = build_town(tmp_path)
    plan = pipeline.solve(instance, 1)
    result = pipeline.Result(plan.study, plan.plan, {"geopackage": tmp_path / "a.gpkg"})
    results = {
        f"p1-exact-resolution{k}": replace(result, scenario=Scenario(options=Options(resolution=k)))
        for k in range(1, 1001)
    }
    lines = summarise(pipeline.Run(instance, results)).splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines[:-1])) <= 100
    names = [line.split("  ")[0] for line in lines if line.startswith("Fair")]
    assert (names[0], names[-1]) == ("Fair, resolution 1", "Fair, resolution 1000")
    assert "1,000 plans" in "".join(lines)
