/* Find the Rayleigh roots that the count hides.
 *
 * At fixed frequency the count steps down on a branch with negative group velocity, so such a root
 * and an ordinary one cancel. At fixed wavenumber it always rises with frequency. If no branch
 * falls faster than W, then in a gap between roots where the count is n,
 *     count(k, omega + W d) <= n  proves that no branch dips below omega within [k, k + d], and
 *     count(k, omega - W d) >= n  proves that none rises above omega within [k - d, k].
 * Each gap is covered with such cells from both ends. A cell that fails is split, and the count at
 * omega itself is tried there: if that is not n, it is a witness to a hidden pair.
 *
 * W = the fastest P speed is rigorous, and `exhaustive` uses it. It is also slow, because backward
 * waves are resonances of slow layers and are themselves far slower than that. By default the
 * bounds below are used. They come from searches for the worst model of each kind, and are
 * checked against the rigorous one; see docs/methods/solver.md.
 */
#include <math.h>
#include <stdlib.h>

#include "search.h"

typedef struct {
    double onset; /* no backward wave has c below this multiple of the slowest body wave */
    double slope; /* W / c */
} Bounds;

static const Bounds BOUNDS[] = {
    [ROCK] = {1.7, 0.15},
    [GROUND] = {1.0, 0.35},
    [EXOTIC] = {0.0, 1.5},
};

static const double FLOOR = 0.25;      /* of the slowest wave known: where the search ends */
static const double MARGIN = 0.02;     /* of k: left uncovered beside a steep branch's root */
static const double RESOLUTION = 1e-7; /* of k: the narrowest cell */

/* A count that is all rounding error proves nothing, however long one tries. */
enum { PROBES_PER_ROOT = 50000 };

/* Wavenumbers from `near` to `far` away from `anchor`, the end of a gap. */
typedef struct {
    Spectrum *spectrum;
    double anchor, near, far;
    double direction; /* +1: towards larger k, for a dip. -1: towards smaller k, for a rise. */
    double margin;    /* not zero for the cell nearest the anchor */
    int count;
    int failures;
    size_t gap;
    bool witness; /* evaluate at omega itself */
} Cell;

typedef struct {
    Search *search;
    Cell *cells;
    size_t size, capacity;
} Audit;

/* The ends of the gap below root number `gap`. A velocity of zero stands for the open low end. */
static Sample gap_low(const Spectrum *spectrum, size_t gap)
{
    if (gap == 0) {
        return (Sample){.velocity = 0, .count = 0};
    }
    const Root *root = &spectrum->roots[gap - 1];
    return (Sample){.velocity = root->velocity, .count = root->level + !root->backward};
}

static Sample gap_high(const Spectrum *spectrum, size_t gap)
{
    if (gap == spectrum->size) {
        return (Sample){.velocity = spectrum->medium->ceiling, .count = spectrum->ceiling_count};
    }
    const Root *root = &spectrum->roots[gap];
    return (Sample){.velocity = root->velocity, .count = root->level + root->backward};
}

static void push(Audit *audit, Cell cell)
{
    if (audit->size == audit->capacity) {
        size_t capacity = 2 * audit->capacity + BATCH;
        Cell *cells = realloc(audit->cells, capacity * sizeof(Cell));
        if (!cells) {
            audit->search->status = OUT_OF_MEMORY;
            return;
        }
        audit->cells = cells;
        audit->capacity = capacity;
    }
    audit->cells[audit->size++] = cell;
}

/* Cover the distances from `start` to cell.far with cells that widen away from the anchor. */
static void cover(Audit *audit, Cell cell, double start)
{
    double margin = cell.margin;
    double end = start > margin ? start : margin;
    while (cell.far > end) {
        cell.near = cell.far > 3.001 * end ? cell.far / 3 : end;
        cell.margin = cell.near == margin ? margin : 0;
        if (cell.margin > 0 && cell.far < 1.5 * cell.near) {
            cell.near = cell.far / 1.5; /* a sliver would show no slope, however steep the branch */
        }
        push(audit, cell);
        cell.far = cell.near;
    }
}

static void cover_gap(Audit *audit, Spectrum *spectrum, size_t gap, Sample low, Sample high)
{
    const Medium *medium = spectrum->medium;
    Cell cell = {.spectrum = spectrum, .count = low.count, .gap = gap};
    bool exhaustive = audit->search->exhaustive;
    double margin = exhaustive ? 10 * RESOLUTION : MARGIN;
    double slowest = exhaustive ? 0 : BOUNDS[medium->kind].onset * medium->slowest;
    if (slowest == 0 && gap == 0) {
        slowest = FLOOR * fmin(medium->slowest, high.velocity);
    }
    if (high.velocity <= slowest) {
        return;
    }
    double first = spectrum->omega / high.velocity;
    double last = spectrum->omega / (low.velocity > slowest ? low.velocity : slowest);
    double end = gap ? spectrum->omega / low.velocity : INFINITY;
    if (end - first < RESOLUTION * first) {
        return;
    }
    cell.margin = margin * first < (end - first) / 9 ? margin * first : (end - first) / 9;
    cell.anchor = first;
    cell.far = last - first;
    cell.direction = 1;
    cover(audit, cell, 0);
    if (low.count > 0) {
        cell.anchor = end;
        cell.far = end - first;
        cell.direction = -1;
        cover(audit, cell, end - last);
    }
}

