"""Synthetic seismograms."""

from surfwave.forward.synthesis.seismograms import mode_set, synthesize, synthesize_like

__all__ = ["mode_set", "synthesize", "synthesize_like"]
