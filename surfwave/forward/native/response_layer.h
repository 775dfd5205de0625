/* A lossy layer at a complex frequency: the propagation of leaky_secular.c, in lanes of k.
 *
 * The notation is that of solid.h and scalar.h. The body waves decay as exp(-a k z) and
 * exp(-b k z) with Re a >= Re b > 0. Every function is written in a + b and a - b and multiplied
 * by exp(-(a + b) h). So nothing overflows in a thick layer, and nothing cancels in the static
 * limit, where a and b meet.
 */

/* As a Layer of kernel.h, at one frequency. */
typedef struct {
    double thickness, density;
    cvec N, l, m, g, zeta;
    bool fluid, isotropic;
} Viscoelastic;

/* SH motion or sound, with r' = P s and s' = R r. */
typedef struct {
    cvec P, R, rate;
    cvec one, even, odd; /* 1, cosh(rate h) and sinh(rate h) / rate, times exp(-rate h) */
} Single;

/* P-SV motion. With Ea = exp(-a h) and Eb = exp(-b h): */
typedef struct {
    cvec w, e, u, v, t;
    cvec sum, difference, product; /* a + b, a - b and a b */
    cvec one;                      /* Ea Eb */
    cvec sum_odd, sum_even;        /* (1 - Ea Eb) / (a + b) and 1 + Ea Eb */
    cvec gap_odd, gap_even;        /* (Eb - Ea) / (a - b) and Eb + Ea */
    cvec quarter;                  /* 1 / (4 a b) */
} Coupled;

/* A fluid has its sound in `single`, and a solid its SH motion. */
typedef struct {
    Coupled coupled;
    Single single;
    vec barrier; /* the least real exponent by which a wave decays across the layer */
} Transit;

/* The minors of minors.h. A fluid's displacement and traction are m12 and m14. */
typedef struct {
    cvec m12, m13, m34, m14, m23;
} Span;

/* A motion-stress vector. */
typedef struct {
    cvec r1, r2, r3, r4;
} Field;

typedef struct {
    cvec first, second;
} Duo;

/* F + 2 L is a P modulus, as in earth/model.py. */
static Viscoelastic viscoelastic(const Material *material, Phasor p_factor, Phasor s_factor)
{
    cvec p = csplat(p_factor);
    cvec s = csplat(s_factor);
    cvec L = ctimes(material->L, s);
    cvec F = csub(ctimes(material->F + 2 * material->L, p), ctimes(2, L));
    Viscoelastic layer = {.thickness = material->thickness, .density = material->density};
    double excess = __builtin_fabs(material->F + 2 * material->L - material->C);
    layer.fluid = material->L == 0;
    layer.isotropic = material->A == material->C && material->L == material->N;
    layer.isotropic = layer.isotropic && excess < 1e-14 * material->C;
    layer.m = cinverse(ctimes(material->C, p));
    layer.g = creal_only(splat(1));
    if (!layer.fluid) {
        layer.N = ctimes(material->N, s);
        layer.l = cinverse(L);
        layer.g = cmul(F, layer.m);
        layer.zeta = cmul_from(F, layer.g, ctimes(material->A, p));
    }
    return layer;
}

INLINE void single_functions(Single *wave, cvec decayed)
{
    cvec half_square = ctimes(0.5, cmul(decayed, decayed));
    wave->one = decayed;
    wave->even = cplus(0.5, half_square);
    wave->odd = cmul(cplus(0.5, cneg(half_square)), cinverse(wave->rate));
}

INLINE void single_transit(Single *wave, vec h)
{
    wave->rate = croot(cmul(wave->P, wave->R));
    single_functions(wave, dwindling(cscale(wave->rate, h)).value);
}

/* The decay rates of P and SV, or of the two waves of an anisotropic solid in either order. */
INLINE Duo body_rates(const Viscoelastic *layer, Coupled *slab)
{
    slab->e = csub(layer->zeta, slab->w);
    slab->u = cplus(1, cneg(cmul(slab->w, layer->l)));
    if (layer->isotropic) {
        slab->v = cplus(1, cneg(cmul(slab->w, layer->m)));
        slab->t = cadd(slab->u, slab->v);
        return (Duo){croot(slab->v), croot(slab->u)};
    }
    slab->v = cmul_add(slab->e, layer->m, cmul(layer->g, layer->g));
    slab->t = cmul_from(slab->w, layer->m, cmul_add(slab->e, layer->l, ctimes(-2, layer->g)));
    cvec mean = ctimes(0.5, slab->t);
    cvec split = croot(cmul_from(slab->u, slab->v, cmul(mean, mean)));
    return (Duo){croot(cadd(mean, split)), croot(csub(mean, split))};
}

