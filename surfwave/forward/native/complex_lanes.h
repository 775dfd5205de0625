/* Arithmetic on LANES complex numbers at once. */

typedef struct {
    vec re, im;
} cvec;

INLINE cvec creal_only(vec x)
{
    return (cvec){x, splat(0)};
}

INLINE cvec csplat(Phasor z)
{
    return (cvec){splat(z.re), splat(z.im)};
}

INLINE cvec cadd(cvec a, cvec b)
{
    return (cvec){a.re + b.re, a.im + b.im};
}

INLINE cvec csub(cvec a, cvec b)
{
    return (cvec){a.re - b.re, a.im - b.im};
}

INLINE cvec cneg(cvec a)
{
    return (cvec){-a.re, -a.im};
}

INLINE cvec cmul(cvec a, cvec b)
{
    return (cvec){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* a b + c */
INLINE cvec cmul_add(cvec a, cvec b, cvec c)
{
    return (cvec){c.re + a.re * b.re - a.im * b.im, c.im + a.re * b.im + a.im * b.re};
}

/* c - a b */
INLINE cvec cmul_from(cvec a, cvec b, cvec c)
{
    return (cvec){c.re - a.re * b.re + a.im * b.im, c.im - a.re * b.im - a.im * b.re};
}

INLINE cvec cscale(cvec a, vec factor)
{
    return (cvec){a.re * factor, a.im * factor};
}

INLINE cvec ctimes(double factor, cvec a)
{
    return cscale(a, splat(factor));
}

INLINE cvec cplus(double x, cvec a)
{
    return (cvec){x + a.re, a.im};
}

INLINE cvec cchoose(mask condition, cvec yes, cvec no)
{
    return (cvec){choose(condition, yes.re, no.re), choose(condition, yes.im, no.im)};
}

/* Within a factor of sqrt 2 of the modulus. */
INLINE vec csize(cvec a)
{
    return magnitude(a.re) + magnitude(a.im);
}

INLINE cvec cinverse(cvec a)
{
    return cscale((cvec){a.re, -a.im}, 1 / (a.re * a.re + a.im * a.im));
}

/* The square root whose real part is not negative. */
INLINE cvec croot(cvec a)
{
    vec modulus = square_root(a.re * a.re + a.im * a.im + 1e-200);
    Radical large = radical(0.5 * (modulus + magnitude(a.re)));
    vec small = 0.5 * a.im * large.inverse;
    cvec turned = {magnitude(small), choose(negative(a.im), -large.value, large.value)};
    return cchoose(negative(a.re), turned, (cvec){large.value, small});
}

/* exp(-z) and 1 - exp(-z), each to full relative precision. */
typedef struct {
    cvec value, lost;
} Dwindling;

/* For Re z >= 0. Past exp(-100) nothing is left, and stopping there avoids denormals. */
INLINE Dwindling dwindling(cvec z)
{
    Decay fall = decay(smaller(z.re, splat(100)));
    vec turns = nearest_whole(z.im * 0.15915494309189533577);
    vec quarter = 0.25 * ((z.im - turns * 6.28318530693650245667) - turns * 2.4308402026024769e-10);
    vec quarter_sine = small_sine(quarter);
    vec half_sine = 2 * quarter_sine * small_cosine(quarter);
    vec sine = 2 * half_sine * (1 - 2 * quarter_sine * quarter_sine);
    vec shortfall = 2 * half_sine * half_sine * fall.value;
    return (Dwindling){
        .value = {fall.value - shortfall, -fall.value * sine},
        .lost = {shortfall - fall.minus_one, fall.value * sine},
    };
}
