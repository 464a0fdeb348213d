"""A room, which is a folder or a module beside the folders, imports only from lower floors."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOPS = ("pipeline", "solver")


def imports(path):
    """The dotted path of all that a file imports, inside functions and for typing too."""
    package = ["evenreach", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


def rooms(top):
    """Each room with the other rooms that it imports. The package's own names are `__init__`."""
    files = {}
    for path in (ROOT / top).rglob("*.py"):
        files.setdefault(Path(path.relative_to(ROOT / top).parts[0]).stem, []).append(path)
    return {
        room: {
            name[2] if name[2:] and name[2] in files else "__init__"
            for path in paths
            for name in imports(path)
            if name[:2] == ["evenreach", top]
        }
        - {room}
        for room, paths in files.items()
    }


def floors(top):
    """Each room's floor in docs/architecture.md."""
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    section = page.partition(f"## {top}/\n")[2].partition("\n## ")[0]
    return {
        room: int(floor)
        for floor, cell in re.findall(r"(?m)^\| (\d+) \| (.*?) \|", section)
        for room in re.findall(r"`(\w+)(?:/|\.py)`", cell)
    }


@pytest.mark.parametrize("top", TOPS)
def test_every_room_is_on_a_floor_and_imports_only_from_below(top):
    uses, floor = rooms(top), floors(top)
    assert floor.keys() == uses.keys()
    upward = [(a, b) for a in uses for b in uses[a] if floor[b] >= floor[a]]
    assert upward == []


def test_imports_inside_functions_are_seen():
    assert "workers" in rooms("pipeline")["api"]
    assert "config" in rooms("pipeline")["api"]


def test_the_solver_never_imports_the_pipeline():
    sources = list((ROOT / "solver").rglob("*.py"))
    assert sources
    assert [path for path in sources if any("pipeline" in name for name in imports(path))] == []


@pytest.mark.parametrize("top", TOPS)
def test_every_folder_of_tests_mirrors_a_room(top):
    folders = {path.parent for path in (ROOT / "tests" / top).rglob("test_*.py")}
    assert [f for f in folders if not (ROOT / f.relative_to(ROOT / "tests")).is_dir()] == []
