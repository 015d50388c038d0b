"""A ratio that stays accurate next to the end of a support."""

from bayescens.arrays import Array, Namespace, where_used


def log_ratio(xp: Namespace, low: Array, high: Array) -> Array:
    """log(low / high) for low <= high, accurate where the two nearly meet."""
    shortfall = xp.gap(high, low) / high
    near = shortfall < 0.5
    return xp.where(near, xp.log1p(-where_used(xp, near, shortfall, 0.0)), xp.log(low) - xp.log(high))
