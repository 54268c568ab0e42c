"""Times as files store them: CF numbers on any calendar, or text."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import cftime
import numpy as np

from dfi._core.dates import DateParts, date_parts, show_date
from dfi._core.errors import InputError
from dfi._core.types import Array


def is_date(attrs: Mapping[Any, Any]) -> bool:
    return bool(re.search(r"\w\s+since\s+\S|day as %Y%m%d", str(attrs.get("units")), re.I))


def decode_dates(values: Any, attrs: Mapping[Any, Any]) -> Array:
    """An array of cftime dates, on the calendar that `attrs` names."""
    values, units = np.asarray(values), str(attrs.get("units", ""))
    calendar = str(attrs.get("calendar", "standard")).lower().strip()
    try:
        if values.dtype.kind in "SUO":  # as WRF writes them
            texts = [v.decode() if isinstance(v, bytes) else str(v) for v in values.flat]
            dates = [cftime.datetime(*date_parts(text), calendar=calendar) for text in texts]
        elif units.startswith("day as"):  # CDO's absolute time axis
            dates = [
                cftime.datetime(*date_parts(f"{int(v):08}"), calendar=calendar)
                + timedelta(seconds=round(v % 1 * 86400))
                for v in values.ravel().tolist()
            ]
        elif np.isfinite(values).all():
            dates = cftime.num2date(values.astype(np.float64).ravel(), units, calendar)
        else:
            raise ValueError("some are missing")
    except (ValueError, TypeError, OverflowError, LookupError) as error:
        raise InputError(
            f"Cannot read the times (units {units!r}, calendar {calendar}): {error}. "
            "Give them units such as 'hours since 2000-01-01'."
        ) from error
    return np.array(dates, dtype=object).reshape(values.shape)


def to_the_second(date: Any) -> DateParts:
    return date_parts(date + timedelta(seconds=0.5))


def listed(dates: Iterable[DateParts]) -> str:
    """Dates for a message, with the middle of a long list left out."""
    shown = [show_date(date) for date in sorted(dates)]
    return ", ".join(shown if len(shown) <= 8 else [*shown[:3], "...", *shown[-2:]])
