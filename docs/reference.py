"""Write the tables of commands, flags and keys from their declarations: python docs/reference.py"""

import json
import re
from argparse import SUPPRESS
from pathlib import Path

from evenreach.pipeline.cli.arguments import make_parser
from evenreach.pipeline.config.schema import keys, sections
from evenreach.pipeline.study.settings import SETTINGS, flag

HERE = Path(__file__).parent
GENERATED = re.compile(r"(?s)(<!-- generated: (\w+) -->\n).*?(<!-- end -->)")


def table(head, rows):
    cells = [head, ["---"] * len(head), *rows]
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def parsers():
    (action,) = (action for action in make_parser()._actions if action.dest == "command")
    return action.choices


def commands():
    rows = []
    for name, parser in parsers().items():
        words = [action.dest.upper() for action in parser._actions if not action.option_strings]
        rows.append([f"`{' '.join(['evenreach', name, *words])}`", parser.description])
    return table(["Command", "What it does"], rows)


def flags():
    """One row for each meaning of a flag that is no key under [solve]."""
    found = {}
    for name, parser in parsers().items():
        for action in parser._actions:
            if action.option_strings and action.dest != "help" and not is_setting(action):
                words = f"{action.option_strings[-1]} {action.metavar or ''}".strip()
                found.setdefault((words, action.help.replace("%%", "%")), []).append(name)
    groups = {}
    for (words, text), names in found.items():
        title = "Every command" if len(names) == len(parsers()) else ", ".join(names)
        groups.setdefault(title, []).append([f"`{words}`", text])
    rows = [
        ["" if number else title, *row]
        for title in sorted(groups, key=lambda title: title != "Every command")
        for number, row in enumerate(groups[title])
    ]
    return table(["Commands", "Flag", "Meaning"], rows)


def is_setting(action):
    declared = SETTINGS.get(action.dest)
    return action.help == SUPPRESS or (declared and action.help.replace("%%", "%") == declared.help)


def settings():
    rows, every = {}, [flag(name) for name in SETTINGS]
    for name, parser in parsers().items():
        shown = (action for action in parser._actions if action.help != SUPPRESS)
        taken = [action.option_strings[0] for action in shown if is_setting(action)]
        lacking = [word for word in every if word not in taken]
        if len(lacking) < len(taken):
            but = f" but `{'`, `'.join(lacking)}`" if lacking else ""
            rows.setdefault(f"All{but}", []).append(name)
        elif taken:
            rows.setdefault(f"`{'`, `'.join(taken)}`", []).append(name)
    return table(["Commands", "Flags"], [[", ".join(names), text] for text, names in rows.items()])


def config():
    rows = {}
    for section, key, field in keys():
        text = field.description
        choices = getattr(field.annotation, "__args__", ())
        choices = [c for one in choices for c in getattr(one, "__args__", [one]) if type(c) is str]
        if not all(choice in text for choice in choices):
            text += f" Values: {', '.join(choices)}."
        if not field.is_required() and field.default_factory is None and field.default:
            text += f" Default: `{json.dumps(field.default)}`."
        rows.setdefault(section, []).append([f"`{key}`", text])
    parts = []
    for section, its in rows.items():
        about = " ".join(sections()[section].__doc__.split()) if section else ""
        title = f"## [{section}]\n\n{about}\n\n" if section else "## At the top\n\n"
        parts.append(title + table(["Key", "Meaning"], its))
    return "\n".join(parts)


def current(text):
    """A page with its generated parts brought up to date."""
    parts = {"commands": commands, "flags": flags, "settings": settings, "config": config}
    return GENERATED.sub(lambda found: f"{found[1]}\n{parts[found[2]]()}\n{found[3]}", text)


if __name__ == "__main__":
    for page in (HERE / "commands.md", HERE / "config.md"):
        page.write_text(current(page.read_text("utf-8")), "utf-8")
