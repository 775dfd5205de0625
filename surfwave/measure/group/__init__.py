"""Group velocity."""

from surfwave.measure.group.ftan import GroupPicks, measure_group_velocity

__all__ = ["GroupPicks", "measure_group_velocity"]