/* Fill in a solid's transit. `h` is k times the thickness. */
INLINE void solid_transit(Transit *transit, const Viscoelastic *layer, vec h, bool love)
{
    Coupled *slab = &transit->coupled;
    Duo rates = body_rates(layer, slab);
    mask swapped = less(rates.first.re, rates.second.re);
    cvec a = cchoose(swapped, rates.second, rates.first);
    cvec b = cchoose(swapped, rates.first, rates.second);
    slab->sum = cadd(a, b);
    slab->difference = cplus(1e-30, csub(a, b));
    slab->product = cmul(a, b);
    slab->quarter = ctimes(0.25, cinverse(slab->product));
    cvec slow = dwindling(cscale(b, h)).value;
    Dwindling extra = dwindling(cscale(slab->difference, h));
    cvec fast = cmul(slow, extra.value);
    slab->one = cmul(fast, slow);
    slab->sum_odd = cmul(cplus(1, cneg(slab->one)), cinverse(slab->sum));
    slab->sum_even = cplus(1, slab->one);
    slab->gap_odd = cmul(cmul(slow, extra.lost), cinverse(slab->difference));
    slab->gap_even = cadd(slow, fast);
    transit->barrier = b.re * h;
    if (love && layer->isotropic) {
        transit->single.rate = rates.second;
        single_functions(&transit->single, cchoose(swapped, fast, slow));
    } else if (love) {
        single_transit(&transit->single, h);
        transit->barrier = smaller(transit->barrier, transit->single.rate.re * h);
    }
}

static void find_transit(Transit *transit, const Viscoelastic *layer, vec k, cvec c2,
                         const Response *job)
{
    vec h = k * layer->thickness;
    cvec w = ctimes(layer->density, c2);
    transit->coupled.w = w;
    transit->single.P = layer->fluid ? csub(layer->m, cinverse(w)) : layer->l;
    transit->single.R = layer->fluid ? cneg(w) : csub(layer->N, w);
    if (job->rayleigh && !layer->fluid) {
        solid_transit(transit, layer, h, job->love);
    } else {
        single_transit(&transit->single, h);
        transit->barrier = transit->single.rate.re * h;
    }
}

/* Carry a displacement and its traction from the bottom of a layer to its top. */
INLINE Duo single_rise(const Single *wave, Duo y)
{
    return (Duo){
        cmul_from(cmul(wave->P, wave->odd), y.second, cmul(wave->even, y.first)),
        cmul_from(cmul(wave->R, wave->odd), y.first, cmul(wave->even, y.second)),
    };
}

/* The minors (X p, q). */
INLINE Span span_of(const Viscoelastic *layer, const Coupled *slab, Duo p, Duo q)
{
    return (Span){
        .m12 = cmul_from(layer->l, p.second, cmul(layer->m, p.first)),
        .m13 = cmul_add(layer->g, p.first, p.second),
        .m34 = cmul_add(slab->e, p.first, cmul(slab->w, p.second)),
        .m14 = q.first,
        .m23 = q.second,
    };
}

/* The solutions that decay downwards: the eigenvector of Z for (a + b)^2. */
INLINE Span decaying_span(const Viscoelastic *layer, const Coupled *slab)
{
    Duo p = {slab->u, cneg(slab->product)};
    Duo q = {cneg(cmul(slab->sum, p.first)), cneg(cmul(slab->sum, p.second))};
    return span_of(layer, slab, p, q);
}

/* Half the parts of x along the eigenvectors of Z, as the first components (sum, difference). */
INLINE Duo resolved(cvec ratio, Duo x)
{
    cvec across = cmul(ratio, x.second);
    cvec along = ctimes(0.25, x.first);
    return (Duo){csub(along, across), cadd(along, across)};
}

/* The inverse of `resolved`, but for its factor of a half. */
INLINE Duo composed(cvec ratio, Duo x)
{
    return (Duo){cadd(x.first, x.second), cmul(ratio, csub(x.second, x.first))};
}

