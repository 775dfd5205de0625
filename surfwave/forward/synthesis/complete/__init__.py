"""The whole wavefield, by integration over wavenumber."""

from surfwave.forward.synthesis.complete.integration import integrate

__all__ = ["integrate"]
