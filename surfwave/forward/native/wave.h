/* One body wave crossing one layer: the solutions of y'' = z y over a thickness h.
 *
 * Depth is in units of 1 / k, so h is wavenumber times thickness and z = nu^2 is 1 - c^2 / V^2.
 * Where the wave is evanescent, the growth exp(nu h) is divided out of every function.
 */

#define PI 3.14159265358979323846

typedef struct {
    vec z;
    vec even;   /* cosh(nu h) */
    vec odd;    /* sinh(nu h) / nu */
    vec excess; /* cosh(nu h) - 1 */
    vec one;    /* what the scaling has made of 1 */
    vec growth; /* the real part of nu h */
    vec turns;  /* whole half-wavelengths in the layer; its parity is the sign of `odd` */
} Wave;

/* Replace the propagating lanes' functions with circular ones of the phase |nu| h. */
INLINE void oscillate(Wave *wave, mask propagating, vec phase)
{
    vec n = nearest_whole(phase * (1 / PI));
    vec rest = (phase - n * 3.14159265346825122833) - n * 1.21542010130123844986e-10;
    vec half_sine = small_sine(0.5 * rest);
    vec half_cosine = small_cosine(0.5 * rest);
    mask flipped = odd(n);
    vec sine = choose(flipped, splat(-2), splat(2)) * half_sine * half_cosine;
    vec excess = -2 * half_sine * half_sine;
    excess = choose(flipped, -2 - excess, excess);
    wave->odd = choose(propagating, sine, wave->odd);
    wave->excess = choose(propagating, excess, wave->excess);
    wave->turns = choose(propagating, n - where(negative(rest), 1), wave->turns);
}

/* What a wave's functions are taken of. */
typedef struct {
    vec z;
    vec phase;   /* |nu| h */
    vec inverse; /* 1 / |nu| */
} Ray;

INLINE Ray ray_across(vec z, vec h)
{
    Radical nu = radical(magnitude(z) + 1e-60);
    return (Ray){z, nu.value * h, nu.inverse};
}

INLINE Wave wave_along(Ray ray)
{
    mask propagating = negative(ray.z);
    Wave wave = {.z = ray.z, .one = splat(1), .growth = choose(propagating, splat(0), ray.phase)};
    if (any(~propagating)) {
        /* Past exp(-100) the decaying part is lost in rounding; stopping there avoids denormals. */
        Decay fall = decay(smaller(wave.growth, splat(100)));
        wave.one = fall.value;
        wave.excess = 0.5 * fall.minus_one * fall.minus_one;
        wave.odd = -0.5 * fall.minus_one * (2 + fall.minus_one);
    }
    if (any(propagating)) {
        oscillate(&wave, propagating, ray.phase);
    }
    wave.even = wave.excess + wave.one;
    wave.odd *= ray.inverse;
    return wave;
}

INLINE Wave cross(vec z, vec h)
{
    return wave_along(ray_across(z, h));
}

/* The derivative of sinh(nu h) / nu with respect to z, by series where the closed form cancels. */
INLINE vec odd_slope(const Wave *wave, vec h)
{
    vec x = wave->z * h * h;
    mask small = less(magnitude(x), splat(0.1));
    vec tail = 1. / 90720 + x * (1. / 7983360 + x * (1. / 1037836800));
    vec series = 1. / 6 + x * (1. / 60 + x * (1. / 1680 + x * tail));
    vec closed = (h * wave->even - wave->odd) / (2 * choose(small, splat(1), wave->z));
    return choose(small, series * h * h * h * wave->one, closed);
}
