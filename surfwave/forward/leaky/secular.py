"""The complex secular function of a model: the Python interface to native/leaky.h."""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from surfwave.arrays import ComplexArray, FloatArray, IntArray, Wave
from surfwave.earth.model import Model
from surfwave.errors import SurfwaveError
from surfwave.forward import _kernel, attenuation

Records: TypeAlias = np.ndarray[Any, np.dtype[np.void]]


def _record(real: str, complex_: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in real.split()] + [(name, "c16") for name in complex_.split()]
    return np.dtype(fields)


# The structs and enumerations of leaky.h and module.c.
EDGE = _record("fixed radiating", "start end change moment")
POLE = _record("fixed radiating target fate", "place velocity")
PROBE = _record("fixed radiating velocity period_function horizontal vertical")
NO_GOAL, TRAPPING, GRAZING_P = range(3)
ARRIVED, AT_GOAL, LOST = range(3)
_Task = IntEnum("_Task", "INTEGRATE POLISH FOLLOW PROBE", start=0)

# Records times layers in one call, so that an interrupt is soon noticed.
_CHUNK = 4096

# A deepest layer whose density and moduli are this near the half-space's is part of it.
_NO_CONTRAST = 1e-5


class Sheet(NamedTuple):
    """The phase velocities, in km/s, at which so many of the half-space's waves radiate."""

    name: str
    radiating: int
    low: float
    high: float


def _filled(kind: np.dtype[np.void], **fields: Any) -> Records:
    records = np.zeros(np.broadcast(*fields.values()).shape, kind)
    for name, values in fields.items():
        records[name] = values
    return records


