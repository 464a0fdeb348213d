"""The findings about the people: each figure against what else is known."""

from collections.abc import Sequence

import numpy as np

from evenreach.solver.util.arrays import Ints

from ..config.population import PopulationSection
from ..instance import Finding

DENSEST = 100_000  # people per km² over a whole area; a choice, above any city's
APART = 3  # times, between a source's total and the stated one; a choice, beyond any growth


def of_everyone(
    doubts: Sequence[str], counted: float, area: float, section: PopulationSection | None
) -> list[Finding]:
    """section: None for an estimate."""
    if section is None:
        return []
    texts, people = [*doubts], section.total or round(counted)
    if (density := people / area * 1e6) > DENSEST:
        texts.append(f"The area has {density:,.0f} people per km², more than any city.")
    if section.total and not section.column and not 1 / APART < counted / section.total < APART:
        texts.append(f"The source has {counted:,.0f} people, far from the stated {people:,}.")
    mend = "Check the file, and `column` and `unit` under [population]."
    text, setting = " ".join(texts), "population.source"
    return [Finding("population-figures", text, people, "people", True, setting, mend)] * bool(text)


def of_group(name: str, doubts: Sequence[str], group: Ints, everyone: Ints) -> list[Finding]:
    texts, people = [*doubts], int(group.sum())
    if over := int(np.sum(group > everyone)):
        texts.append(
            f"The group {name!r} ({people:,} of {everyone.sum():,} people) outnumbers everyone at "
            f"{over:,} of the demand points, which only a projection can."
        )
    mend = 'Check its column. If it holds shares, put "share" or "%" in its name.'
    text, setting = " ".join(texts), "population.groups"
    return [Finding("group-figures", text, people, "people", True, setting, mend)] * bool(text)


def of_border(gained: float, lost: float) -> list[Finding]:
    text = (
        "The people of cells on the border are counted on the side where the homes are. Against "
        f"a share by area, that brings {gained:,.0f} in and leaves {lost:,.0f} out."
    )
    people, mend = round(gained + lost), 'population.spread = "area" shares them by area.'
    found = Finding("border-cells", text, people, "people", False, "population.spread", mend)
    return [found] * (people > 0)
