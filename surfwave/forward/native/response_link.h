/* From the two sweeps to the integrands, by reciprocity.
 *
 * What a receiver records of a source is the source's strain, or displacement, in the field y of a
 * unit force at the receiver. Let A be the solutions of the boundary behind the receiver, and B
 * those of the boundary behind the source. The form <a, y> = a1 y3 + a2 y4 - a3 y1 - a4 y2 does not
 * change with depth, and y is the member of B for which <a, y> is what the receiver records of
 * each a in A. In minors,
 *     v = A e,   y = B (v3, v4, -v1, -v2) / <A, B>,
 * where e picks the recorded component. v is a member of A, so it is carried from the receiver to
 * the source in the direction in which it grows, and no precision is lost.
 */

enum { RECORD_HORIZONTAL, RECORD_VERTICAL, RECORD_TRACTION, RECORDS };

/* v on its way. In a fluid it is the solid's free slip, which has r1 alone. */
typedef struct {
    int64_t receiver, level;
    bool descending; /* so that z is reversed */
    int records;
    Field v[RECORDS];
    cvec shear;
} Walk;

static void start_walk(Walk *walk, const Stratum *strata, Link link, const Response *job)
{
    const Stratum *stratum = &strata[link.receiver];
    walk->receiver = walk->level = link.receiver;
    walk->descending = link.source >= link.receiver;
    const Boundary *behind = walk->descending ? &stratum->above : &stratum->below;
    const Span *y = &behind->span;
    cvec none = {0};
    walk->shear = stratum->layer.fluid || !job->love ? none : behind->shear.first;
    if (!job->rayleigh) {
        return;
    }
    walk->v[RECORD_HORIZONTAL] = (Field){none, cneg(y->m12), cneg(y->m13), cneg(y->m14)};
    walk->v[RECORD_VERTICAL] = (Field){y->m12, none, cneg(y->m23), y->m13};
    walk->v[RECORD_TRACTION] = (Field){y->m14, cneg(y->m13), y->m34, none};
    if (stratum->layer.fluid) {
        /* With no shear traction, r1 = r4 / w. */
        cvec sideways = cmul(y->m14, cinverse(stratum->transit.coupled.w));
        walk->v[RECORD_HORIZONTAL] = (Field){.r1 = sideways};
    }
}

/* Only the member of A that has no shear traction goes on into a fluid. */
INLINE void enter_fluid(Walk *walk)
{
    for (int i = 0; i < walk->records; i++) {
        walk->v[i] = (Field){.r1 = cneg(walk->v[i].r3)};
    }
}

/* Zero for what has become too small to matter, before it is denormal and slow. */
INLINE vec unless_spent(vec scale, vec size)
{
    return choose(less(size, splat(1e-120)), splat(0), scale);
}

static void cross_layer(Walk *walk, const Stratum *stratum, vec scale)
{
    const Field *first = &walk->v[RECORD_HORIZONTAL];
    const Field *second = &walk->v[RECORD_VERTICAL];
    scale = unless_spent(scale, csize(first->r1) + csize(first->r2) + csize(second->r1));
    if (stratum->layer.fluid) {
        cvec factor = cscale(stratum->transit.single.one, scale);
        for (int i = 0; i < walk->records; i++) {
            walk->v[i].r1 = cmul(factor, walk->v[i].r1);
        }
        return;
    }
    cvec series[4];
    propagator_series(&stratum->transit.coupled, series);
    for (int power = 0; power < 4; power++) {
        series[power] = cscale(series[power], scale);
    }
    for (int i = 0; i < walk->records; i++) {
        walk->v[i] = field_rise(&stratum->layer, &stratum->transit.coupled, series, &walk->v[i]);
    }
}

/* Move to the top of the next layer. */
static void step_walk(Walk *walk, const Stratum *strata, const Response *job)
{
    const Stratum *from = &strata[walk->level];
    walk->level += walk->descending ? 1 : -1;
    const Stratum *to = &strata[walk->level];
    const Stratum *crossed = walk->descending ? from : to;
    const Boundary *reached = walk->descending ? &to->above : &to->below;
    bool wetted = to->layer.fluid && !from->layer.fluid;
    if (job->rayleigh) {
        if (wetted && !walk->descending) {
            enter_fluid(walk);
        }
        cross_layer(walk, crossed, reached->scale);
        if (wetted && walk->descending) {
            enter_fluid(walk);
        }
    }
    if (job->love) {
        vec scale = unless_spent(reached->shear_scale, csize(walk->shear));
        cvec carried = cscale(cmul(crossed->transit.single.one, walk->shear), scale);
        walk->shear = to->layer.fluid ? (cvec){0} : carried;
    }
}

