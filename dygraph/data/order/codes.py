"""Tell the numeric codes that stand for no answer from those of a scale."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise


def stray_codes(codes: Sequence[float]) -> list[float]:
    """Codes such as -1 or 99 that stand apart from a run of whole numbers."""
    if any(code % 1 for code in codes):
        return []
    usual = re.compile(r"-\d+|9*[6-9]|(7|8)\1+|9+[05]")
    ordered = sorted(codes)
    runs = [[ordered[0]]] if ordered else []
    for low, high in pairwise(ordered):
        # Negative codes belong to a scale that reaches about as far below zero as above.
        lopsided = low < 0 <= high and ordered[-1] > -runs[-1][0] * (2 if high == 0 else 1)
        if lopsided or high - low > max(2, len(ordered) / 5):
            runs.append([])
        runs[-1].append(high)
    scale = max(runs, key=lambda run: (len(run), run[0] >= 0, -run[0]), default=[])
    strays = [code for code in ordered if code not in scale]
    if len(scale) < 2 or len(scale) < 0.8 * (scale[-1] - scale[0] + 1):
        return []
    if len(strays) > 4 or not all(usual.fullmatch(f"{c:.0f}") for c in strays):
        return []
    return strays
