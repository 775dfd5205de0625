/* P-SV motion in a solid layer, isotropic or transversely isotropic.
 *
 * With w = density c^2 and e = zeta - w, the equations of motion are
 *     r1' = r2 + l r3,  r2' = m r4 - g r1,  r3' = e r1 + g r4,  r4' = -w r2 - r3.
 * For the minors p = (m12, m13, m34) and q = (m14, m23) they become p' = X q, q' = Y p, with
 *     X = [m -l; g 1; e w],  Y = [-w -2 l; -e -2g -m],  Z = YX = t + N,  N = [0 -2u; -2v 0].
 * The two body waves have vertical decay rates a and b with a^2 + b^2 = t and a^2 b^2 = u v,
 * and Z has the eigenvalues (a + b)^2 and (a - b)^2. Rising through a thickness h,
 *     p -> p + X (G2 Y p - G1 q),   q -> G0 q - G1 Y p,
 * where G0 = cosh(sqrt(Z) h), G1 = sinh(sqrt(Z) h) / sqrt(Z) and G2 = (G0 - 1) / Z.
 */

typedef struct {
    vec first, second;
} Pair;

/* A function of Z, as mean + split N. */
typedef struct {
    vec mean, split;
} Function;

typedef struct {
    Function g0, g1, g2;
} Propagator;

typedef struct {
    vec w, e, u, v, t, h;
    Wave a, b;       /* a.z >= b.z; meaningless where `close` */
    vec inverse_gap; /* 1 / (a^2 - b^2) */
    mask close;      /* a^2 and b^2 are nearly equal, or complex */
    Propagator propagator;
    vec one;     /* what the scaling has made of 1 */
    vec sliding; /* resonances of the layer between rigid, frictionless walls */
} Solid;

INLINE Solid solid_medium(const Tier *layer, const Point *at)
{
    Solid slab = {.w = layer->density * at->c2, .h = at->k * layer->thickness};
    slab.e = layer->zeta - slab.w;
    slab.u = 1 - slab.w * layer->l;
    if (layer->isotropic) {
        slab.v = 1 - slab.w * layer->m;
        slab.t = slab.u + slab.v;
    } else {
        slab.v = slab.e * layer->m + layer->g * layer->g;
        slab.t = slab.e * layer->l - slab.w * layer->m - 2 * layer->g;
    }
    return slab;
}

/* The propagator from the two body waves. It divides by a^2 - b^2, twice. */
INLINE Propagator from_body_waves(const Solid *slab)
{
    const Wave *a = &slab->a;
    const Wave *b = &slab->b;
    vec inverse = slab->inverse_gap;
    vec excess = a->excess * b->even + a->one * b->excess;
    vec odd_even = a->odd * b->even;
    vec even_odd = a->even * b->odd;
    Propagator result;
    result.g0.mean = a->even * b->even;
    result.g0.split = 0.5 * a->odd * b->odd;
    result.g1.mean = (a->z * odd_even - b->z * even_odd) * inverse;
    result.g1.split = 0.5 * (even_odd - odd_even) * inverse;
    result.g2.mean = (slab->t * excess - 4 * a->z * b->z * result.g0.split) * (inverse * inverse);
    result.g2.split = (slab->t * result.g0.split - excess) * (inverse * inverse);
    return result;
}

/* The eigenvalues of Z over half the thickness. They are real and well apart exactly where the
 * body waves are close: in a layer much faster than c, or for complex a and b. */
typedef struct {
    Wave sum, difference;
    vec product; /* a b */
    vec lag;     /* brings the difference's squares to the scale of the sum's */
} Halves;

INLINE Halves halves(const Solid *slab)
{
    Halves half;
    half.product = square_root(choose(slab->close, slab->u * slab->v, splat(1)));
    half.sum = cross(slab->t + 2 * half.product, 0.5 * slab->h);
    half.difference = cross(slab->t - 2 * half.product, 0.5 * slab->h);
    half.lag = decay(smaller(2 * (half.sum.growth - half.difference.growth), splat(200))).value;
    return half;
}

/* The function of Z that takes the given values at its two eigenvalues. */
INLINE Function interpolating(const Halves *half, vec at_sum, vec at_difference)
{
    vec lagged = at_difference * half->lag;
    return (Function){0.5 * (at_sum + lagged), (at_sum - lagged) / (4 * half->product)};
}

