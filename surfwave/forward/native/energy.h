/* The energy integrals of one layer, in closed form.
 *
 * The secular function is the determinant of the solutions from above and from below. At a root,
 * its derivative with respect to a coefficient of the equations of motion in one layer is, but
 * for a factor common to all layers, the integral over that layer of the matching product of
 * eigenfunctions. Differentiating the propagator gives these integrals without quadrature.
 */

/* Derivatives of the secular function with respect to the logarithms of the P speeds, the
 * S speeds, the inertia (density at fixed moduli) and the thickness. */
typedef struct {
    vec p, s, inertia, thickness;
} Energy;

INLINE Energy scalar_chain(const Tier *layer, const Scalar *slab, vec by_P, vec by_R)
{
    if (layer->fluid) {
        return (Energy){.p = -2 * layer->m * by_P, .inertia = by_P / slab->w - slab->w * by_R};
    }
    return (Energy){.s = 2 * (layer->N * by_R - layer->l * by_P), .inertia = -slab->w * by_R};
}

/* `above` is taken at the layer's top and `below` at its bottom. */
INLINE Energy scalar_energy(const Tier *layer, const Scalar *slab, Minors above, Minors below)
{
    const Wave *wave = &slab->wave;
    vec displacements = above.m12 * below.m12;
    vec tractions = above.m14 * below.m14;
    vec with_even = above.m12 * below.m14 - above.m14 * below.m12;
    vec with_odd = slab->P * tractions - slab->R * displacements;
    vec by_z = 0.5 * slab->h * wave->odd * with_even + odd_slope(wave, slab->h) * with_odd;
    vec by_P = slab->R * by_z + wave->odd * tractions;
    vec by_R = slab->P * by_z - wave->odd * displacements;
    Energy energy = scalar_chain(layer, slab, by_P, by_R);
    energy.thickness = slab->h * (wave->z * wave->odd * with_even + wave->even * with_odd);
    return energy;
}

/* In a half-space the ratio of traction to displacement goes as sqrt(R / P). */
INLINE Energy scalar_half_space_energy(const Tier *layer, const Scalar *slab, Minors above,
                                       Minors below)
{
    vec half = 0.5 * above.m12 * below.m14;
    return scalar_chain(layer, slab, -half / slab->P, half / slab->R);
}

/* The derivative of from_body_waves with respect to a.z, where `inverse` is 1 / (a.z - b.z). */
INLINE Propagator body_wave_slope(const Solid *slab, const Wave *a, const Wave *b, vec inverse)
{
    const Propagator *g = &slab->propagator;
    vec even = 0.5 * slab->h * a->odd;
    vec odd = odd_slope(a, slab->h);
    vec excess = a->excess * b->even + a->one * b->excess;
    Propagator d;
    d.g0.mean = even * b->even;
    d.g0.split = 0.5 * odd * b->odd;
    d.g1.mean = ((a->odd + a->z * odd) * b->even - b->z * even * b->odd - g->g1.mean) * inverse;
    d.g1.split = (0.5 * (even * b->odd - odd * b->even) - g->g1.split) * inverse;
    vec mean = excess + slab->t * d.g0.mean - 4 * b->z * (g->g0.split + a->z * d.g0.split);
    vec split = g->g0.split + slab->t * d.g0.split - d.g0.mean;
    d.g2.mean = (mean * inverse - 2 * g->g2.mean) * inverse;
    d.g2.split = (split * inverse - 2 * g->g2.split) * inverse;
    return d;
}

/* The derivative of from_halves with respect to t. */
INLINE Propagator halves_slope(const Solid *slab, const Halves *half)
{
    const Wave *s = &half->sum;
    const Wave *d = &half->difference;
    vec h = slab->h;
    vec s_slope = odd_slope(s, 0.5 * h);
    vec d_slope = odd_slope(d, 0.5 * h);
    vec s1 = 2 * s_slope * s->even + 0.5 * h * s->odd * s->odd;
    vec d1 = 2 * d_slope * d->even + 0.5 * h * d->odd * d->odd;
    return (Propagator){
        .g0 = interpolating(half, h * s->odd * s->even, h * d->odd * d->even),
        .g1 = interpolating(half, s1, d1),
        .g2 = interpolating(half, 4 * s->odd * s_slope, 4 * d->odd * d_slope),
    };
}

/* The parts of x . G y: it is mean dot - 2 split (u upper + v lower). */
typedef struct {
    vec dot, upper, lower;
} Products;

INLINE Products products(Pair x, Pair y)
{
    return (Products){x.first * y.first + x.second * y.second, x.first * y.second,
                      x.second * y.first};
}

INLINE Function weight_of(const Solid *slab, Products parts)
{
    return (Function){parts.dot, -2 * (slab->u * parts.upper + slab->v * parts.lower)};
}

INLINE vec weighted_sum(const Propagator *g, const Propagator *weight)
{
    vec means = g->g0.mean * weight->g0.mean + g->g1.mean * weight->g1.mean;
    vec splits = g->g0.split * weight->g0.split + g->g1.split * weight->g1.split;
    return means + splits + g->g2.mean * weight->g2.mean + g->g2.split * weight->g2.split;
}

/* For G = mean + split N and N^2 = 4 u v, the derivative by u v follows from that by t. */
INLINE Function product_slope(Function value, Function slope, vec product)
{
    return (Function){2 * slope.split, (slope.mean - value.split) / (2 * product * product)};
}

