/* Eigenfunctions that are stable at any depth and frequency.
 *
 * The mode is taken from both planes at the interface where it is largest. From there it is
 * carried outwards, always inside the plane that satisfies the boundary it is heading for, so
 * that no growing solution can enter.
 */

typedef struct {
    vec r1, r2, r3, r4;
} Motion; /* a single solution is held as (r2, r4) */

INLINE Motion choose_motion(mask condition, Motion yes, Motion no)
{
    return (Motion){choose(condition, yes.r1, no.r1), choose(condition, yes.r2, no.r2),
                    choose(condition, yes.r3, no.r3), choose(condition, yes.r4, no.r4)};
}

INLINE Motion stretched(Motion y, vec displacement, vec traction)
{
    return (Motion){y.r1 * displacement, y.r2 * displacement, y.r3 * traction, y.r4 * traction};
}

/* a x + b y */
INLINE Motion blend(vec a, Motion x, vec b, Motion y)
{
    return (Motion){a * x.r1 + b * y.r1, a * x.r2 + b * y.r2, a * x.r3 + b * y.r3,
                    a * x.r4 + b * y.r4};
}

/* The antisymmetric matrix of the minors times x: always a vector in their plane. */
INLINE Motion in_plane(Minors w, Motion x)
{
    return (Motion){
        w.m12 * x.r2 + w.m13 * x.r3 + w.m14 * x.r4,
        w.m23 * x.r3 - w.m12 * x.r1 - w.m13 * x.r4,
        w.m34 * x.r4 - w.m13 * x.r1 - w.m23 * x.r2,
        w.m13 * x.r2 - w.m14 * x.r1 - w.m34 * x.r3,
    };
}

/* The weight that makes a squared traction comparable with a squared displacement. */
INLINE vec traction_weight(const Tier *layer, const Point *at)
{
    vec w = layer->density * at->c2;
    return 1 / (layer->fluid ? w * w : layer->L * (layer->L + w));
}

/* At a root the product of the two planes is y y^T. This is its strongest column. */
typedef struct {
    Motion column;
    vec diagonal; /* the column's own element */
    vec strength; /* the diagonal as a squared displacement */
} Outer;

INLINE Outer stronger(Outer best, Motion column, vec diagonal, vec weight)
{
    vec strength = magnitude(diagonal) * weight;
    mask better = less(best.strength, strength);
    return (Outer){choose_motion(better, column, best.column),
                   choose(better, diagonal, best.diagonal), larger(best.strength, strength)};
}

INLINE Outer outer_product(const Level *level, vec weight)
{
    Minors a = level->sinking.entering;
    Minors b = level->rising.leaving;
    vec zero = splat(0);
    Outer best = {.strength = zero};
    if (level->one_wave) {
        Motion y = {.r2 = b.m12, .r4 = b.m14};
        best = stronger(best, stretched(y, a.m12, a.m12), a.m12 * b.m12, splat(1));
        return stronger(best, stretched(y, a.m14, a.m14), a.m14 * b.m14, weight);
    }
    Motion first = in_plane(b, (Motion){-a.m13, -a.m14, zero, a.m12});
    Motion second = in_plane(b, (Motion){-a.m23, a.m13, -a.m12, zero});
    Motion third = in_plane(b, (Motion){zero, a.m34, a.m13, a.m23});
    Motion fourth = in_plane(b, (Motion){-a.m34, zero, a.m14, -a.m13});
    best = stronger(best, first, first.r1, splat(1));
    best = stronger(best, second, second.r2, splat(1));
    best = stronger(best, third, third.r3, weight);
    return stronger(best, fourth, fourth.r4, weight);
}

/* The transpose of the matrix of the equations of motion, times x. */
INLINE Motion adjoint_slope(const Tier *layer, const Solid *slab, Motion x)
{
    return (Motion){slab->e * x.r3 - layer->g * x.r2, x.r1 - slab->w * x.r4,
                    layer->l * x.r1 - x.r4, layer->m * x.r2 + layer->g * x.r3};
}

/* exp(A h) = even(A^2) + A odd(A^2), each function being mean + split (A^2 - t / 2).
 * The faster growth is divided out; `remaining` is the slower one. */
typedef struct {
    Function even, odd;
    vec remaining;
} Transfer;

INLINE Transfer transfer(const Solid *slab)
{
    const Wave *a = &slab->a;
    vec lag = decay(smaller(a->growth - slab->b.growth, splat(100))).value;
    vec even = slab->b.even * lag;
    vec odd = slab->b.odd * lag;
    Transfer result = {
        .even = {0.5 * (a->even + even), (a->even - even) * slab->inverse_gap},
        .odd = {0.5 * (a->odd + odd), (a->odd - odd) * slab->inverse_gap},
        .remaining = slab->b.growth,
    };
    if (any(slab->close)) {
        Halves half = halves(slab);
        const Wave *s = &half.sum;
        const Wave *d = &half.difference;
        vec odd_even = s->odd * d->even / half.product;
        vec even_odd = s->even * d->odd / half.product;
        Function close_even = {s->even * d->even, 2 * s->odd * d->odd};
        Function close_odd = {0.5 * (s->z * odd_even - d->z * even_odd), even_odd - odd_even};
        result.even = choose_function(slab->close, close_even, result.even);
        result.odd = choose_function(slab->close, close_odd, result.odd);
        result.remaining = choose(slab->close, s->growth - d->growth, result.remaining);
    }
    return result;
}

/* y exp(-x). On the way up a mode stops fading at 1e-150 of its size, so that even a deeply buried
 * one reaches the surface with its direction, and has an ellipticity. */