/* 1 / <A, B>, for B held with z the other way. */
INLINE cvec inverse_form(const Span *a, const Span *b, bool fluid)
{
    if (fluid) {
        return cinverse(cneg(cmul_add(a->m12, b->m14, cmul(a->m14, b->m12))));
    }
    cvec form = cmul_add(a->m12, b->m34, cmul_add(a->m34, b->m12, ctimes(2, cmul(a->m13, b->m13))));
    return cinverse(cmul_from(a->m14, b->m23, cmul_from(a->m23, b->m14, form)));
}

/* y <A, B> at the source, with z as in the walk. */
INLINE Field field_at(const Stratum *stratum, const Span *b, const Field *v)
{
    if (stratum->layer.fluid) {
        cvec traction = cneg(cmul(b->m14, v->r1));
        cvec sideways = cmul(traction, cinverse(stratum->transit.coupled.w));
        return (Field){.r1 = sideways, .r2 = cmul(b->m12, v->r1), .r4 = traction};
    }
    return (Field){
        cmul_add(b->m14, v->r2, cmul_from(b->m13, v->r1, cmul(b->m12, v->r4))),
        cmul_add(b->m13, v->r2, cmul_from(b->m12, v->r3, cmul(b->m23, v->r1))),
        cmul_from(b->m34, v->r2, cmul_from(b->m13, v->r3, cmul(b->m23, v->r4))),
        cmul_add(b->m34, v->r1, cmul_add(b->m14, v->r3, cmul(b->m13, v->r4))),
    };
}

/* The excitations of forward/greens.py, in a field y. `down` is -1 if z is reversed, else 1. */
INLINE void excite(cvec excitation[SOURCES], const Viscoelastic *layer, Field y, vec k, double down)
{
    cvec squeeze = cmul(layer->m, y.r4);
    cvec stretch = cmul_from(layer->g, y.r1, squeeze);
    cvec shear = layer->fluid ? ctimes(-2, y.r2) : cmul(layer->l, y.r3);
    excitation[SOURCE_DD] = cscale(csub(y.r1, ctimes(2, stretch)), k);
    excitation[SOURCE_EX] = cscale(csub(cmul(cplus(-1, layer->g), y.r1), squeeze), k);
    excitation[SOURCE_VF] = ctimes(-down, y.r2);
    excitation[SOURCE_DS] = cscale(shear, down * k);
    excitation[SOURCE_HF] = y.r1;
    excitation[SOURCE_SS] = cscale(y.r1, k);
}

/* Each record's response to each source, with horizontal motion as -r1 and traction as k r4. */
static void coupled_responses(cvec response[RECORDS][SOURCES], const Walk *walk,
                              const Stratum *stratum, vec k)
{
    const Span *a = walk->descending ? &stratum->above.span : &stratum->below.span;
    const Span *b = walk->descending ? &stratum->below.span : &stratum->above.span;
    double down = walk->descending ? -1 : 1;
    cvec inverse = inverse_form(a, b, stratum->layer.fluid);
    cvec factors[RECORDS] = {cneg(inverse), ctimes(down, inverse), cscale(inverse, k)};
    for (int i = 0; i < walk->records; i++) {
        Field y = field_times(factors[i], field_at(stratum, b, &walk->v[i]));
        excite(response[i], &stratum->layer, y, k, down);
    }
}

static void shear_responses(cvec response[SOURCES], const Walk *walk, const Stratum *stratum, vec k)
{
    Duo above = stratum->above.shear;
    Duo below = stratum->below.shear;
    cvec form = cmul_add(above.first, below.second, cmul(above.second, below.first));
    cvec size = cneg(cmul(walk->shear, cinverse(form)));
    Duo b = walk->descending ? below : (Duo){above.first, cneg(above.second)};
    response[SOURCE_HF] = cmul(size, b.first);
    response[SOURCE_SS] = cscale(response[SOURCE_HF], k);
    response[SOURCE_DS] = cscale(cmul(cmul(size, b.second), stratum->layer.l), k);
}