/* The propagator from the eigenvalues of Z, by the double-angle formulas. */
INLINE Propagator from_halves(const Halves *half)
{
    const Wave *s = &half->sum;
    const Wave *d = &half->difference;
    vec s2 = 2 * s->odd * s->odd;
    vec d2 = 2 * d->odd * d->odd;
    return (Propagator){
        .g0 = interpolating(half, s->one * s->one + s->z * s2, d->one * d->one + d->z * d2),
        .g1 = interpolating(half, 2 * s->odd * s->even, 2 * d->odd * d->even),
        .g2 = interpolating(half, s2, d2),
    };
}

INLINE Function choose_function(mask condition, Function yes, Function no)
{
    return (Function){choose(condition, yes.mean, no.mean), choose(condition, yes.split, no.split)};
}

INLINE Propagator choose_propagator(mask condition, Propagator yes, Propagator no)
{
    return (Propagator){
        choose_function(condition, yes.g0, no.g0),
        choose_function(condition, yes.g1, no.g1),
        choose_function(condition, yes.g2, no.g2),
    };
}

/* Between frictionless walls each body wave resonates at whole half-wavelengths, and P also
 * at none. When c is below both horizontal speeds, two real vertical wavenumbers lie on one
 * bulging qSV sheet, and only the resonances between them count. */
INLINE vec sliding_count(const Solid *slab, vec fewer, vec more)
{
    mask p_propagates = negative(slab->v);
    mask ordinary = p_propagates | negative(slab->u);
    return where(p_propagates, 1) + more + choose(ordinary, fewer, -fewer);
}

/* Redo the lanes whose body waves are close. */
INLINE void mend_close_lanes(Solid *slab)
{
    Halves half = halves(slab);
    mask propagating = negative(half.sum.z);
    vec wide = square_root(magnitude(half.difference.z)) * slab->h * (0.5 / PI);
    vec narrow = square_root(magnitude(half.sum.z)) * slab->h * (0.5 / PI);
    vec sliding = sliding_count(slab, whole_part(wide - narrow), whole_part(wide + narrow));
    slab->propagator = choose_propagator(slab->close, from_halves(&half), slab->propagator);
    slab->one = choose(slab->close, half.sum.one * half.sum.one, slab->one);
    slab->sliding = choose(slab->close, choose(propagating, sliding, splat(0)), slab->sliding);
}

/* Find a^2 and b^2, and whether they are too close to use. */
INLINE Solid solid_rates(const Tier *layer, const Point *at)
{
    Solid slab = solid_medium(layer, at);
    vec product = slab.u * slab.v;
    vec gap = slab.v - slab.u;
    vec gap2 = layer->isotropic ? gap * gap : slab.t * slab.t - 4 * product;
    slab.a.z = slab.v;
    slab.b.z = slab.u;
    /* At this threshold from_body_waves has lost three digits, and its derivatives six. */
    slab.close = less(gap2, 2e-3 * product);
    slab.inverse_gap = at->inverse_c2 * layer->inverse_gap;
    if (!layer->isotropic) {
        gap = square_root(choose(slab.close, splat(1), gap2));
        slab.a.z = 0.5 * (slab.t + gap);
        slab.b.z = 0.5 * (slab.t - gap);
        slab.inverse_gap = 1 / gap;
    }
    return slab;
}

/* Complete a slab from `solid_rates` with its two waves. */
INLINE void solid_propagate(Solid *slab, Wave a, Wave b)
{
    slab->a = a;
    slab->b = b;
    slab->propagator = from_body_waves(slab);
    slab->one = a.one * b.one;
    slab->sliding = sliding_count(slab, a.turns, b.turns);
    if (any(slab->close)) {
        mend_close_lanes(slab);
    }
}

INLINE Solid solid_layer(const Tier *layer, const Point *at)
{
    Solid slab = solid_rates(layer, at);
    solid_propagate(&slab, cross(slab.a.z, slab.h), cross(slab.b.z, slab.h));
    return slab;
}

INLINE Pair times_y(const Tier *layer, const Solid *slab, Minors y)
{
    return (Pair){
        layer->l * y.m34 - slab->w * y.m12 - 2 * y.m13,
        -layer->m * y.m34 - slab->e * y.m12 - 2 * layer->g * y.m13,
    };
}

