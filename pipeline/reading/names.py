"""What a layer's features are called. Its index holds their lines or numbers in the file."""

import pandas as pd

from .tables.headers import name_column


def names_of(layer: pd.DataFrame) -> list[str]:
    """Each feature's name: from a column called so, or else the likeliest column of text."""
    texts = [column for column in layer if pd.api.types.is_string_dtype(layer[column].dropna())]
    columns = ((column, map(_text, layer[column])) for column in layer if column != "geometry")
    named = name_column(columns, also="zone")
    others = (c for c in texts if c != "id" and layer[c].is_unique and _has_letters(layer[c]))
    return texts_of(layer, named or next(others, "name"))


def texts_of(layer: pd.DataFrame, column: str) -> list[str]:
    """A column as text; "" where the cell or the whole column is absent."""
    return [_text(value) for value in layer.get(column, [None] * len(layer))]


def described(layer: pd.DataFrame, most: int = 1) -> str:
    """The first features, as in "line 3 (Vaduz), line 7 and 2 more"."""
    first = layer.iloc[:most]
    labels = zip(first.index, names_of(first), texts_of(first, "id"), strict=True)
    shown = ", ".join(
        f"{layer.index.name} {line}" + (f" ({(name or id_)[:60]})" if name or id_ else "")
        for line, name, id_ in labels
    )
    return shown + (f" and {len(layer) - most:,} more" if len(layer) > most else "")


def _has_letters(values: pd.Series) -> bool:
    return any(letter.isalpha() for value in values.dropna() for letter in str(value))


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if pd.api.types.is_scalar(value) and pd.isna(value) else str(value).strip()
