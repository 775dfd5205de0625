/* The layers of several media side by side, so that each lane may belong to another model. */

/* One level of the stack, with a Layer in each lane. */
typedef struct Tier {
    vec thickness, density, L, N, l, m, g, zeta, inverse_gap;
    bool fluid, isotropic, empty;
} Tier;

_Static_assert(sizeof(Tier) <= TIER_SIZE, "kernel.h leaves too little room for a Tier");

/* Put a medium in the lanes that are `taken`. */
INLINE void fill_lanes(Media *media, const Medium *medium, mask taken)
{
    for (size_t i = 0; i < media->size; i++) {
        const Layer *layer = &medium->layers[i];
        Tier *tier = &media->layers[i];
        tier->thickness = choose(taken, splat(layer->thickness), tier->thickness);
        tier->density = choose(taken, splat(layer->density), tier->density);
        tier->L = choose(taken, splat(layer->L), tier->L);
        tier->N = choose(taken, splat(layer->N), tier->N);
        tier->l = choose(taken, splat(layer->l), tier->l);
        tier->m = choose(taken, splat(layer->m), tier->m);
        tier->g = choose(taken, splat(layer->g), tier->g);
        tier->zeta = choose(taken, splat(layer->zeta), tier->zeta);
        tier->inverse_gap = choose(taken, splat(layer->inverse_gap), tier->inverse_gap);
        tier->fluid = layer->fluid;
        tier->isotropic = layer->isotropic;
        tier->empty = layer->thickness == 0;
    }
}

/* Give the lanes their media, and those past `used` the last one. Points come in runs of one
 * medium, so a new medium takes all the later lanes too. */
INLINE void hold(Media *media, const Medium *const *wanted, size_t used)
{
    for (size_t lane = 0; lane < LANES; lane++) {
        const Medium *medium = wanted[lane < used ? lane : used - 1];
        if (media->held[lane] == medium) {
            continue;
        }
        vec later = splat(0);
        for (size_t other = lane; other < LANES; other++) {
            media->held[other] = medium;
            later[other] = -1;
        }
        fill_lanes(media, medium, negative(later));
    }
}
