"""Columns that carry units, as astropy's do or as netCDF's ``units`` attribute says."""

import re
from collections.abc import Sequence
from typing import Any

from alsnb.errors import InputError, quoted
from alsnb.notes import Caveat, Message, Option

_PREFIXES = {"": 1.0, "k": 1e3, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_PREFIXES |= {"n": 1e-9, "kilo": 1e3, "centi": 1e-2, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
_METRIC = re.compile(rf"({'|'.join(_PREFIXES)})(m|met(?:er|re)s?|T|tesla)")
_UNCONVERTED = "were not converted to one unit."
_METRES = {"in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048, "feet": 0.3048}


def unit_of(column: Any) -> Any:
    """Return astropy's unit, or the text of a ``units`` attribute, or None."""
    if hasattr(unit := getattr(column, "unit", None), "is_equivalent"):
        return unit
    text = getattr(column, "attrs", {}).get("units")
    return text.strip() or None if isinstance(text, str) else None


def ratio(unit: Any, target: Any) -> float | None:
    """Return the factor that converts one unit to another, or None if there is none."""
    if isinstance(unit, str) or isinstance(target, str):
        (kind, size), (target_kind, target_size) = _parsed(str(unit)), _parsed(str(target))
        return size / target_size if kind == target_kind else None
    return float(unit.to(target)) if unit.is_equivalent(target) else None


def _parsed(unit: str) -> tuple[str, float]:
    if metric := _METRIC.fullmatch(unit):
        return metric[2][0].lower(), _PREFIXES[metric[1]]
    if unit in _METRES:
        return "m", _METRES[unit]
    return "degrees" if unit.startswith("deg") else f"other {unit}", 1.0


def common_unit(
    labels: Sequence[Any], units: Sequence[Any], q: int
) -> tuple[list[float], tuple[Message, ...]]:
    """Return the factors that bring the columns to the first one's unit, and a note on that.

    The first ``q`` columns are coordinates. The rest, such as errors, are converted if they can be.
    """
    target = next((unit for unit in units[:q] if unit is not None), None)
    if target is None:
        return [1.0] * len(units), ()
    factors = [1.0 if unit is None or unit == target else ratio(unit, target) for unit in units]
    if None in factors[:q]:
        mixed = f"The columns {quoted(labels[:q])} are in {quoted(units[:q])}"
        if isinstance(target, str):  # Such text may name one unit in ways that are not known here.
            return [1.0] * len(units), (Caveat(f"{mixed}, and {_UNCONVERTED}"),)
        raise InputError(
            f"{mixed}, which do not convert to one unit. Pick others ",
            Option("columns", verb="with"),
            ", or take the units off to fit the bare numbers.",
        )
    note = f'The columns {quoted(labels)} were converted to "{target}".'
    return [factor or 1.0 for factor in factors], (note,) if set(factors) - {1.0, None} else ()


def mixed_units(names: Sequence[str]) -> tuple[Message, ...]:
    """Return a caveat if names such as "x (m)" and "z (mm)" give one quantity in two units."""
    units = [found[1] for name in names if (found := re.search(r"[(\[](\w+)[)\]]$", name))]
    if any(ratio(unit, units[0]) not in (1, None) for unit in units):
        return (Caveat(f"The columns {quoted(names)} differ in unit, and {_UNCONVERTED}"),)
    return ()
