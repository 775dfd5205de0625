"""A stack of uniform layers over a half-space."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from surfwave.arguments import instance_of
from surfwave.arrays import BoolArray, FloatArray, IntArray, Numbers
from surfwave.errors import UnphysicalModel
from surfwave.limits import MAX_LAYERS, require_within

EARTH_RADIUS = 6371.0

_ELASTIC = ("thickness", "vp", "vs", "density")
_ANELASTIC = ("qp", "qs", "etap", "etas", "frefp", "frefs")
_ANISOTROPIC = ("vph", "vsh", "vpf")
_COLUMNS = _ELASTIC + _ANELASTIC

# A row of `materials` from thickness, the P and S moduli, and density.
_ISOTROPY = np.array(
    [[1, 0, 0, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0, 0], [0, 0, 0, 0, -2, 1, 1], [0, 1, 0, 0, 0, 0, 0]],
    float,
)


class Model:
    """Layers from the top down, in km, km/s and g/cm3. The last is the half-space.

    A model cannot be changed; `replace` makes an edited copy.

    Parameters
    ----------
    thickness
        The half-space's is ignored, and may be left out.
    vp, vs, density
        A fluid has ``vs`` 0.
    qp, qs
        Quality factors; 0 or infinity means no loss, and is stored as infinity.
    etap, etas, frefp, frefs
        Q(f) = Q (f / fref)^eta. The velocities are those at fref, in Hz.
    vph, vsh, vpf
        For transverse isotropy, with ``vp`` and ``vs`` the vertical speeds. Love's A, N and F are
        density times their squares. Each defaults to its isotropic value.
    spherical
        Whether the layers are shells of the Earth.
    datum
        How far below the top of the model depth zero lies.
    name, title
        The identifier in tables, and a line of description.
    """

    thickness: FloatArray
    vp: FloatArray
    vs: FloatArray
    density: FloatArray
    qp: FloatArray
    qs: FloatArray
    etap: FloatArray
    etas: FloatArray
    frefp: FloatArray
    frefs: FloatArray
    vph: FloatArray | None
    vsh: FloatArray | None
    vpf: FloatArray | None
    spherical: bool
    datum: float
    name: str
    title: str
    attenuating: bool
    materials: FloatArray
    """One row a layer: thickness, density and Love's A, C, F, L, N in GPa."""

    def __init__(
        self,
        thickness: Numbers,
        vp: Numbers,
        vs: Numbers,
        density: Numbers,
        qp: Numbers | None = None,
        qs: Numbers | None = None,
        *,
        etap: Numbers = 0.0,
        etas: Numbers = 0.0,
        frefp: Numbers = 1.0,
        frefs: Numbers = 1.0,
        vph: Numbers | None = None,
        vsh: Numbers | None = None,
        vpf: Numbers | None = None,
        spherical: bool = False,
        datum: float = 0.0,
        name: str = "model",
        title: str = "",
    ) -> None:
        size = np.size(vs)
        if size == 0:
            raise UnphysicalModel("a model needs at least a half-space")
        require_within(size, MAX_LAYERS, "layers")
        if np.size(thickness) == size - 1:
            thickness = np.append(thickness, 0.0)
        given = (thickness, vp, vs, density, qp, qs, etap, etas, frefp, frefs)
        table = _tabulate(size, dict(zip(_COLUMNS, given, strict=True)))
        self._settle(table, vph, vsh, vpf, spherical, datum, name, title)

    @classmethod
    def from_table(cls, table: FloatArray, **others: Any) -> "Model":
        """Make a model that takes over a table of the first ten arguments, a row each."""
        require_within(table.shape[1], MAX_LAYERS, "layers")
        model = cls.__new__(cls)
        model._settle(table, **others)
        return model

    def _settle(
        self,
        table: FloatArray,
        vph: Numbers | None = None,
        vsh: Numbers | None = None,
        vpf: Numbers | None = None,
        spherical: bool = False,
        datum: float = 0.0,
        name: str = "model",
        title: str = "",
    ) -> None:
        table[0, -1] = 0.0
        quality = table[4:6]
        if lossy := bool(np.count_nonzero(quality)):
            quality[quality == 0] = np.inf
            lossy = not (quality == np.inf).all()
        else:
            quality.fill(np.inf)
        table.flags.writeable = False
        state = vars(self)
        state.update(zip(_COLUMNS, table, strict=True))
        state.update(zip(_ANISOTROPIC, _horizontal_speeds(self, vph, vsh, vpf), strict=True))
        state.update(spherical=spherical, datum=datum, name=name, title=title)
        state["attenuating"] = lossy
        if not (lossy or spherical or self.anisotropic) and _plainly_sound(table):
            state["materials"] = _materials(self, table)
            return
        with np.errstate(all="ignore"):
            state["materials"] = _materials(self, table)
            for valid, reason in _conditions(self, table):
                if not valid.all():
                    raise UnphysicalModel(reason, int(np.argmin(valid)))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Model cannot be changed; use model.replace({name}=...)")

    def __len__(self) -> int:
        return len(self.vs)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}, {len(self)} layers>"

    @property
    def fluid(self) -> BoolArray:
        """Which layers are fluid."""
        return np.equal(self.vs, 0)

    @property
    def anisotropic(self) -> bool:
        """Whether the model is transversely isotropic."""
        return self.vph is not None

    @property
    def tops(self) -> FloatArray:
        """The depth of the top of each layer, in km."""
        return np.asarray(np.append(0.0, np.cumsum(self.thickness[:-1])) - self.datum)

    def replace(self, **changes: Any) -> "Model":
        """Return a copy with some of the constructor's arguments changed."""
        names = (*_ELASTIC, *_ANELASTIC, *_ANISOTROPIC, "spherical", "datum", "name", "title")
        return Model(**{name: getattr(self, name) for name in names} | changes)

    def take(self, layers: IntArray, thickness: FloatArray) -> "Model":
        """Return a model made of the numbered layers' materials, with new thicknesses."""
        names = (*_ELASTIC, *_ANELASTIC, *(_ANISOTROPIC if self.anisotropic else ()))
        chosen = {name: getattr(self, name)[layers] for name in names}
        return self.replace(**chosen | {"thickness": thickness})

    def with_speeds_scaled(self, p: Numbers, s: Numbers, **changes: Any) -> "Model":
        """Multiply the P and S speeds by factors. F + 2 L scales as a P modulus."""
        changes |= {"vp": self.vp * p, "vs": self.vs * s}
        if self.vph is not None and self.vsh is not None and self.vpf is not None:
            square = (self.vpf * abs(self.vpf) + 2 * self.vs**2) * np.square(p)
            vpf = _signed_root(square - 2 * (self.vs * s) ** 2)
            changes |= {"vph": self.vph * p, "vsh": self.vsh * s, "vpf": vpf}
        return self.replace(**changes)


