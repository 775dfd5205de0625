/* A table of layers to their isotropic moduli. For one small model, NumPy takes half as long over
 * this as the solver does over the model's dispersion curve. */
#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The rows of Model.table, and the width of Model.materials. */
enum { THICKNESS, VP, VS, DENSITY, QP, QS, ETAP, ETAS, FREFP, FREFS, ROWS };
enum { MODULI = 7 };

/* Below this, no product of a layer's values overflows. */
static const double HUGE_VALUE = 1e9;

static bool is_moderate(double x)
{
    return x > 0 && x < HUGE_VALUE;
}

/* Whether a layer is so far within the conditions of materials.py that they need not be tried. */
static bool is_plainly_sound(const double layer[ROWS])
{
    bool elastic = (layer[THICKNESS] == 0 || is_moderate(layer[THICKNESS])) && layer[VS] >= 0 &&
                   layer[VP] > 1.2 * layer[VS] && is_moderate(layer[VP]) &&
                   is_moderate(layer[DENSITY]);
    bool quality = layer[QP] > 0 && layer[QS] > 0 && fabs(layer[ETAP]) < 1 && fabs(layer[ETAS]) < 1;
    return elastic && quality && is_moderate(layer[FREFP]) && is_moderate(layer[FREFS]);
}

/* Thickness, density, and Love's A, C, F, L and N. */
static void write_moduli(const double layer[ROWS], double *out)
{
    double p = layer[VP] * layer[VP] * layer[DENSITY];
    double s = layer[VS] * layer[VS] * layer[DENSITY];
    double moduli[MODULI] = {layer[THICKNESS], layer[DENSITY], p, p, p - 2 * s, s, s};
    memcpy(out, moduli, sizeof moduli);
}

static PyObject *truth(bool value)
{
    return value ? Py_True : Py_False;
}

/* `table` holds `size` layers a row, in models of `layers`. */
static PyObject *fill(double *table, double *materials, size_t size, size_t layers)
{
    bool lossy = false;
    bool sound = true;
    size_t empty = 0;
    for (size_t i = layers - 1; i < size; i += layers) {
        table[THICKNESS * size + i] = 0;
    }
    for (size_t i = QP * size; i < (QS + 1) * size; i++) {
        table[i] = table[i] == 0 ? INFINITY : table[i];
        lossy = lossy || table[i] != INFINITY;
    }
    for (size_t i = 0; i < size; i++) {
        double layer[ROWS];
        for (size_t row = 0; row < ROWS; row++) {
            layer[row] = table[row * size + i];
        }
        sound = sound && is_plainly_sound(layer);
        empty += layer[THICKNESS] == 0;
        write_moduli(layer, materials + i * MODULI);
    }
    bool padded = empty > size / layers;
    return PyTuple_Pack(3, truth(lossy), truth(padded), truth(sound));
}

static bool holds(const Py_buffer *buffer, size_t size)
{
    bool placed = size == 0 || (uintptr_t)buffer->buf % sizeof(double) == 0;
    return placed && (size_t)buffer->len == size * sizeof(double);
}

static PyObject *settle(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer table, materials;
    Py_ssize_t layers;
    if (!PyArg_ParseTuple(arguments, "w*w*n", &table, &materials, &layers)) {
        return NULL;
    }
    size_t size = (size_t)table.len / sizeof(double) / ROWS;
    bool valid = layers > 0 && holds(&table, size * ROWS) && holds(&materials, size * MODULI);
    PyObject *result = valid ? fill(table.buf, materials.buf, size, (size_t)layers)
                             : PyErr_Format(PyExc_ValueError, "malformed table of layers");
    PyBuffer_Release(&table);
    PyBuffer_Release(&materials);
    return result;
}

static PyMethodDef methods[] = {
    {"settle", settle, METH_VARARGS,
     "Give half-spaces no thickness, turn a Q of 0 to infinity, and fill in the moduli. Return "
     "whether any Q is finite, any layer is empty, and all are plainly sound."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_moduli",
    .m_doc = "A table of layers to their isotropic moduli.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__moduli(void)
{
    return PyModule_Create(&definition);
}
