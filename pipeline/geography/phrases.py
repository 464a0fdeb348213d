"""Wording for notes and progress lines."""


def counted(number: int, one: str, many: str = "") -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {many or one + 's'}"


def points_and_people(points: int, people: int) -> str:
    return f"{counted(points, 'demand point')} with {counted(people, 'person', 'people')}"
