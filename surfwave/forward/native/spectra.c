/* The list of frequencies that a search works on. */
#include <math.h>
#include <stdlib.h>

#include "search.h"

static int compare_frequencies(const void *first, const void *second)
{
    const Spectrum *a = first;
    const Spectrum *b = second;
    int order = (a->omega > b->omega) - (a->omega < b->omega);
    return order ? order : (a->sample > b->sample) - (a->sample < b->sample);
}

/* Give the spectra their frequencies, ascending. Most lists are in order, one way or the other. */
static void arrange(Spectrum *spectra, const double *omega, size_t size)
{
    bool ordered = true;
    for (size_t i = 0; i < size; i++) {
        spectra[i].sample = omega[0] > omega[size - 1] ? size - 1 - i : i;
        spectra[i].omega = omega[spectra[i].sample];
        spectra[i].log_omega = log(spectra[i].omega);
        ordered = ordered && (i == 0 || spectra[i - 1].omega <= spectra[i].omega);
    }
    if (!ordered) {
        qsort(spectra, size, sizeof(Spectrum), compare_frequencies);
    }
}

/* Each spectrum starts with room for one root, in the same block, which is all that most need. */
Spectrum *create_spectra(const Medium *media, size_t count, const double *omega, size_t size)
{
    Spectrum *spectra = malloc((count * size + 1) * (sizeof(Spectrum) + sizeof(Root)));
    if (!spectra) {
        return NULL;
    }
    Root *roots = (Root *)(spectra + count * size);
    arrange(spectra, omega, size);
    for (size_t medium = 0, place = 0; medium < count; medium++) {
        for (size_t i = 0; i < size; i++, place++) {
            spectra[place] = (Spectrum){
                .medium = &media[medium],
                .sample = medium * size + spectra[i].sample,
                .omega = spectra[i].omega,
                .log_omega = spectra[i].log_omega,
                .roots = &roots[place],
                .capacity = 1,
                .borrowed = true,
                .ceiling_count = UNKNOWN,
            };
        }
    }
    return spectra;
}

void restore_order(Spectrum *spectra, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        while (spectra[i].sample != i) {
            Spectrum moved = spectra[i];
            spectra[i] = spectra[moved.sample];
            spectra[moved.sample] = moved;
        }
    }
}

void release_spectra(Spectrum *spectra, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (!spectra[i].borrowed) {
            free(spectra[i].roots);
        }
    }
    free(spectra);
}
