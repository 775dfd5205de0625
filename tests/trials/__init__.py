"""Seeded blind trials of the measurements, on random Earths whose curves are known."""
