"""A figure, with the numbers that it shows."""

from typing import NamedTuple

import pandas as pd


class Figure(NamedTuple):
    """`stem` names its two files. `svg` is an <svg> element, and also a whole SVG file."""

    stem: str
    svg: str
    table: pd.DataFrame
