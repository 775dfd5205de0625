"""The curves behind --reference and --curve: those of a table, or those that a model predicts."""

import math
from dataclasses import replace

import numpy as np

from surfwave.arrays import FloatArray, Wave
from surfwave.curve import Curve, Kind
from surfwave.earth.model import Model
from surfwave.errors import MalformedInput, warn
from surfwave.formats.curves import curves_of
from surfwave.formats.files import open_source
from surfwave.formats.models import model_path, only_model
from surfwave.formats.tables import is_table, read_tables
from surfwave.forward.dispersion import predicted_curve

# A model's curves are computed at this many periods an octave, over whole octaves.
_PER_OCTAVE = 32


class Reference:
    """A table, a SURF96 file, a model file or the name of a bundled model."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.model: Model | None = None
        self.curves: list[Curve] = []
        self._predicted: dict[tuple[Kind, Wave, int, int, int], Curve | None] = {}
        with open_source(model_path(name)) as source:
            if is_table(source.head):
                self.curves = curves_of(read_tables(source))
            else:
                self.model = only_model(source)

    def curve(
        self, kind: Kind, wave: Wave, mode: int, periods: FloatArray, trace_id: str = ""
    ) -> Curve | None:
        """Return a mode's curve, over at least ``periods`` if it comes from a model; or None.

        A table's group velocity is derived from its phase velocity if it has only that. Of a
        table's several curves, the one measured on ``trace_id`` is taken. Leaking modes come only
        from tables, never from a model.
        """
        if self.model is None:
            own = self._tabulated(kind, wave, mode, trace_id)
            phase = (
                None if own or kind != "group" else self._tabulated("phase", wave, mode, trace_id)
            )
            curve = _group_from_phase(phase) if phase and len(phase.period) > 2 else own
            if curve:
                self._warn_if_leaking(curve, periods)
            return curve
        first, last = math.floor(np.log2(periods.min())), math.ceil(np.log2(periods.max()))
        key = (kind, wave, mode, first, last)
        if key not in self._predicted:
            grid = np.logspace(first, last, _PER_OCTAVE * (last - first) + 1, base=2)
            self._predicted[key] = predicted_curve(self.model, grid, kind, wave, mode)
        return self._predicted[key]

    def require(
        self, kind: Kind, wave: Wave, mode: int, periods: FloatArray, trace_id: str = ""
    ) -> Curve:
        """As `curve`, but a missing curve is an error."""
        if curve := self.curve(kind, wave, mode, periods, trace_id):
            return curve
        raise MalformedInput(f"{self.name} has no {kind} velocity for mode {wave}{mode} here")

    def _warn_if_leaking(self, curve: Curve, periods: FloatArray) -> None:
        """A mode that is trapped elsewhere in the table might be taken for trapped here too."""
        if curve.leaking is None or curve.leaking.all():
            return
        leaks = curve.period[curve.leaking]
        if curve.leaks_at(periods).any():
            warn(
                f"mode {curve.wave or ''}{curve.mode} of {self.name} is a leaking mode "
                f"from {leaks[0]:.4g} to {leaks[-1]:.4g} s"
            )

    def _tabulated(self, kind: Kind, wave: Wave, mode: int, trace_id: str) -> Curve | None:
        matches = [
            curve
            for curve in self.curves
            if curve.kind == kind and curve.wave in (wave, None) and max(curve.mode, 0) == mode
        ]
        if len(matches) > 1:
            own = [curve for curve in matches if trace_id in curve.name.split()]
            if len(own) != 1:
                raise MalformedInput(
                    f"{self.name} has {len(matches)} curves for mode {wave}{mode}; keep one"
                )
            return own[0]
        return matches[0] if matches else None


def _group_from_phase(phase: Curve) -> Curve:
    """U = c / (1 + d ln c / d ln T), differenced within each piece of a leaking branch."""
    if phase.detached is not None:
        group = np.full(len(phase.period), np.nan)
        for rows in np.split(np.arange(len(group)), np.flatnonzero(phase.detached)):
            if len(rows) > 1:
                group[rows] = _group_from_phase(Curve(phase.period[rows], phase.value[rows])).value
        return replace(phase, value=group, kind="group", error=None)
    period, first = np.unique(phase.period, return_index=True)
    slope = np.gradient(np.log(phase.value[first]), np.log(period))
    group = phase.value[first] / (1 + slope)
    return Curve(period, group, "group", phase.wave, phase.mode, name=phase.name)
