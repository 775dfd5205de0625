"""Figures. Importing any module here imports matplotlib, so the commands do it late."""

import logging

# With no handler at all, Python prints matplotlib's notes on its font cache, which cron would mail.
_quiet, _log = logging.NullHandler(), logging.getLogger("matplotlib")
_log.addHandler(_quiet)
try:
    import matplotlib.font_manager  # noqa: F401
finally:
    _log.removeHandler(_quiet)
