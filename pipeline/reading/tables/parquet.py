"""A Parquet file's columns as the cells of a table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pyarrow
from pyarrow.parquet import ParquetFile

from evenreach.solver import InputError

from ..archives import unpacked
from .numerals import cell_text

MAX_CELLS = 200_000_000


def has_geometry(path: Path) -> bool:
    """Whether it is GeoParquet."""
    with reading(path) as source:
        return b"geo" in (ParquetFile(source).schema_arrow.metadata or {})


def read_columns(path: Path, keep: Callable[[list[str]], list[int]]) -> dict[str, list[str]]:
    """keep: gives the positions of the columns to read, from all their names."""
    with reading(path) as source:
        file = ParquetFile(source)
        names = file.schema_arrow.names
        chosen = [names[k] for k in keep(names) if not names[k].startswith("__index_level")]
        if (cells := file.metadata.num_rows * len(chosen)) > MAX_CELLS:
            raise InputError(
                f"{path} holds {cells:,} cells, past the limit of {MAX_CELLS:,}. Keep only the "
                "rows and columns that you need."
            )
        table = file.read(chosen)
        return {name: list(map(cell_text, table[name].to_pylist())) for name in chosen}


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    try:
        with unpacked(path).open("rb") as file:
            yield file
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, KeyError, ValueError) as error:
        raise InputError(
            f"The Parquet file {path} is truncated or damaged ({error}). Download it again."
        ) from None