INLINE Motion faded(Motion y, vec x, double down)
{
    vec fall = fade(x);
    if (down < 0) {
        vec size = magnitude(y.r1) + magnitude(y.r2) + magnitude(y.r3) + magnitude(y.r4);
        fall = larger(fall, 1e-150 / (size + 1e-150));
    }
    return stretched(y, fall, fall);
}

/* Carry y across a solid against the direction in which `passage` was computed; `down` is +1 or
 * -1. If Q took the plane W across, then y = Q W Q^T x on this side is W Q^T x on the other. */
INLINE Motion carry_solid(const Tier *layer, const Solid *slab, const Passage *passage,
                          vec weight, double down, Motion y)
{
    Minors w = passage->leaving;
    vec mixed = 2 * w.m13 * w.m13 + w.m14 * w.m14 + w.m23 * w.m23;
    vec norm = w.m12 * w.m12 + weight * (mixed + weight * w.m34 * w.m34);
    Transfer q = transfer(slab);
    vec factor = -power_of_two(-passage->shift) / norm;
    Motion x = stretched(in_plane(w, stretched(y, splat(1), weight)), factor, factor * weight);
    Motion twice = adjoint_slope(layer, slab, adjoint_slope(layer, slab, x));
    Motion centred = blend(splat(1), twice, -0.5 * slab->t, x);
    Motion even = blend(q.even.mean, x, q.even.split, centred);
    Motion odd = adjoint_slope(layer, slab, blend(q.odd.mean, x, q.odd.split, centred));
    Motion far = in_plane(passage->entering, blend(splat(1), even, splat(-down), odd));
    return faded(far, q.remaining, down);
}

/* How many times the single solution `w` the motion is. */
INLINE vec multiple_of(Minors w, vec weight, Motion y)
{
    return (y.r2 * w.m12 + weight * y.r4 * w.m14) / (w.m12 * w.m12 + weight * w.m14 * w.m14);
}

INLINE Motion carry(const Tier *layer, const Level *level, const Point *at, double down, Motion y)
{
    const Passage *passage = down > 0 ? &level->rising : &level->sinking;
    vec weight = traction_weight(layer, at);
    if (!level->one_wave) {
        return carry_solid(layer, &level->solid, passage, weight, down, y);
    }
    vec size = multiple_of(passage->leaving, weight, y) * power_of_two(-passage->shift);
    Motion far = {.r2 = size * passage->entering.m12, .r4 = size * passage->entering.m14};
    return faded(far, level->scalar.wave.growth, down);
}

/* Step from a fluid into a solid, whose plane `w` settles how far it slips. */
INLINE Motion enter_solid(const Tier *layer, const Point *at, Minors w, Motion y)
{
    vec size = multiple_of(without_shear(w), traction_weight(layer, at), y);
    return (Motion){.r1 = size * w.m13, .r2 = y.r2, .r4 = y.r4};
}

/* The level at whose top a mode is largest, and its motion there. */
typedef struct {
    vec level;
    Motion y;
} Anchor;

/* The product of the planes, times 2^(exponent - reference) unit, is y y^T / integral. */
static Anchor find_anchor(const Media *media, const Level *levels, const Point *at,
                          vec reference, vec unit)
{
    Anchor anchor = {.level = splat(0)};
    vec strongest = splat(-1);
    vec size = splat(0);
    for (size_t i = 0; i < media->size; i++) {
        const Tier *layer = &media->layers[i];
        if (media->love && layer->fluid) {
            break;
        }
        Outer outer = outer_product(&levels[i], traction_weight(layer, at));
        vec scale = relative_scale(level_exponent(&levels[i]) + levels[i].rising.shift, reference);
        mask better = less(strongest, outer.strength * scale);
        strongest = choose(better, outer.strength * scale, strongest);
        size = choose(better, scale / outer.diagonal, size);
        anchor.level = choose(better, splat((double)i), anchor.level);
        anchor.y = choose_motion(better, outer.column, anchor.y);
    }
    size = square_root(magnitude(size * unit));
    anchor.y = stretched(anchor.y, size, size);
    return anchor;
}

/* Fill tops[i] with the motion at the top of each layer, inside it, for `size` layers or more. */
static void trace_mode(const Media *media, const Level *levels, const Point *at,
                       const Anchor *anchor, size_t size, Motion *tops)
{
    const Tier *layers = media->layers;
    while (size < media->size && any(less(splat((double)size - 1), anchor->level))) {
        size++;
    }
    Motion y = {.r1 = splat(0)};
    for (size_t i = 0; i < size; i++) {
        if (i > 0) {
            y = carry(&layers[i - 1], &levels[i - 1], at, 1, y);
        }
        if (i > 0 && levels[i - 1].one_wave && !levels[i].one_wave) {
            y = enter_solid(&layers[i], at, levels[i].rising.leaving, y);
        }
        y = choose_motion(less(magnitude(anchor->level - (double)i), splat(0.5)), anchor->y, y);
        tops[i] = y;
    }
    for (size_t i = size - 1; i-- > 0;) {
        mask above = less(splat((double)i), anchor->level);
        if (!any(above)) {
            continue;
        }
        y = tops[i + 1];
        if (levels[i + 1].one_wave && !levels[i].one_wave) {
            y = enter_solid(&layers[i], at, levels[i].sinking.leaving, y);
        }
        tops[i] = choose_motion(above, carry(&layers[i], &levels[i], at, -1, y), tops[i]);
    }
}
