"""Sizes that are refused before memory is taken for them. All are far above real use."""

from surfwave.errors import LimitExceeded

MAX_SAMPLES = 100_000_000
MAX_LAYERS = 100_000
MAX_PERIODS = 1_000_000
MAX_PICKS = 100_000
MAX_ROOTS = 20_000_000
MAX_VALUES = 400_000_000
MAX_CELLS = 30_000_000
# Roots times layers: about a quarter of an hour of searching.
MAX_LAYERS_CROSSED = 10_000_000_000
# Each takes a millisecond or so, so this too is about a quarter of an hour.
MAX_LEAKING_ROOTS = 1_000_000
MAX_LINE_LENGTH = 1_000_000

# No earthquake is deeper, in km, so a larger depth is in metres.
MAX_DEPTH = 800


def require_within(size: float, limit: int, what: str) -> None:
    """Refuse a ``size`` above ``limit``; ``what`` is the plural of the thing counted."""
    if size > limit:
        raise LimitExceeded(f"{size:,.0f} {what} are more than the limit of {limit:,}")