/* Hunt in the first gap whose ends disagree on the count; if there is none, cover them all. */
static void inspect(Audit *audit, Spectrum *spectrum)
{
    Search *search = audit->search;
    size_t gaps = spectrum->size < search->wanted ? spectrum->size + 1 : search->wanted;
    for (size_t gap = 0; gap < gaps; gap++) {
        Sample low = gap_low(spectrum, gap);
        Sample high = gap_high(spectrum, gap);
        if (high.count != UNKNOWN && low.count != high.count) {
            hunt_between(search, spectrum, low, high);
            return;
        }
    }
    spectrum->settled = true;
    for (size_t gap = 0; gap < gaps && !spectrum->medium->love; gap++) {
        cover_gap(audit, spectrum, gap, gap_low(spectrum, gap), gap_high(spectrum, gap));
    }
}

/* The proof showed a slope of at least W (far - near) / near. The flatter that leaves the branch,
 * the sooner it could turn, and the nearer to its root the cover must reach. */
static void passed(Audit *audit, Cell cell)
{
    if (cell.margin == 0 || cell.near < RESOLUTION * cell.anchor) {
        return;
    }
    double ratio = cell.far / cell.near;
    double margin = cell.margin;
    double enough = margin * 4 * (ratio - 1);
    for (int pushed = 1; pushed <= MAX_LANES && cell.near > enough; pushed++) {
        cell.far = cell.near;
        cell.near /= ratio;
        cell.margin = pushed == MAX_LANES || cell.near <= enough ? margin : 0;
        push(audit, cell);
    }
}

static void failed(Audit *audit, Cell cell)
{
    double middle = sqrt(cell.near * cell.far);
    bool narrowest = cell.far - cell.near < RESOLUTION * cell.anchor;
    if (!narrowest) {
        Cell outer = cell;
        outer.near = middle;
        outer.margin = 0;
        outer.failures = ++cell.failures;
        cell.far = middle;
        push(audit, outer);
        push(audit, cell);
    }
    if (narrowest || cell.failures % 3 == 0) {
        cell.near = middle;
        cell.witness = true;
        push(audit, cell);
    }
}

static void judge(Audit *audit, const Cell *cell, double velocity, int count)
{
    Search *search = audit->search;
    Spectrum *spectrum = cell->spectrum;
    if (!spectrum->settled) {
        return;
    }
    size_t allowance = search->exhaustive ? 100 * PROBES_PER_ROOT : PROBES_PER_ROOT;
    if (++spectrum->probes > allowance * (spectrum->size + 10)) {
        search->status = NO_CONVERGENCE;
    } else if (!cell->witness) {
        bool trapped = velocity < spectrum->medium->ceiling;
        bool proved = trapped && cell->direction * (count - cell->count) <= 0;
        (proved ? passed : failed)(audit, *cell);
    } else if (count != cell->count) {
        Sample witness = {.velocity = velocity, .count = count};
        Sample low = gap_low(spectrum, cell->gap);
        Sample high = gap_high(spectrum, cell->gap);
        high.count = low.count;
        spectrum->settled = false;
        hunt_between(search, spectrum, low, witness);
        hunt_between(search, spectrum, witness, high);
    }
}

/* omega +- W d. A probe pushed towards zero counts no mode, and so fails as it should. */
static double probe_frequency(const Search *search, const Cell *cell)
{
    double omega = cell->spectrum->omega;
    double least_k = cell->anchor + (cell->direction > 0 ? cell->near : -cell->far);
    const Medium *medium = cell->spectrum->medium;
    double fastest = medium->fastest;
    double likely = BOUNDS[medium->kind].slope * omega / least_k;
    double slope = search->exhaustive || likely > fastest ? fastest : likely;
    double probe = omega + cell->direction * slope * (cell->far - cell->near);
    return probe > 1e-3 * omega ? probe : 1e-3 * omega;
}

static void try_cells(Audit *audit)
{
    Cell cells[BATCH];
    Batch batch;
    batch.size = audit->size < BATCH ? audit->size : BATCH;
    for (size_t i = 0; i < batch.size; i++) {
        const Cell *cell = &audit->cells[--audit->size];
        double own = cell->spectrum->omega;
        batch.medium[i] = cell->spectrum->medium;
        batch.omega[i] = cell->witness ? own : probe_frequency(audit->search, cell);
        batch.velocity[i] = batch.omega[i] / (cell->anchor + cell->direction * cell->near);
        cells[i] = *cell;
    }
    evaluate_batch(audit->search, &batch);
    for (size_t i = 0; i < batch.size && audit->search->status == OK; i++) {
        judge(audit, &cells[i], batch.velocity[i], whole_count(batch.count[i]));
    }
}

void audit(Search *search, Spectrum *spectra, size_t size)
{
    Audit state = {.search = search};
    for (size_t i = 0; i < size && search->status == OK; i++) {
        if (!spectra[i].settled) {
            inspect(&state, &spectra[i]);
        }
        while (state.size >= BATCH && search->status == OK) {
            try_cells(&state);
        }
    }
    while (state.size && search->status == OK) {
        try_cells(&state);
    }
    finish_hunts(search);
    free(state.cells);
}
