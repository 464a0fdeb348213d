"""The lock file: each input's address, size and SHA-256."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from evenreach.solver import InputError

from ..files import atomic

VERSION = 1


@dataclass(frozen=True)
class Fingerprint:
    size: int
    sha256: str

    def __str__(self) -> str:
        return f"{self.size:,} bytes, SHA-256 {self.sha256[:12]}"


def fingerprint(path: Path) -> Fingerprint:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
        return Fingerprint(file.tell(), digest.hexdigest())


def as_records(inputs: Mapping[str, Fingerprint]) -> list[dict[str, object]]:
    return [{"address": address, **asdict(inputs[address])} for address in sorted(inputs)]


def read_lock(path: Path) -> dict[str, Fingerprint]:
    """The inputs that a lock file records; none if there is no such file."""
    try:
        content = json.loads(path.read_bytes())
        if content["version"] != VERSION:
            raise InputError(
                f"The lock file {path} has version {content['version']!r}, and this evenreach "
                f"reads version {VERSION}. Upgrade evenreach, or delete the file to lock anew."
            )
        return {
            entry["address"]: Fingerprint(int(entry["size"]), str(entry["sha256"]))
            for entry in content["inputs"]
        }
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The lock file {path} cannot be read ({error}). Restore it, or delete it to lock the "
            "inputs anew."
        ) from None


def write_lock(path: Path, inputs: Mapping[str, Fingerprint]) -> None:
    text = json.dumps({"version": VERSION, "inputs": as_records(inputs)}, indent=2)
    with atomic(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8", newline="\n")
