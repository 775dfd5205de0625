/* The layered-medium kernel: what the vector code, the root search and Python share. */
#ifndef SURFWAVE_KERNEL_H
#define SURFWAVE_KERNEL_H

#include <stdbool.h>
#include <stddef.h>

/* The widest vector. Arrays given to a Variant's `evaluate` are padded to a multiple of it. */
enum { MAX_LANES = 8 };

typedef enum { OK, OUT_OF_MEMORY, TOO_MANY_ROOTS, NO_CONVERGENCE } Status;

/* A layer as Python gives it: km, g/cm3, and Love's five moduli in GPa. A fluid has L = 0. */
typedef struct {
    double thickness, density, A, C, F, L, N;
} Material;

/* A layer with the combinations that the equations of motion use. */
typedef struct {
    double thickness, density, L, N;
    double l, m;        /* 1 / L and 1 / C */
    double g, zeta;     /* F / C and A - F^2 / C */
    double inverse_gap; /* 1 / (1 / Vs^2 - 1 / Vp^2) */
    bool fluid, isotropic;
} Layer;

/* How far a medium is from ordinary rock, which limits its backward waves (see audit.c). */
typedef enum { ROCK, GROUND, EXOTIC } Kind;

/* The last layer is the half-space. For Love waves only it may be fluid: a free base. */
typedef struct {
    size_t size;
    Layer *layers;
    bool love;
    Kind kind;
    double limit;   /* trapped modes are slower than this */
    double fastest; /* no group velocity exceeds this */
    double slowest; /* the slowest body wave in any layer */
} Medium;

/* Points (omega, c), and at each the secular function value * 2^exponent and the mode count:
 * the number of eigenfrequencies below omega at the wavenumber omega / c. */
enum { BATCH = 256 };
typedef struct {
    size_t size;
    double omega[BATCH], velocity[BATCH];
    double value[BATCH], exponent[BATCH], count[BATCH];
} Batch;

/* Roots to analyse, and where the results go. `kernels` and `shapes` may be NULL. */
typedef struct {
    size_t size;
    const double *omega, *velocity;
    double *group;
    double *kernels; /* [root][Vp, Vs, density, thickness][layer]: dc / d ln(parameter) */
    double *shapes;  /* [root][layer][r1..r4] at each layer's top, with kinetic integral 1 */
    size_t shaped;   /* how many layers from the top `shapes` holds */
} Analysis;

struct Response; /* see response.h */

/* The vector code as compiled for one instruction set. */
typedef struct {
    const char *name;
    void (*evaluate)(const Medium *, Batch *);
    Status (*analyse)(const Medium *, const Analysis *);
    Status (*respond)(const struct Response *);
} Variant;

extern const Variant variant_baseline;
#ifdef __x86_64__
extern const Variant variant_avx2;
extern const Variant variant_avx512;
#endif

Status medium_create(Medium *medium, const Material *materials, size_t size, bool love);
void medium_release(Medium *medium);

/* Evaluate a batch of any size up to BATCH. */
void evaluate_batch(const Variant *variant, const Medium *medium, Batch *batch);

#endif
