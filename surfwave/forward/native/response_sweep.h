/* The solutions that satisfy each boundary condition, at the top of every layer that matters.
 *
 * Those of the half-space rise through the layers. Those of the free surface descend, and are held
 * with z reversed, so that they too rise.
 */

/* A wave that has decayed by exp(-14) on its way down returns as less than 1e-12 of itself. */
#define OPAQUE 14.0

typedef struct {
    Span span;
    Duo shear;              /* SH displacement and traction */
    vec scale, shear_scale; /* by which each was multiplied after crossing the last layer */
} Boundary;

/* One for each layer. The boundaries are at its top, and in its own medium. */
typedef struct {
    Viscoelastic layer;
    Transit transit;
    Boundary below, above;
} Stratum;

INLINE Duo free_of_traction(void)
{
    return (Duo){.first = creal_only(splat(1))};
}

INLINE vec unit_scale(vec size)
{
    return power_of_two(-binary_exponent(size));
}

/* The one solution in a solid's span that has no shear traction, as a fluid requires. */
INLINE Span span_in_fluid(const Span *y)
{
    return (Span){.m12 = y->m23, .m14 = cneg(y->m34)};
}

INLINE void raise_span(Boundary *top, const Stratum *stratum, const Span *bottom)
{
    Span y;
    if (stratum->layer.fluid) {
        Duo sound = single_rise(&stratum->transit.single, (Duo){bottom->m12, bottom->m14});
        y = (Span){.m12 = sound.first, .m14 = sound.second};
    } else {
        y = span_rise(&stratum->layer, &stratum->transit.coupled, bottom);
    }
    vec scale = unit_scale(csize(y.m12) + csize(y.m34) + csize(y.m14) + csize(y.m23));
    top->scale = scale;
    top->span = (Span){
        cscale(y.m12, scale), cscale(y.m13, scale), cscale(y.m34, scale),
        cscale(y.m14, scale), cscale(y.m23, scale),
    };
}

/* To SH motion a fluid is a free surface. */
INLINE void raise_shear(Boundary *top, const Stratum *stratum, Duo bottom)
{
    bool fluid = stratum->layer.fluid;
    Duo y = fluid ? free_of_traction() : single_rise(&stratum->transit.single, bottom);
    top->shear_scale = unit_scale(csize(y.first) + csize(y.second));
    top->shear = (Duo){cscale(y.first, top->shear_scale), cscale(y.second, top->shear_scale)};
}

/* Find the transits from the top down, and return the layer that serves as the half-space: the
 * first below the `deepest` source or receiver that nothing comes back from. */
static size_t find_transits(Stratum *strata, const Response *job, size_t deepest, vec k, cvec c2)
{
    vec barrier = splat(0);
    for (size_t i = 0;; i++) {
        find_transit(&strata[i].transit, &strata[i].layer, k, c2, job);
        if (i >= deepest) {
            barrier += strata[i].transit.barrier;
        }
        if (i + 1 == job->layers || !any(less(barrier, splat(OPAQUE)))) {
            return i;
        }
    }
}

static void start_below(Stratum *base, const Response *job)
{
    const Single *single = &base->transit.single;
    bool fluid = base->layer.fluid;
    if (job->rayleigh) {
        base->below.span = fluid ? (Span){.m12 = single->rate, .m14 = cneg(single->R)}
                                 : decaying_span(&base->layer, &base->transit.coupled);
    }
    if (job->love) {
        base->below.shear = fluid ? free_of_traction() : (Duo){single->P, cneg(single->rate)};
    }
}

static void carry_up(Stratum *strata, const Response *job, size_t base, size_t shallowest)
{
    start_below(&strata[base], job);
    for (size_t i = base; i-- > shallowest;) {
        Stratum *stratum = &strata[i];
        const Boundary *bottom = &stratum[1].below;
        if (job->rayleigh && stratum->layer.fluid && !stratum[1].layer.fluid) {
            Span wet = span_in_fluid(&bottom->span);
            raise_span(&stratum->below, stratum, &wet);
        } else if (job->rayleigh) {
            raise_span(&stratum->below, stratum, &bottom->span);
        }
        if (job->love) {
            raise_shear(&stratum->below, stratum, bottom->shear);
        }
    }
}

static void carry_down(Stratum *strata, const Response *job, size_t deepest)
{
    strata[0].above = (Boundary){.span.m12 = creal_only(splat(1)), .shear = free_of_traction()};
    for (Stratum *stratum = strata; stratum < strata + deepest; stratum++) {
        Boundary *next = &stratum[1].above;
        if (job->rayleigh) {
            raise_span(next, stratum, &stratum->above.span);
        }
        if (job->rayleigh && stratum[1].layer.fluid && !stratum->layer.fluid) {
            next->span = span_in_fluid(&next->span);
        }
        if (job->love) {
            raise_shear(next, stratum, stratum->above.shear);
        }
    }
}
