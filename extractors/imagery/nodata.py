"""Which stored values stand for no data, whether or not the file says so."""

import numpy as np

from regiolog.kb.arrays import Array, Bools

_FILLS = (-9999, -32767, -32768, -99999, -999999, -2147483647, -2147483648)
_HUGE = 1e30


def declared(values: Array, nodata: float | None) -> Bools | None:
    """Where a band is its nodata value, NaN or infinite; None if it cannot be."""
    if values.dtype.kind != "f":
        return None if nodata is None else values == (int(nodata) if nodata % 1 == 0 else nodata)
    gaps: Bools = ~np.isfinite(values)
    if nodata is not None:
        with np.errstate(over="ignore"):
            # Files often hold a rounded copy of the largest float as their nodata value.
            huge = abs(nodata) > _HUGE
            gaps |= np.abs(values) > _HUGE if huge else values == values.dtype.type(nodata)
    return gaps


def missing(values: Array, nodata: float | None, name: str, warnings: list[str]) -> Bools | None:
    """As `declared`, with any customary fill as well, of which `warnings` is told."""
    known, fills = declared(values, nodata), _undeclared(values)
    if fills is None:
        return known
    if known is not None:
        fills &= ~known
    if fills.any():
        warning = (
            f"{values[fills].min():g} occurs in {name}, which does not declare it as nodata. "
            "It is taken for a fill, and left out."
        )
        if warning not in warnings:
            warnings.append(warning)
    return fills if known is None else fills | known


def _undeclared(values: Array) -> Bools | None:
    """Where a band has a value that is by custom a fill, such as -9999; None if nowhere."""
    if values.dtype.kind == "u" or not values.size:
        return None
    low, high = float(np.fmin.reduce(values, None)), float(np.fmax.reduce(values, None))
    if low > max(_FILLS) and high < _HUGE:
        return None
    fills: Bools = np.isin(values, _FILLS) | (np.abs(values.astype(float)) > _HUGE)
    return fills if fills.any() else None


def is_extreme(nodata: float | None, dtype: np.dtype) -> bool:
    """Whether a nodata value is also plain black or white, which one colour alone may reach."""
    return dtype.kind in "ui" and nodata in (0, np.iinfo(dtype).max)
