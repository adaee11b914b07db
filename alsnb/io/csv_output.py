"""Tables as CSV, in which no user's text can become a spreadsheet's formula."""

import numbers
import re
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[ "]*[-=+@])""")
_NEEDS_QUOTES = re.compile(r"""[,;\t\r\n"']""")


def as_csv(table: pd.DataFrame, index: bool = True) -> str:
    """Return the table with ``'`` before any text that a spreadsheet would run.

    A spreadsheet may split rows at semicolons, tabs or carriage returns. It then takes a quote
    inside a line for plain text, so a formula's sign after one of those is disarmed as well.

    >>> print(as_csv(pd.DataFrame({"a;=b": [1.5], "=c": ["-d"]}), index=False), end="")
    "a;'=b","'=c"
    1.5,"'-d"
    """
    flat = table.reset_index(allow_duplicates=True) if index else table
    names = [*table.index.names, *table.columns] if index else list(table.columns)
    rows = [["" if name is None else str(name) for name in names]]
    rows += flat.astype(object).where(flat.notna(), None).to_numpy().tolist()
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: Any) -> str:
    if value is None or isinstance(value, numbers.Number):
        return "" if value is None else str(value)
    text = _FORMULA.sub(r"\1'", str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
