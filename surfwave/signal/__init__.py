"""Signal processing, with no seismology in it."""
