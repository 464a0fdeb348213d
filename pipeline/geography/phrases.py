"""Wording for notes and progress lines."""

from collections.abc import Iterable
from difflib import get_close_matches


def counted(number: int, one: str, many: str = "") -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {many or one + 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    similar = get_close_matches(word, sorted(known), n=3, cutoff=0.7)
    return f"Did you mean {' or '.join(map(repr, similar))}?" if similar else ""


def points_and_people(points: int, people: int) -> str:
    return f"{counted(points, 'demand point')} with {counted(people, 'person', 'people')}"