class LeakyWaveguide:
    """The layers that can leak into the half-space, for one wave type.

    The ``fixed`` quantity is the angular frequency in rad/s, or with ``fixed_wavenumber`` the
    wavenumber in rad/km. It is real, and the other is complex.
    """

    def __init__(self, model: Model, wave: Wave, *, fixed_wavenumber: bool = False) -> None:
        _require_supported(model, wave)
        self.wave = wave
        self.fixed_wavenumber = fixed_wavenumber
        self.whole = model
        layers = _coupled_layers(model, wave)
        self.model = model.take(layers, model.thickness[layers])
        cut_off = np.flatnonzero(model.fluid & (wave == "L"))
        self._deepest = np.append(layers[:-1], cut_off).max(initial=-1)
        self._materials = self.model.materials.astype(complex)
        thickness, density, a, c, _, rigidity, n = self.model.materials.T
        fluid = self.model.fluid
        self.slower: FloatArray = np.sqrt(
            np.where(fluid, c, n if wave == "L" else rigidity) / density
        )
        self.faster: FloatArray = self.slower if wave == "L" else np.sqrt(a / density)
        self.crossing = float((thickness / self.slower).sum())
        """The time in s that the slower waves take to cross the layers."""

    @property
    def sheets(self) -> list[Sheet]:
        """The sheets, by rising velocity. A fluid half-space takes no Love waves, so has none."""
        slower, faster = float(self.slower[-1]), float(self.faster[-1])
        if self.model.fluid[-1]:
            return [Sheet("P", 1, slower, np.inf)] if self.wave == "R" else []
        if self.wave == "L":
            return [Sheet("S", 1, slower, np.inf)]
        return [Sheet("S", 1, slower, faster), Sheet("PS", 2, faster, np.inf)]

    def require_uniform_loss(self) -> None:
        """Refuse a model whose deepest reflector is one of Q alone, which has no elastic roots."""
        whole = self.whole
        loss = [whole.qs, whole.etas, whole.frefs]
        loss += [whole.qp, whole.etap, whole.frefp] if self.wave == "R" else []
        merged = (whole.thickness > 0) & (np.arange(len(whole)) > self._deepest)
        if any((values[merged] != values[-1]).any() for values in loss):
            raise SurfwaveError(
                "the layer above the half-space differs from it in Q alone; "
                "remove that layer or use --elastic"
            )

    def materials_at(self, omega: float) -> ComplexArray:
        """Return the lossy moduli: each body wave's slowness is (1 + i / 2Q) / V(omega)."""
        loss = attenuation.anelasticity(self.model, np.array([omega])).loss[0]
        p, s = (1 + 0.5j * loss) ** -2
        thickness, density, a, c, f, rigidity, n = attenuation.model_at(
            self.model, omega
        ).materials.T
        coupling = (f + 2 * rigidity) * p - 2 * rigidity * s
        return np.stack([thickness, density, a * p, c * p, coupling, rigidity * s, n * s], axis=1)

    def integrate(
        self,
        fixed: FloatArray,
        radiating: IntArray,
        ends: tuple[ComplexArray, ComplexArray],
        tolerance: float,
    ) -> ComplexArray:
        """Return the integrals of d log F and of z d log F along straight lines, as [..., 2].

        z is the slowness at fixed frequency, and the velocity at fixed wavenumber.
        """
        edges = _filled(EDGE, fixed=fixed, radiating=radiating, start=ends[0], end=ends[1])
        self._run(_Task.INTEGRATE, edges, tolerance=tolerance)
        return np.stack([edges["change"], edges["moment"]], axis=-1)

    def polish(self, fixed: FloatArray, radiating: IntArray, velocity: ComplexArray) -> Records:
        """Return the poles that Newton's method reaches from these velocities, on their sheets."""
        poles = _filled(POLE, fixed=fixed, radiating=radiating, velocity=velocity)
        return self._run(_Task.POLISH, poles)

    def follow(
        self,
        poles: Records,
        target: FloatArray | float,
        goal: int = NO_GOAL,
        *,
        materials: tuple[ComplexArray | None, ComplexArray | None] = (None, None),
    ) -> Records:
        """Return the poles continued to another value of the fixed quantity, or to a goal.

        On the way the layers change from the first ``materials`` to the second; None is elastic.
        """
        moved = poles.copy()
        moved["target"] = target
        return self._run(_Task.FOLLOW, moved, materials, goal)

    def probe(self, omega: FloatArray, velocity: FloatArray) -> Records:
        """Return the period function and the surface response at real, leaking velocities."""
        radiating = sum(velocity > sheet.low for sheet in self.sheets)
        probes = _filled(PROBE, fixed=omega, radiating=radiating, velocity=velocity)
        return self._run(_Task.PROBE, probes)

    def _run(
        self,
        task: int,
        records: Records,
        materials: tuple[ComplexArray | None, ComplexArray | None] = (None, None),
        goal: int = NO_GOAL,
        tolerance: float = 1.0,
    ) -> Records:
        first, last = (self._materials if given is None else given for given in materials)
        flat = records.reshape(-1)
        step = max(1, _CHUNK // len(first))
        for start in range(0, len(flat), step):
            part = flat[start : start + step]
            _kernel.leaky(
                task, goal, first, last, self.wave == "L", self.fixed_wavenumber, part, tolerance
            )
        return records


def _require_supported(model: Model, wave: Wave) -> None:
    if model.spherical:
        raise SurfwaveError(
            "the model is spherical, and leaking modes need a flat half-space to leak into; "
            "use sw-model --flat or --flatten"
        )
    _, _, a, c, f, rigidity, _ = model.materials[-1]
    if wave == "R" and max(abs(a - c), abs(a - 2 * rigidity - f)) > 1e-5 * a:
        raise SurfwaveError(
            "the half-space is transversely isotropic, and leaking Rayleigh modes need an "
            "isotropic one; the layers above it may be anisotropic"
        )


def _coupled_layers(model: Model, wave: Wave) -> IntArray:
    """Leave out what is not there, what a fluid cuts off, and what is more of the half-space.

    A leaking wave shrinks upwards through the half-space's own material, so that rounding would
    pass for a reflection there.
    """
    layers = np.flatnonzero(model.thickness > 0)
    if wave == "L":
        layers = layers[layers > np.flatnonzero(model.fluid).max(initial=-1)]
    felt = model.materials[:, [1, 5, 6] if wave == "L" else [1, 2, 3, 4, 5]]
    differs = ~np.isclose(felt[layers], felt[-1], rtol=_NO_CONTRAST, atol=0).all(axis=1)
    return np.append(layers[: np.flatnonzero(differs).max(initial=-1) + 1], len(model) - 1)
