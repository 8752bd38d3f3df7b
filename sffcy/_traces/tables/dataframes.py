"""A user's DataFrame as the header and the body of a table."""

from typing import Any

import numpy as np
import pandas as pd

from sffcy._traces.tables.body import Body
from sffcy._traces.tables.columns import are_units, candidates, with_units
from sffcy._traces.tables.titles import parse_title


def header_and_body(data: Any) -> tuple[list[str], Body]:
    """Numbered columns are no header. A named index counts among the columns."""
    depth = 0 if data.columns.dtype.kind == "i" else data.columns.nlevels
    if any(data.index.names):
        data = data.reset_index(allow_duplicates=True, col_fill=None)
    table = pd.DataFrame({at: _cells(column) for at, (_, column) in enumerate(data.items())})
    table.index += depth + 1  # messages count the lines as its CSV file would
    body = Body(table, separator="\t", names_line=1)

    # Of several levels, one names the coordinates, and another their units or their filaments.
    levels = [list(map(str, data.columns.get_level_values(at))) for at in range(depth)]
    naming = next((level for level in levels if candidates(level, "x")), None)
    header = naming or (levels[-1] if levels else [])
    for level in [each for each in levels if each is not header]:
        if are_units(level):
            header = with_units(header, level)
        else:
            body.texts[body.names_line] = body.separator.join(level)
    first = [str(cell) if pd.notna(cell) else "" for cell in table.head(1).to_numpy().flat]
    if header and are_units(first):
        header, table = with_units(header, first), table.iloc[1:]

    # A row that only says "frame 3" would otherwise pass for a filament's name.
    lone = table[table.count(axis=1) == 1].select_dtypes(exclude="number").stack().dropna()
    titles = {line: text for (line, _), text in lone.items() if parse_title(text).dated}
    body.texts |= titles
    body.table = table.drop(index=list(titles))
    return header, body


def _cells(column: Any) -> Any:
    """NumPy's numbers, or else text, with NaN for what is missing."""
    column = column.reset_index(drop=True)
    if column.dtype.kind in "fiu":
        return column.astype(float if column.hasnans or column.dtype.kind == "f" else np.int64)
    text = column.astype(str).str.strip()
    return text.where(column.notna() & (text != ""))
