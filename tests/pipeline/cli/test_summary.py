from evenreach import pipeline
from evenreach.pipeline.cli.summary import summarise
from tests.pipeline.town import build_town


def test_a_thousand_plans_end_with_a_table_that_fits_the_screen(tmp_path):
    instance = build_town(tmp_path)
    plan = pipeline.solve(instance, 1)
    result = pipeline.Result(plan.study, plan.plan, {"geopackage": tmp_path / "a.gpkg"})
    results = {f"p1-exact-resolution{k}": result for k in range(1, 1001)}
    lines = summarise(pipeline.Run(instance, results)).splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines[:-1])) <= 80
    assert (lines[3].split()[0], lines[-4].split()[0]) == (min(results), list(results)[-1])
    assert "1,000 plans" in lines[-3]
