/* Arithmetic on LANES doubles at once. No lane's result depends on its neighbours. */

#define INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));

/* A condition in each lane: one bit of a mask register, or else all the lane's bits. */
#if LANES == 8
typedef __mmask8 mask;
#else
typedef bits mask;
#endif

#define SIGN_BIT 0x8000000000000000u
#define EXPONENT_BITS 0x7ff0000000000000u

/* Adding 1.5 * 2^52 rounds to a whole number and leaves that number in the low bits. */
#define ROUNDER 6755399441055744.0

INLINE vec splat(double x)
{
    return x - (vec){0};
}

INLINE vec load(const double *source)
{
    vec x;
    memcpy(&x, source, sizeof x);
    return x;
}

INLINE void store(double *target, vec x)
{
    memcpy(target, &x, sizeof x);
}

INLINE mask less(vec a, vec b)
{
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
#else
    return (mask)(a < b);
#endif
}

INLINE mask negative(vec x)
{
    return less(x, splat(0));
}

INLINE vec choose(mask condition, vec yes, vec no)
{
#if LANES == 8
    return _mm512_mask_blend_pd(condition, no, yes);
#elif LANES == 4
    return _mm256_blendv_pd(no, yes, (__m256d)condition);
#else
    return (vec)((condition & (bits)yes) | (~condition & (bits)no));
#endif
}

/* `amount` where the condition holds, else 0. */
INLINE vec where(mask condition, double amount)
{
#if LANES == 8
    return choose(condition, splat(amount), splat(0));
#else
    return (vec)(condition & (bits)splat(amount));
#endif
}

INLINE vec magnitude(vec x)
{
    return (vec)((bits)x & ~SIGN_BIT);
}

INLINE vec larger(vec a, vec b)
{
#if LANES == 8
    return _mm512_max_pd(b, a);
#elif LANES == 4
    return _mm256_max_pd(b, a);
#else
    return choose(less(a, b), b, a);
#endif
}

INLINE vec smaller(vec a, vec b)
{
#if LANES == 8
    return _mm512_min_pd(a, b);
#elif LANES == 4
    return _mm256_min_pd(a, b);
#else
    return choose(less(a, b), a, b);
#endif
}

INLINE bool any(mask condition)
{
#if LANES == 8
    return condition;
#elif LANES == 4
    return _mm256_movemask_pd((__m256d)condition);
#else
    return condition[0] | condition[1];
#endif
}

INLINE vec square_root(vec x)
{
#if LANES == 8
    return _mm512_sqrt_pd(x);
#elif LANES == 4
    return _mm256_sqrt_pd(x);
#else
    return (vec){__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}

/* sqrt x and 1 / sqrt x, each to about a unit of rounding, for a normal x > 0. */
typedef struct {
    vec value, inverse;
} Radical;

INLINE Radical radical(vec x)
{
#if LANES == 8
    /* Eight lanes keep the divider busy for longer than Goldschmidt's iteration takes. */
    vec estimate = _mm512_rsqrt14_pd(x);
    vec root = x * estimate;
    vec half = 0.5 * estimate;
    for (int step = 0; step < 2; step++) {
        vec error = 0.5 - root * half;
        root += root * error;
        half += half * error;
    }
    return (Radical){root + half * (x - root * root), 2 * half};
#else
    vec root = square_root(x);
    return (Radical){root, 1 / root};
#endif
}

INLINE vec nearest_whole(vec x)
{
    return (x + ROUNDER) - ROUNDER;
}

INLINE vec whole_part(vec x)
{
    vec nearest = nearest_whole(x);
    return nearest - where(less(x, nearest), 1);
}

/* Whether the whole number n is odd. */
INLINE mask odd(vec n)
{
#if LANES == 8
    return _mm512_test_epi64_mask((__m512i)(n + ROUNDER), _mm512_set1_epi64(1));
#else
    return -((bits)(n + ROUNDER) & 1);
#endif
}

/* 2^n for a whole number n from -1022 to 1023; 0 for n = -1023. */
INLINE vec power_of_two(vec n)
{
    return (vec)((bits)(n + (ROUNDER + 1023)) << 52);
}

/* floor(log2 x) for x > 0. */
INLINE vec binary_exponent(vec x)
{
    bits biased = ((bits)x & EXPONENT_BITS) >> 52;
    return (vec)(biased | (bits)splat(ROUNDER)) - (ROUNDER + 1023);
}

/* exp(-x) and exp(-x) - 1, each to full relative precision. */
typedef struct {
    vec value, minus_one;
} Decay;

/* For 0 <= x <= 700: x = -n ln 2 - r with |r| <= ln(2) / 2, and Taylor's series in r. */
INLINE Decay decay(vec x)
{
    vec n = nearest_whole(x * -1.4426950408889634);
    vec r = (-x - n * 6.93147180369123816490e-01) - n * 1.90821492927058770002e-10;
    vec r2 = r * r;
    vec r4 = r2 * r2;
    vec low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    vec middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    vec high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600);
    vec series = r + r2 * (low + r4 * (middle + r4 * high));
    vec scale = power_of_two(n);
    return (Decay){scale * series + scale, scale * series + (scale - 1)};
}

/* exp(-x) for any x >= 0, flushed to zero where it would underflow. */
INLINE vec fade(vec x)
{
    mask normal = less(x, splat(700));
    return choose(normal, decay(smaller(x, splat(700))).value, splat(0));
}

/* sin x and cos x for |x| <= pi / 4, by Taylor's series. */
INLINE vec small_sine(vec x)
{
    vec z = x * x;
    vec z2 = z * z;
    vec low = (-1. / 6 + z * (1. / 120)) + z2 * (-1. / 5040 + z * (1. / 362880));
    vec high = (-1. / 39916800 + z * (1. / 6227020800)) + z2 * (-1. / 1307674368000);
    return x + x * z * (low + z2 * z2 * high);
}

INLINE vec small_cosine(vec x)
{
    vec z = x * x;
    vec z2 = z * z;
    vec low = (-1. / 2 + z * (1. / 24)) + z2 * (-1. / 720 + z * (1. / 40320));
    vec middle = -1. / 3628800 + z * (1. / 479001600);
    vec high = -1. / 87178291200 + z * (1. / 20922789888000);
    return 1 + z * (low + z2 * z2 * (middle + z2 * high));
}