/* The minors (X p, q). */
INLINE Minors times_x(const Tier *layer, const Solid *slab, Pair p, Pair q)
{
    return (Minors){
        .m12 = layer->m * p.first - layer->l * p.second,
        .m13 = layer->g * p.first + p.second,
        .m34 = slab->e * p.first + slab->w * p.second,
        .m14 = q.first,
        .m23 = q.second,
    };
}

/* F x - G y, with N = [0 -2u; -2v 0]. Swapping u and v applies the transposes. */
INLINE Pair combine(vec u, vec v, Function f, Pair x, Function g, Pair y)
{
    return (Pair){
        f.mean * x.first - g.mean * y.first - 2 * u * (f.split * x.second - g.split * y.second),
        f.mean * x.second - g.mean * y.second - 2 * v * (f.split * x.first - g.split * y.first),
    };
}

/* Carry a plane from the bottom of the layer to its top. */
INLINE Minors solid_rise(const Tier *layer, const Solid *slab, Minors y)
{
    const Propagator *g = &slab->propagator;
    Pair yp = times_y(layer, slab, y);
    Pair q = {y.m14, y.m23};
    Pair change = combine(slab->u, slab->v, g->g2, yp, g->g1, q);
    Minors top = times_x(layer, slab, change, combine(slab->u, slab->v, g->g0, q, g->g1, yp));
    top.m12 += slab->one * y.m12;
    top.m13 += slab->one * y.m13;
    top.m34 += slab->one * y.m34;
    return top;
}

/* The plane that decays into a half-space goes as exp(-(a + b) z). */
typedef struct {
    Pair direction; /* (sqrt u, -sqrt v), the eigenvector of Z */
    vec rate;       /* a + b */
} Decaying;

INLINE Decaying decaying(const Solid *slab)
{
    vec root_u = radical(larger(slab->u, splat(1e-60))).value;
    vec root_v = radical(larger(slab->v, splat(1e-60))).value;
    vec rate = radical(larger(slab->t + 2 * root_u * root_v, splat(1e-60))).value;
    return (Decaying){{root_u, -root_v}, rate};
}

INLINE Minors solid_half_space(const Tier *layer, const Solid *slab)
{
    Decaying plane = decaying(slab);
    Pair q = {-plane.rate * plane.direction.first, -plane.rate * plane.direction.second};
    return times_x(layer, slab, plane.direction, q);
}

/* Negative eigenvalues of a symmetric 2 x 2 matrix, from the signs of its determinant and of
 * one diagonal element. */
INLINE vec negative_eigenvalues(mask determinant, mask diagonal)
{
    return choose(determinant, splat(1), where(diagonal, 2));
}

/* The layer's share of the Wittrick-Williams count, at a cost that does not grow with h.
 *
 * Clamping the frictionless walls removes as many resonances as their 2 x 2 stiffness against
 * slip has negative eigenvalues. What remains has the parity of the clamped determinant's sign,
 * which gives the sign of that stiffness's determinant. To this are added the negative
 * eigenvalues of the stiffness at the bottom, whose determinant is
 * m12(top) / (m12(bottom) clamped).
 */
INLINE vec solid_count(const Tier *layer, const Solid *slab, Minors bottom, Minors top)
{
    const Propagator *g = &slab->propagator;
    vec l = layer->l;
    vec m = layer->m;
    vec lv = l * slab->v;
    vec clamped = 2 * (l * (m * g->g2.mean + lv * g->g2.split) + m * (m * slab->u) * g->g2.split);
    vec slip = m * g->g1.mean + 2 * lv * g->g1.split; /* stiffness times `clamped` */
    mask flipped = negative(clamped);
    mask denominator = flipped ^ negative(bottom.m12);
    mask diagonal = denominator ^ negative(slip * bottom.m12 + clamped * bottom.m23);
    vec pivot = negative_eigenvalues(denominator ^ negative(top.m12), diagonal);
    if (!any(less(splat(0), slab->sliding))) {
        return pivot;
    }
    vec removed = negative_eigenvalues(flipped ^ odd(slab->sliding), flipped ^ negative(slip));
    return larger(slab->sliding - removed, splat(0)) + pivot;
}
