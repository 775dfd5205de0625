/* Prepare a layered medium for the solver. */
#include <math.h>
#include <stdlib.h>

#include "kernel.h"

/* Love modes of a plate have no upper speed. They are sought up to this multiple of its fastest
 * wave, which is within 5e-9 of each cut-off frequency. */
static const double PLATE_LIMIT = 1e4;

/* Roots nearer than this fraction to the cut-off velocity are lost in rounding. */
static const double EDGE = 1e-12;

static Layer prepare(const Material *material)
{
    Layer layer = {
        .thickness = material->thickness,
        .density = material->density,
        .L = material->L,
        .N = material->N,
        .m = 1 / material->C,
        .g = material->F / material->C,
        .zeta = material->A - material->F * material->F / material->C,
        .fluid = material->L == 0,
    };
    double departure = fabs(material->F - (material->A - 2 * material->L));
    layer.isotropic = material->A == material->C && departure <= 1e-14 * material->A;
    if (layer.fluid) {
        return layer;
    }
    layer.l = 1 / material->L;
    if (layer.isotropic) {
        layer.zeta = 4 * material->L * (1 - material->L * layer.m);
        layer.inverse_gap = 1 / (layer.density * (layer.l - layer.m));
    }
    return layer;
}

/* Whether both P-SV waves decay with depth at the inertia w = density c^2 (see solid.h). */
static bool decays(const Layer *layer, double w)
{
    double e = layer->zeta - w;
    double u = 1 - w * layer->l;
    double v = e * layer->m + layer->g * layer->g;
    double t = layer->l * e - w * layer->m - 2 * layer->g;
    return u > 0 && v > 0 && t + 2 * sqrt(u * v) > 0;
}

/* The lowest horizontal phase velocity of a body wave. Anisotropy can put it below Vsv. */
static double slowest_speed(const Layer *layer, bool love)
{
    if (layer->fluid) {
        return sqrt(1 / (layer->m * layer->density));
    }
    if (love || layer->isotropic) {
        return sqrt((love ? layer->N : layer->L) / layer->density);
    }
    double low = 0;
    double high = layer->L;
    for (int i = 0; i < 60; i++) {
        double middle = (low + high) / 2;
        *(decays(layer, middle) ? &low : &high) = middle;
    }
    return sqrt(low / layer->density);
}

/* ROCK has Vp / Vs from 1.5 to 2.1 and densities within a factor of 3. GROUND is isotropic, with no
 * negative Poisson's ratio and densities within a factor of 4; it may hold fluids. */
static Kind classify(const Layer *layers, size_t size)
{
    Kind kind = ROCK;
    double lightest = INFINITY;
    double heaviest = 0;
    for (const Layer *layer = layers; layer < layers + size; layer++) {
        double ratio2 = layer->L * layer->m; /* (Vs / Vp)^2 */
        if (!layer->isotropic || ratio2 > 0.5) {
            return EXOTIC;
        }
        kind = ratio2 > 1 / (1.5 * 1.5) || ratio2 < 1 / (2.1 * 2.1) ? GROUND : kind;
        lightest = layer->density < lightest ? layer->density : lightest;
        heaviest = layer->density > heaviest ? layer->density : heaviest;
    }
    return heaviest > 4 * lightest ? EXOTIC : heaviest > 3 * lightest ? GROUND : kind;
}

static Status prepare_medium(Medium *medium, Layer *layers, const Material *materials, size_t size,
                             bool love)
{
    *medium = (Medium){.size = size, .layers = layers, .love = love, .slowest = INFINITY};
    double fastest2 = 0;
    for (size_t i = 0; i < size; i++) {
        const Material *material = &materials[i];
        double shear = material->L > material->N ? material->L : material->N;
        double speed2 = (material->A > shear ? material->A : shear) / material->density;
        layers[i] = prepare(material);
        layers[i].speed = slowest_speed(&layers[i], love);
        medium->slowest = layers[i].speed < medium->slowest ? layers[i].speed : medium->slowest;
        fastest2 = speed2 > fastest2 ? speed2 : fastest2;
    }
    medium->fastest = sqrt(fastest2);
    bool plate = love && layers[size - 1].fluid;
    medium->limit = plate ? PLATE_LIMIT * medium->fastest : layers[size - 1].speed;
    medium->ceiling = medium->limit * (1 - EDGE);
    medium->kind = classify(layers, size);
    bool sane = medium->slowest > 1e-30 && medium->limit > 1e-30 && medium->fastest < 1e30;
    return sane && medium->limit < 1e30 ? OK : NO_CONVERGENCE;
}

Status create_media(Medium **media, const Material *materials, size_t count, size_t size, bool love)
{
    *media = malloc(count * (sizeof(Medium) + size * sizeof(Layer)));
    Status status = *media ? OK : OUT_OF_MEMORY;
    for (size_t i = 0; i < count && status == OK; i++) {
        Layer *layers = (Layer *)(*media + count) + i * size;
        status = prepare_medium(*media + i, layers, materials + i * size, size, love);
    }
    return status;
}

bool media_are_alike(const Medium *a, const Medium *b)
{
    for (size_t i = 0; i < a->size; i++) {
        const Layer *x = &a->layers[i];
        const Layer *y = &b->layers[i];
        bool same = x->fluid == y->fluid && x->isotropic == y->isotropic;
        if (!same || (x->thickness == 0) != (y->thickness == 0)) {
            return false;
        }
    }
    return true;
}

Status create_lanes(Media *media, size_t size, bool love)
{
    *media = (Media){.size = size, .love = love};
    media->layers = aligned_alloc(MAX_LANES * sizeof(double), size * TIER_SIZE);
    return media->layers ? OK : OUT_OF_MEMORY;
}

void release_lanes(Media *media)
{
    free(media->layers);
}
