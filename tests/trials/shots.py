"""Shot gathers on random soils."""

FAMILIES = []
