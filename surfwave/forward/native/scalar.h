/* A layer that carries one wave: SH in a solid, or sound in a fluid.
 *
 * Displacement r and traction s obey r' = P s, s' = R r. With w = density c^2,
 * SH has P = 1 / L, R = N - w, and a fluid has P = 1 / C - 1 / w, R = -w.
 */

typedef struct {
    vec w, P, R, h;
    Wave wave;
} Scalar;

INLINE Scalar scalar_medium(const Tier *layer, const Point *at)
{
    Scalar slab = {.w = layer->density * at->c2, .h = at->k * layer->thickness};
    slab.P = layer->fluid ? layer->m - at->inverse_c2 / layer->density : layer->l;
    slab.R = layer->fluid ? -slab.w : layer->N - slab.w;
    return slab;
}

INLINE Scalar scalar_layer(const Tier *layer, const Point *at)
{
    Scalar slab = scalar_medium(layer, at);
    slab.wave = cross(slab.P * slab.R, slab.h);
    return slab;
}

/* The solution that decays into a half-space, in a form that does not vanish at cut-off. */
INLINE Minors scalar_half_space(const Tier *layer, const Scalar *slab, bool love)
{
    if (love && layer->fluid) {
        return single_solution(splat(1), splat(0));
    }
    vec nu = square_root(larger(slab->P * slab->R, splat(0)));
    return layer->fluid ? single_solution(nu, slab->w) : single_solution(slab->P, -nu);
}

/* Carry a solution from the bottom of the layer to its top. */
INLINE Minors scalar_rise(const Scalar *slab, Minors y)
{
    const Wave *wave = &slab->wave;
    vec displacement = wave->even * y.m12 - slab->P * wave->odd * y.m14;
    vec traction = wave->even * y.m14 - slab->R * wave->odd * y.m12;
    return single_solution(displacement, traction);
}

/* The layer's share of the Wittrick-Williams count: its resonances with both faces clamped, and
 * one more if the stiffness at its bottom, r(top) / (r(bottom) P sinh(nu h) / nu), is negative.
 * Sound along a rigid duct adds a resonance as soon as it propagates. */
INLINE vec scalar_count(const Tier *layer, const Scalar *slab, Minors bottom, Minors top)
{
    mask compliance = negative(slab->wave.odd);
    vec clamped = slab->wave.turns;
    if (layer->fluid) {
        mask propagating = negative(slab->wave.z);
        compliance ^= ~propagating;
        clamped += where(propagating, 1);
    }
    return clamped + where(negative(top.m12) ^ negative(bottom.m12) ^ compliance, 1);
}