/* p -> p + X (G2 Y p - G1 q) and q -> G0 q - G1 Y p, on each eigenvector of Z in turn. For an
 * eigenvalue x^2, 2 G2 = odd^2, 2 G1 = odd even and G0 = one + x^2 G2. */
static Span span_rise(const Viscoelastic *layer, const Coupled *slab, const Span *y)
{
    cvec twice = ctimes(-2, y->m13);
    Duo yp = {
        cmul_from(slab->w, y->m12, cmul_add(layer->l, y->m34, twice)),
        cmul_from(slab->e, y->m12, cmul_from(layer->m, y->m34, cmul(layer->g, twice))),
    };
    cvec into = cmul(slab->u, slab->quarter);
    cvec back = ctimes(4, cmul(slab->v, slab->quarter));
    Duo p = resolved(into, yp);
    Duo q = resolved(into, (Duo){y->m14, y->m23});
    cvec sum_bend = cmul(cmul(slab->sum, slab->sum), slab->sum_odd);
    cvec gap_bend = cmul(cmul(slab->difference, slab->difference), slab->gap_odd);
    Duo change = {
        cmul(slab->sum_odd, cmul_from(slab->sum_even, q.first, cmul(slab->sum_odd, p.first))),
        cmul(slab->gap_odd, cmul_from(slab->gap_even, q.second, cmul(slab->gap_odd, p.second))),
    };
    Duo turn = {
        cmul(slab->sum_odd, cmul_from(slab->sum_even, p.first, cmul(sum_bend, q.first))),
        cmul(slab->gap_odd, cmul_from(slab->gap_even, p.second, cmul(gap_bend, q.second))),
    };
    Span step = span_of(layer, slab, composed(back, change), composed(back, turn));
    return (Span){
        cmul_add(slab->one, y->m12, step.m12), cmul_add(slab->one, y->m13, step.m13),
        cmul_add(slab->one, y->m34, step.m34), cmul_add(slab->one, y->m14, step.m14),
        cmul_add(slab->one, y->m23, step.m23),
    };
}

/* The equations of motion, y' = A y. */
INLINE Field slope_of(const Viscoelastic *layer, const Coupled *slab, Field y)
{
    return (Field){
        cmul_add(layer->l, y.r3, y.r2),
        cmul_from(layer->g, y.r1, cmul(layer->m, y.r4)),
        cmul_add(slab->e, y.r1, cmul(layer->g, y.r4)),
        cneg(cmul_add(slab->w, y.r2, y.r3)),
    };
}

/* The coefficients of 1, A, A^2 and A^3 in exp(-A h), from its values at -a, a, -b and b. */
INLINE void propagator_series(const Coupled *slab, cvec series[4])
{
    cvec sum_term = cmul(cmul(slab->sum_odd, slab->gap_even), slab->quarter);
    cvec gap_term = cmul(cmul(slab->gap_odd, slab->sum_even), slab->quarter);
    cvec odd = cmul(cmul(slab->difference, slab->difference), gap_term);
    odd = cmul_from(cmul(slab->sum, slab->sum), sum_term, odd);
    series[3] = csub(sum_term, gap_term);
    series[2] = ctimes(0.5, cmul(slab->sum_odd, slab->gap_odd));
    series[1] = ctimes(0.5, cmul_from(slab->t, series[3], odd));
    cvec even = ctimes(0.5, cmul(slab->sum_even, slab->gap_even));
    series[0] = ctimes(0.5, cmul_from(slab->t, series[2], even));
}

/* factor y + rest */
INLINE Field field_add(cvec factor, const Field *y, Field rest)
{
    return (Field){
        cmul_add(factor, y->r1, rest.r1),
        cmul_add(factor, y->r2, rest.r2),
        cmul_add(factor, y->r3, rest.r3),
        cmul_add(factor, y->r4, rest.r4),
    };
}

INLINE Field field_times(cvec factor, Field y)
{
    return (Field){cmul(factor, y.r1), cmul(factor, y.r2), cmul(factor, y.r3), cmul(factor, y.r4)};
}

/* Carry one vector from the bottom of a solid layer to its top, by Horner's rule. */
INLINE Field field_rise(const Viscoelastic *layer, const Coupled *slab, const cvec series[4],
                          const Field *y)
{
    Field total = field_times(series[3], *y);
    for (int power = 2; power >= 0; power--) {
        total = field_add(series[power], y, slope_of(layer, slab, total));
    }
    return total;
}
