/* Group velocity, partial derivatives and eigenfunctions at given roots. */

static Energy level_energy(const Media *media, size_t i, const Level *level)
{
    const Tier *layer = &media->layers[i];
    Minors above = level->sinking.entering;
    Minors below = level->rising.entering;
    if (i + 1 < media->size) {
        return level->one_wave ? scalar_energy(layer, &level->scalar, above, below)
                               : solid_energy(layer, &level->solid, above, below);
    }
    if (media->love && layer->fluid) {
        return (Energy){.p = splat(0)};
    }
    return level->one_wave ? scalar_half_space_energy(layer, &level->scalar, above, below)
                           : solid_half_space_energy(layer, &level->solid, above);
}

/* Derivatives of the secular function, over 2^reference, by ln c at fixed k and ln k at fixed c. */
typedef struct {
    vec reference, by_c, by_k;
} Totals;

static Totals sum_energies(const Media *media, Level *levels)
{
    Totals totals = {.reference = level_exponent(levels)};
    for (size_t i = 1; i < media->size; i++) {
        totals.reference = larger(totals.reference, level_exponent(&levels[i]));
    }
    for (size_t i = 0; i < media->size; i++) {
        Energy energy = level_energy(media, i, &levels[i]);
        vec scale = relative_scale(level_exponent(&levels[i]), totals.reference);
        levels[i].energy = (Energy){energy.p * scale, energy.s * scale, energy.inertia * scale,
                                    energy.thickness * scale};
        totals.by_c += 2 * levels[i].energy.inertia;
        totals.by_k += levels[i].energy.thickness;
    }
    return totals;
}

/* Write the first `used` lanes of x at intervals of `stride`. */
INLINE void scatter(double *target, size_t stride, size_t used, vec x)
{
    for (size_t lane = 0; lane < used; lane++) {
        target[lane * stride] = x[lane];
    }
}

/* `factor` turns a change of the secular function into one of c at fixed frequency. */
static void write_kernels(size_t size, const Level *levels, vec factor, size_t used, double *out)
{
    for (size_t i = 0; i < size; i++) {
        const Energy *energy = &levels[i].energy;
        vec density = 0.5 * (energy->p + energy->s) + energy->inertia;
        scatter(out + i, 4 * size, used, factor * energy->p);
        scatter(out + size + i, 4 * size, used, factor * energy->s);
        scatter(out + 2 * size + i, 4 * size, used, factor * density);
        scatter(out + 3 * size + i, 4 * size, used, factor * energy->thickness);
    }
}

/* Tractions get their factor k back. In a fluid, r1 follows from the pressure. */
static void write_shapes(const Media *media, const Point *at, const Motion *tops, size_t size,
                         size_t used, double *out)
{
    for (size_t i = 0; i < size; i++) {
        const Tier *layer = &media->layers[i];
        Motion y = tops[i];
        if (layer->fluid) {
            y.r1 = y.r4 * at->inverse_c2 / layer->density;
            y.r3 = splat(0);
        }
        scatter(out + 4 * i, 4 * size, used, y.r1);
        scatter(out + 4 * i + 1, 4 * size, used, y.r2);
        scatter(out + 4 * i + 2, 4 * size, used, y.r3 * at->k);
        scatter(out + 4 * i + 3, 4 * size, used, y.r4 * at->k);
    }
}

/* The first `used` values, the last of them repeated to fill the vector. */
INLINE vec load_some(const double *source, size_t used)
{
    vec x = splat(source[used - 1]);
    for (size_t lane = 0; lane < used; lane++) {
        x[lane] = source[lane];
    }
    return x;
}

/* How many roots from `first` can share a vector. */
static size_t roots_alike(const Analysis *job, size_t first)
{
    const Medium *const *own = job->medium + first;
    size_t used = 1;
    while (used < LANES && first + used < job->size &&
           (own[used] == own[used - 1] || media_are_alike(own[used], own[0]))) {
        used++;
    }
    return used;
}

static void analyse_lanes(Media *media, const Analysis *job, size_t first, size_t used,
                          Level *levels, Motion *tops)
{
    hold(media, job->medium + first, used);
    vec c = load_some(job->velocity + first, used);
    Point at = point_at(load_some(job->omega + first, used), c);
    sweep_up(media, &at, levels);
    sweep_down(media, levels);
    Totals totals = sum_energies(media, levels);
    scatter(job->group + first, 1, used, c * (1 - totals.by_k / totals.by_c));
    if (job->kernels) {
        vec factor = c / (totals.by_k - totals.by_c);
        write_kernels(media->size, levels, factor, used, job->kernels + first * 4 * media->size);
    }
    if (job->shapes) {
        vec unit = 2 * at.k * at.c2 / totals.by_c;
        Anchor anchor = find_anchor(media, levels, &at, totals.reference, unit);
        trace_mode(media, levels, &at, &anchor, job->shaped, tops);
        write_shapes(media, &at, tops, job->shaped, used, job->shapes + first * 4 * job->shaped);
    }
}

static Status analyse(Media *media, const Analysis *job)
{
    Level *levels = aligned_alloc(sizeof(vec), media->size * sizeof(Level));
    Motion *tops = aligned_alloc(sizeof(vec), media->size * sizeof(Motion));
    Status status = levels && tops ? OK : OUT_OF_MEMORY;
    for (size_t first = 0, used; status == OK && first < job->size; first += used) {
        used = roots_alike(job, first);
        analyse_lanes(media, job, first, used, levels, tops);
    }
    free(levels);
    free(tops);
    return status;
}
