"""Columns that label the rows, with numbers or text, such as the frame of a video."""

from typing import Any

import numpy as np
import pandas as pd

from alsnb.numeric import Array


class LabelCodes:
    """Gives each label a number, so that labels travel in one array with the coordinates."""

    def __init__(self) -> None:
        self._codes: dict[Any, int] = {}

    def code(self, label: Any) -> int:
        if isinstance(label, bytes):
            label = label.decode(errors="replace")
        key = None if pd.isna(label) or label == "" else label
        # True equals 1, and must not come back as that.
        return self._codes.setdefault((key, isinstance(key, bool)), len(self._codes))

    def encode(self, labels: Any, parse: Any = lambda label: label) -> Array:
        array = labels if isinstance(labels, pd.Series) else np.asarray(labels)
        if isinstance(array, np.ndarray) and not array.dtype.isnative:
            array = array.astype(array.dtype.newbyteorder("="))
        places, found = pd.factorize(array, use_na_sentinel=False)
        return np.array([self.code(parse(label)) for label in pd.Index(found)], float)[places]

    def decode(self, codes: Array) -> Array:
        used, places = np.unique(codes.astype(int), return_inverse=True)
        known = [label for label, _ in self._codes]
        return pd.Series([known[code] for code in used]).to_numpy()[places]