def _tabulate(size: int, columns: dict[str, Numbers | None]) -> FloatArray:
    table = np.zeros((len(columns), size))
    for row, (name, values) in enumerate(columns.items()):
        try:
            if values is not None:
                table[row] = values
        except ValueError:
            raise UnphysicalModel(f"{name} must be one number or {size}, as vs is") from None
    return table


def _signed_root(square: FloatArray) -> FloatArray:
    """A negative F is held as a negative vpf."""
    return np.asarray(np.sign(square) * np.sqrt(abs(square)))


def _horizontal_speeds(
    model: Model, vph: Numbers | None, vsh: Numbers | None, vpf: Numbers | None
) -> list[FloatArray | None]:
    if vph is None and vsh is None and vpf is None:
        return [None, None, None]
    speeds = {"vph": model.vp if vph is None else vph, "vsh": model.vs if vsh is None else vsh}
    table = _tabulate(len(model), {**speeds, "vpf": vpf})
    if vpf is None:
        table[2] = _signed_root(table[0] ** 2 - 2 * model.vs**2)
    table[:, model.fluid] = np.outer([1, 0, 1], model.vp[model.fluid])
    table.flags.writeable = False
    return list(table)


def _materials(model: Model, table: FloatArray) -> FloatArray:
    basis = table[:4].copy()
    basis[1:3] = np.square(table[1:3]) * model.density
    materials: FloatArray = basis.T.dot(_ISOTROPY)
    if model.vph is not None and model.vsh is not None and model.vpf is not None:
        materials[:, 2] = model.density * model.vph**2
        materials[:, 4] = model.density * model.vpf * abs(model.vpf)
        materials[:, 6] = model.density * model.vsh**2
    materials.flags.writeable = False
    return materials


def _plainly_sound(table: FloatArray) -> bool:
    """Pass a small elastic model that is well within `_conditions`, in a fraction of their time."""
    return table.shape[1] < 200 and all(
        0 <= thickness < 1e9 and 0 <= 1.2 * vs < vp < 1e9 and 0 < density < 1e9
        for thickness, vp, vs, density in table[:4].T.tolist()
    )


def _conditions(model: Model, table: FloatArray) -> Iterator[tuple[BoolArray | np.bool_, str]]:
    """Yield what must hold in every layer, with the complaint if it does not."""
    yield np.isfinite(model.materials).all(axis=1), "a value is NaN or infinite"
    yield model.thickness >= 0, "the thickness is negative"
    yield model.density > 0, "the density must be positive"
    yield model.vs >= 0, "Vs is negative"
    yield model.vp > 0, "Vp must be positive"
    if model.vph is None or model.vsh is None:
        # The bulk modulus must be positive.
        yield 3 * model.vp**2 > 4 * model.vs**2, "Vp must exceed 1.155 Vs; are the columns swapped?"
    else:
        a, c, f, _, n = model.materials.T[2:]
        stable = (model.vph > 0) & (model.vsh > 0) & ((a - n) * c > f * f)
        yield stable | model.fluid, "the anisotropic moduli are unstable: (A - N) C must exceed F^2"
    yield (table[4:6] > 0).all(axis=0), "Q is negative or NaN"
    if model.attenuating:
        yield (abs(table[6:8]) < 1).all(axis=0), "the exponent of Q must lie between -1 and 1"
        reference = (table[8:10] > 0) & (table[8:10] < np.inf)
        yield reference.all(axis=0), "the reference frequency must be positive"
    if model.spherical:
        yield model.tops < EARTH_RADIUS, "the layer starts below the centre of the Earth"


a_model = instance_of(Model, "a Model, as from read_model(name)")
