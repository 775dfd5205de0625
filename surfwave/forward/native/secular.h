/* The secular function and the mode count, in one sweep from the half-space to the surface.
 *
 * Everything below a level has the stiffness [m23 -m13; -m13 -m14] / m12, whose determinant is
 * m34 / m12; with a single solution it is -m14 / m12. By Wittrick and Williams (1971), the number
 * of eigenfrequencies below omega is the number of negative pivots met in eliminating the levels
 * one by one, plus the resonances that the layers have when clamped.
 */

typedef struct {
    Minors y;
    vec exponent, count;
} Sweep;

INLINE bool carries_one_wave(const Media *media, const Tier *layer)
{
    return media->love || layer->fluid;
}

INLINE Minors half_space(const Media *media, const Point *at)
{
    const Tier *layer = &media->layers[media->size - 1];
    if (carries_one_wave(media, layer)) {
        Scalar slab = scalar_medium(layer, at);
        return scalar_half_space(layer, &slab, media->love);
    }
    Solid slab = solid_medium(layer, at);
    return solid_half_space(layer, &slab);
}

INLINE void rise_through_scalar(Sweep *sweep, const Tier *layer, const Point *at,
                                const Wave *wave)
{
    Scalar slab = scalar_medium(layer, at);
    slab.wave = *wave;
    Minors top = scalar_rise(&slab, sweep->y);
    sweep->count += scalar_count(layer, &slab, sweep->y, top);
    sweep->y = top;
}

INLINE void rise_through_solid(Sweep *sweep, const Tier *layer, const Point *at,
                               const Wave waves[2])
{
    Solid slab = solid_rates(layer, at);
    solid_propagate(&slab, waves[0], waves[1]);
    Minors top = solid_rise(layer, &slab, sweep->y);
    sweep->count += solid_count(layer, &slab, sweep->y, top);
    sweep->y = top;
}

/* Leave a layer for a fluid or for the vacuum. A solid's horizontal motion is eliminated here.
 * A fluid's top has mass and no stiffness: a mode of zero frequency, which is not counted. */
INLINE void release_top(Sweep *sweep, const Tier *layer)
{
    if (layer->fluid) {
        sweep->count -= 1;
        return;
    }
    sweep->count += where(negative(sweep->y.m23) ^ negative(sweep->y.m12), 1);
    sweep->y = without_shear(sweep->y);
}

/* A square root, an exponential and a propagator make too long a chain for a processor to overlap
 * with the next layer's. So the waves of RUN layers are found before any is crossed, and each
 * exponential follows LAG waves behind its square root. */
enum { RUN = 16, LAG = 4 };

/* List the waves of the layers from `end` - 1 up to `first`: one or two for each. */
INLINE void find_waves(const Media *media, size_t first, size_t end, const Point *at, Wave *waves)
{
    Ray rays[2 * RUN];
    size_t size = 0;
    size_t done = 0;
    for (size_t i = end; i-- > first;) {
        const Tier *layer = &media->layers[i];
        if (layer->empty) {
            continue;
        }
        if (carries_one_wave(media, layer)) {
            Scalar slab = scalar_medium(layer, at);
            rays[size++] = ray_across(slab.P * slab.R, slab.h);
        } else {
            Solid slab = solid_rates(layer, at);
            rays[size++] = ray_across(slab.a.z, slab.h);
            rays[size++] = ray_across(slab.b.z, slab.h);
        }
        for (; done + LAG < size; done++) {
            waves[done] = wave_along(rays[done]);
        }
    }
    for (; done < size; done++) {
        waves[done] = wave_along(rays[done]);
    }
}

INLINE void rise_through_run(Sweep *sweep, const Media *media, size_t first, size_t end,
                             const Point *at)
{
    Wave waves[2 * RUN];
    find_waves(media, first, end, at, waves);
    const Wave *next = waves;
    for (size_t i = end; i-- > first;) {
        const Tier *layer = &media->layers[i];
        if (layer->empty) {
            continue; /* it has no stiffness to count, and the material of the layer below */
        }
        if (layer->fluid) {
            release_top(sweep, layer + 1);
        }
        if (carries_one_wave(media, layer)) {
            rise_through_scalar(sweep, layer, at, next);
            next += 1;
        } else {
            rise_through_solid(sweep, layer, at, next);
            next += 2;
        }
        if (i % 4 == 3) {
            sweep->exponent += normalise(&sweep->y);
        }
    }
}

INLINE Sweep sweep_to_surface(const Media *media, const Point *at)
{
    Sweep sweep = {.y = half_space(media, at)};
    for (size_t end = media->size - 1, first; end > 0; end = first) {
        first = end > RUN ? end - RUN : 0;
        rise_through_run(&sweep, media, first, end, at);
    }
    if (!media->love) {
        release_top(&sweep, media->layers);
    }
    sweep.count += where(negative(-sweep.y.m14) ^ negative(sweep.y.m12), 1);
    return sweep;
}

static void evaluate(Media *media, Batch *batch)
{
    for (size_t i = 0; i < batch->size; i += LANES) {
        hold(media, batch->medium + i, LANES);
        Point at = point_at(load(batch->omega + i), load(batch->velocity + i));
        Sweep sweep = sweep_to_surface(media, &at);
        store(batch->value + i, sweep.y.m14);
        store(batch->exponent + i, sweep.exponent);
        store(batch->count + i, sweep.count);
    }
}
