/* The solutions from both ends of the medium, kept at every interface. */

/* A plane carried across one layer, in that layer's own form. */
typedef struct {
    Minors entering, leaving;
    vec shift;    /* `leaving` has been divided by 2^shift */
    vec exponent; /* the sum of the shifts before `entering` */
} Passage;

typedef struct {
    union {
        Solid solid;
        Scalar scalar;
    };
    bool one_wave;
    Passage rising;  /* from the half-space; in it, `entering` and `leaving` are the same */
    Passage sinking; /* from the free surface */
    Energy energy;
} Level;

INLINE Minors rise(const Tier *layer, const Level *level, Minors y)
{
    return level->one_wave ? scalar_rise(&level->scalar, y) : solid_rise(layer, &level->solid, y);
}

static void sweep_up(const Media *media, const Point *at, Level *levels)
{
    size_t last = media->size - 1;
    Level *level = &levels[last];
    level->one_wave = carries_one_wave(media, &media->layers[last]);
    if (level->one_wave) {
        level->scalar = scalar_medium(&media->layers[last], at);
    } else {
        level->solid = solid_medium(&media->layers[last], at);
    }
    Minors y = half_space(media, at);
    level->rising = (Passage){.entering = y, .leaving = y};
    for (size_t i = last; i-- > 0;) {
        const Tier *layer = &media->layers[i];
        const Level *below = level--;
        level->one_wave = carries_one_wave(media, layer);
        if (level->one_wave) {
            level->scalar = scalar_layer(layer, at);
        } else {
            level->solid = solid_layer(layer, at);
        }
        level->rising.entering = level->one_wave && !below->one_wave ? without_shear(y) : y;
        level->rising.exponent = below->rising.exponent + below->rising.shift;
        y = rise(layer, level, level->rising.entering);
        level->rising.shift = normalise(&y);
        level->rising.leaving = y;
    }
}

/* Sinking through a layer is rising through its mirror image. The sign on leaving a fluid keeps
 * the determinant of the two planes the same at every level. */
static void sweep_down(const Media *media, Level *levels)
{
    Minors y = single_solution(splat(1), splat(0));
    vec exponent = splat(0);
    for (size_t i = 0; i < media->size; i++) {
        Level *level = &levels[i];
        if (i > 0 && level->one_wave != levels[i - 1].one_wave) {
            y = level->one_wave ? without_shear(y) : scaled(y, splat(-1));
        }
        level->sinking.entering = y;
        level->sinking.exponent = exponent;
        if (i + 1 < media->size) {
            y = mirrored(rise(&media->layers[i], level, mirrored(y)));
            level->sinking.shift = normalise(&y);
            level->sinking.leaving = y;
            exponent += level->sinking.shift;
        }
    }
}

/* The exponent that products of the two planes entering a layer lack. */
INLINE vec level_exponent(const Level *level)
{
    return level->rising.exponent + level->sinking.exponent;
}

INLINE vec relative_scale(vec exponent, vec reference)
{
    return power_of_two(larger(exponent - reference, splat(-1023)));
}
