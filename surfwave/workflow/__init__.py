"""The catalog engine: plan each event's job, do one job, and merge the results."""