/* Derivatives of weighted_sum(propagator, weight) with respect to t and to u v. */
INLINE Pair invariant_slopes(const Solid *slab, const Propagator *weight)
{
    vec inverse = slab->inverse_gap;
    Propagator along_a = body_wave_slope(slab, &slab->a, &slab->b, inverse);
    Propagator along_b = body_wave_slope(slab, &slab->b, &slab->a, -inverse);
    vec by_a = weighted_sum(&along_a, weight);
    vec by_b = weighted_sum(&along_b, weight);
    Pair slopes = {(slab->a.z * by_a - slab->b.z * by_b) * inverse, (by_b - by_a) * inverse};
    if (any(slab->close)) {
        const Propagator *g = &slab->propagator;
        Halves half = halves(slab);
        Propagator along_t = halves_slope(slab, &half);
        Propagator along_uv = {
            product_slope(g->g0, along_t.g0, half.product),
            product_slope(g->g1, along_t.g1, half.product),
            product_slope(g->g2, along_t.g2, half.product),
        };
        slopes.first = choose(slab->close, weighted_sum(&along_t, weight), slopes.first);
        slopes.second = choose(slab->close, weighted_sum(&along_uv, weight), slopes.second);
    }
    return slopes;
}

/* Derivatives of the secular function with respect to the parts of the propagator. Against the
 * plane from above, the minors p have the weights (m34, 2 m13, m12) and q has (m23, m14). */
typedef struct {
    Pair right_of_x; /* what X multiplies */
    Pair left_of_y;  /* what multiplies Y */
    vec t, u, v;
} Adjoint;

/* The weights of p, times X. */
INLINE Pair through_x(const Tier *layer, const Solid *slab, Minors above)
{
    return (Pair){
        layer->m * above.m34 + 2 * layer->g * above.m13 + slab->e * above.m12,
        -layer->l * above.m34 + 2 * above.m13 + slab->w * above.m12,
    };
}

/* The chain rule down to speeds. P speeds scale A, C and F + 2 L; S speeds scale L. */
INLINE Energy solid_chain(const Tier *layer, const Solid *slab, Minors above, Minors below,
                          const Adjoint *by)
{
    Pair x = by->right_of_x;
    Pair y = by->left_of_y;
    vec by_m = above.m34 * x.first - y.second * below.m34 - slab->w * by->t + slab->e * by->v;
    vec by_l = y.first * below.m34 - above.m34 * x.second + slab->e * by->t - slab->w * by->u;
    vec by_g = 2 * (above.m13 * x.first - y.second * below.m13 - by->t + layer->g * by->v);
    vec by_e = above.m12 * x.first - y.second * below.m12 + layer->l * by->t + layer->m * by->v;
    vec by_w = above.m12 * x.second - y.first * below.m12 - layer->m * by->t - layer->l * by->u;
    vec coupling = 4 * layer->L * (layer->m * by_g - 2 * layer->g * by_e);
    return (Energy){
        .p = 2 * (layer->zeta * by_e - layer->m * by_m) + coupling,
        .s = -2 * layer->l * by_l - coupling,
        .inertia = slab->w * (by_w - by_e),
    };
}

/* `above` is taken at the layer's top and `below` at its bottom. */
INLINE Energy solid_energy(const Tier *layer, const Solid *slab, Minors above, Minors below)
{
    const Propagator *g = &slab->propagator;
    Pair left_p = through_x(layer, slab, above);
    Pair left_q = {above.m23, above.m14};
    Pair yp = times_y(layer, slab, below);
    Pair q = {below.m14, below.m23};
    Products pq = products(left_p, q);
    Products qp = products(left_q, yp);
    Products on0 = products(left_q, q);
    Products on1 = {-pq.dot - qp.dot, -pq.upper - qp.upper, -pq.lower - qp.lower};
    Products on2 = products(left_p, yp);
    Propagator weight = {weight_of(slab, on0), weight_of(slab, on1), weight_of(slab, on2)};
    Pair slopes = invariant_slopes(slab, &weight);
    vec upper = g->g0.split * on0.upper + g->g1.split * on1.upper + g->g2.split * on2.upper;
    vec lower = g->g0.split * on0.lower + g->g1.split * on1.lower + g->g2.split * on2.lower;
    Adjoint by = {
        .right_of_x = combine(slab->u, slab->v, g->g2, yp, g->g1, q),
        .left_of_y = combine(slab->v, slab->u, g->g2, left_p, g->g1, left_q),
        .t = slopes.first,
        .u = slab->v * slopes.second - 2 * upper,
        .v = slab->u * slopes.second - 2 * lower,
    };
    Energy energy = solid_chain(layer, slab, above, below, &by);
    Minors top = solid_rise(layer, slab, below);
    vec from_q = products(left_p, (Pair){top.m14, top.m23}).dot;
    energy.thickness = -slab->h * (from_q + products(left_q, times_y(layer, slab, top)).dot);
    return energy;
}

INLINE Energy solid_half_space_energy(const Tier *layer, const Solid *slab, Minors above)
{
    Decaying plane = decaying(slab);
    Pair left_p = through_x(layer, slab, above);
    Pair left_q = {above.m23, above.m14};
    vec root_u = plane.direction.first;
    vec root_v = -plane.direction.second;
    Adjoint by = {.right_of_x = plane.direction};
    by.t = -products(left_q, plane.direction).dot / (2 * plane.rate);
    by.u = (left_p.first - plane.rate * left_q.first + 2 * root_v * by.t) / (2 * root_u);
    by.v = (plane.rate * left_q.second - left_p.second + 2 * root_u * by.t) / (2 * root_v);
    return solid_chain(layer, slab, above, (Minors){.m12 = splat(0)}, &by);
}
