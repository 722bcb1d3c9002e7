"""Removals as papers print them: "15,0*14" is 15, and then 14 zeros."""

import itertools
import re
from collections.abc import Iterable

from numpy.typing import ArrayLike

from survkum import _checks
from survkum._numerics import Array

_RUN = re.compile(r"\+?(\d{1,15})(?:\*\+?(\d{1,15}))?")
_LONGEST_RUN = 10**7  # a slip of the hand must not fill the memory


def as_removals(removals: ArrayLike) -> Array:
    """Counts from a list, or from that notation."""
    if not isinstance(removals, str):
        return _checks.as_counts(removals, "removals")
    counts: list[int] = []
    tight = re.sub(r"\s*[*^\N{ASTERISK OPERATOR}]\s*", "*", removals.strip().strip("()[]"))
    for piece in re.split(r"\s*,\s*|\s+", tight.strip()):
        run = _RUN.fullmatch(piece.replace("_", ""))
        if not run or int(run[2] or 1) > _LONGEST_RUN:
            raise ValueError(
                f"removals is {removals!r}, and {piece!r} is neither a count nor count*times: "
                'write a list such as "15,0*14".'
            )
        counts += [int(run[1])] * int(run[2] or 1)
    return _checks.as_counts(counts, "removals")


def notation(removals: Iterable[int], comma: str = ",") -> str:
    runs = ((count, len(list(run))) for count, run in itertools.groupby(removals))
    return comma.join(f"{count}*{times}" if times > 1 else str(count) for count, times in runs)