/* `target` is the place of the first slot's real parts. */
static void write_link(double *target, const Response *job, const Walk *walk,
                       const Stratum *stratum, vec k)
{
    cvec coupled[RECORDS][SOURCES];
    cvec shear[SOURCES];
    cvec none = {0};
    bool sheared = job->love && !stratum->layer.fluid;
    if (job->rayleigh) {
        coupled_responses(coupled, walk, stratum, k);
    }
    if (sheared) {
        shear_responses(shear, walk, stratum, k);
    }
    size_t stride = job->links * job->frequencies * 2 * job->wavenumbers;
    for (int source = 0; source < SOURCES; source++) {
        cvec love = sheared && source >= SOURCE_DS ? shear[source] : none;
        cvec rayleigh = job->rayleigh ? coupled[RECORD_HORIZONTAL][source] : none;
        cvec parts[PARTS] = {
            job->rayleigh ? coupled[RECORD_VERTICAL][source] : none,
            csub(love, rayleigh),
            cadd(love, rayleigh),
            job->rayleigh && walk->records == RECORDS ? coupled[RECORD_TRACTION][source] : none,
        };
        for (int part = 0; part < PARTS; part++) {
            int64_t slot = job->slot[part * SOURCES + source];
            if (slot >= 0) {
                store(target + slot * stride, parts[part].re);
                store(target + slot * stride + job->wavenumbers, parts[part].im);
            }
        }
    }
}

/* Whether the walk has yet to pass the link's source. */
INLINE bool leads_to(const Walk *walk, Link link)
{
    bool ahead = walk->descending ? link.source >= walk->level : link.source <= walk->level;
    return link.receiver == walk->receiver && ahead;
}

static void write_links(double *target, const Response *job, const Stratum *strata, vec k)
{
    Walk walk;
    walk.records = RECORD_TRACTION;
    for (int source = 0; source < SOURCES; source++) {
        walk.records = job->slot[PART_PRESSURE * SOURCES + source] < 0 ? walk.records : RECORDS;
    }
    start_walk(&walk, strata, job->link[0], job);
    for (size_t i = 0; i < job->links; i++) {
        if (!leads_to(&walk, job->link[i])) {
            start_walk(&walk, strata, job->link[i], job);
        }
        while (walk.level != job->link[i].source) {
            step_walk(&walk, strata, job);
        }
        write_link(target + i * job->frequencies * 2 * job->wavenumbers, job, &walk,
                   &strata[walk.level], k);
    }
}

static Status respond(const Response *job)
{
    Stratum *strata = aligned_alloc(_Alignof(Stratum), job->layers * sizeof(Stratum));
    if (!strata) {
        return OUT_OF_MEMORY;
    }
    size_t shallowest = job->layers;
    size_t deepest = 0;
    for (const Link *link = job->link; link < job->link + job->links; link++) {
        size_t upper = (size_t)(link->source < link->receiver ? link->source : link->receiver);
        size_t lower = (size_t)(link->source + link->receiver) - upper;
        shallowest = upper < shallowest ? upper : shallowest;
        deepest = lower > deepest ? lower : deepest;
    }
    for (size_t f = 0; f < job->frequencies; f++) {
        const Phasor *p = job->stiffening + 2 * f * job->layers;
        for (size_t i = 0; i < job->layers; i++) {
            strata[i].layer = viscoelastic(&job->materials[i], p[i], p[job->layers + i]);
        }
        cvec omega2 = cmul(csplat(job->omega[f]), csplat(job->omega[f]));
        for (size_t j = 0; j < job->wavenumbers; j += LANES) {
            vec k = load(job->k + j);
            size_t base = find_transits(strata, job, deepest, k, cscale(omega2, 1 / (k * k)));
            carry_up(strata, job, base, shallowest);
            carry_down(strata, job, deepest);
            write_links(job->integrands + 2 * f * job->wavenumbers + j, job, strata, k);
        }
    }
    free(strata);
    return OK;
}
