/* The compiled form of twin.py, which is its specification.
 *
 * This file checks the arguments and picks an instruction set. The shuffle itself is in step.h
 * and coins.h, which are compiled once for each vector width. */

#define Py_LIMITED_API 0x030b0000
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MAX_COLORS 64
#define MAX_LANES 8

/* The stream, as in stream.py. */
#define GAMMA 0x9e3779b97f4a7c15u
#define MAX_RANK 262143
#define PER_COLOR (2049 * GAMMA)
#define PER_LEVEL (65 * PER_COLOR)
#define PER_RANK (262145 * PER_LEVEL)
#define PER_ROUND (262145 * PER_RANK)

typedef struct {
    uint64_t mantissa; /* the bits of a double */
    uint64_t exponent; /* signed, and summed modulo 2^64 */
} Weight;

typedef struct {
    uint64_t *rows; /* [level][color][span][parity] */
    uint64_t *halo; /* [step][color][span][parity] */
    const Weight *b, *c, *t;
    uint64_t key;
    Py_ssize_t below, rank, levels, steps, colors, spans, b_count, c_count, t_count;
} Job;

#define PASTE(name, set) name##_##set
#define JOIN(name, set) PASTE(name, set)
#define NAMED(name) JOIN(name, SET)

/* Each instruction set gives its width and four operations: whether any bit is set, the product
 * with a constant, the lanes rotated up by one, and a word put into lane 0. */

#if defined(__x86_64__)
#include <immintrin.h>

#define SET avx512
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw")))
#define ANY(v) (_mm512_test_epi64_mask((__m512i)(v), (__m512i)(v)) != 0)
#define TIMES(v, c) ((V)_mm512_mullo_epi64((__m512i)(v), _mm512_set1_epi64(c)))
#define ROTATE(v) ((V)_mm512_alignr_epi64((__m512i)(v), (__m512i)(v), 7))
#define ENTER(v, word) ((V)_mm512_mask_set1_epi64((__m512i)(v), 1, word))
#include "step.h"

#define SET avx2
#define LANES 4
#define TARGET __attribute__((target("avx2")))
#define ANY(v) (!_mm256_testz_si256((__m256i)(v), (__m256i)(v)))
#define LOW(v, c) ((V)_mm256_mul_epu32((__m256i)(v), _mm256_set1_epi64x(c)))
#define CROSS(v, c) _mm256_mullo_epi32((__m256i)(v), _mm256_set1_epi64x((c) << 32 | (c) >> 32))
#define TIMES(v, c) (LOW(v, c) + (((V)CROSS(v, c) + (V)_mm256_shuffle_epi32(CROSS(v, c), 0xb1)) << 32))
#define ROTATE(v) ((V)_mm256_permute4x64_epi64((__m256i)(v), 0x93))
#define ENTER(v, word) ((V)_mm256_blend_epi32((__m256i)(v), _mm256_set1_epi64x(word), 3))
#include "step.h"
#endif

#define SET portable
#define LANES 1
#define TARGET
#define ANY(v) ((v)[0] != 0)
#define TIMES(v, c) ((v) * (c))
#define ROTATE(v) (v)
#define ENTER(v, word) ((V){word})
#include "step.h"

/* Those that this processor runs, the fastest first. */
static struct {
    const char *name;
    int (*advance)(const Job *);
} sets[3];
static int set_count;

static int take(PyObject *object, Py_buffer *view, int ndim, int flags)
{
    if (PyObject_GetBuffer(object, view, flags | PyBUF_C_CONTIGUOUS) < 0)
        return 0;
    if (view->ndim == ndim && view->itemsize == 8 && view->shape[ndim - 1] == 2 && view->len > 0 &&
        (uintptr_t)view->buf % 8 == 0)
        return 1;
    PyBuffer_Release(view);
    PyErr_Format(PyExc_ValueError, "expected pairs of aligned words in %d dimensions", ndim);
    return 0;
}

static const char *fault(const Job *job, const Py_ssize_t *halo_shape)
{
    if (job->rank < 0 || job->rank > MAX_RANK - job->steps || job->below < 0 || job->below > MAX_RANK)
        return "the rank or the level is out of range";
    Py_ssize_t last = job->rank + job->steps;
    if (job->colors > MAX_COLORS || job->levels % MAX_LANES || job->spans <= last / 128)
        return "the rows have the wrong shape for this rank";
    if (halo_shape[1] != job->colors || halo_shape[2] != job->spans)
        return "the halo does not match the rows";
    if ((job->b_count != 1 && job->b_count < last) || (job->c_count != 1 && job->c_count < last) ||
        (job->t_count != 1 && job->t_count != job->colors))
        return "the weights have the wrong length";
    return NULL;
}

static PyObject *advance(PyObject *module, PyObject *args)
{
    const char *name, *error = NULL;
    PyObject *objects[5];
    Py_buffer views[5];
    Py_ssize_t below, rank;
    unsigned long long key;
    int taken = 0, set = 0, done = 0;

    (void)module;
    if (!PyArg_ParseTuple(args, "sOOnn(KOOO)", &name, objects, objects + 1, &below, &rank, &key,
                          objects + 2, objects + 3, objects + 4))
        return NULL;
    while (set < set_count && strcmp(sets[set].name, name))
        set++;
    if (set == set_count)
        return PyErr_Format(PyExc_ValueError, "this processor does not run %s", name);
    while (taken < 5 &&
           take(objects[taken], views + taken, taken < 2 ? 4 : 2, taken < 2 ? PyBUF_WRITABLE : 0))
        taken++;
    if (taken == 5) {
        Job job = {
            .rows = views[0].buf, .halo = views[1].buf, .key = key, .below = below, .rank = rank,
            .levels = views[0].shape[0], .colors = views[0].shape[1], .spans = views[0].shape[2],
            .steps = views[1].shape[0],
            .b = views[2].buf, .b_count = views[2].shape[0],
            .c = views[3].buf, .c_count = views[3].shape[0],
            .t = views[4].buf, .t_count = views[4].shape[0],
        };
        if ((error = fault(&job, views[1].shape))) {
            PyErr_SetString(PyExc_ValueError, error);
        } else {
            Py_BEGIN_ALLOW_THREADS
            done = sets[set].advance(&job);
            Py_END_ALLOW_THREADS
            if (!done)
                PyErr_NoMemory();
        }
    }
    while (taken--)
        PyBuffer_Release(views + taken);
    return done ? Py_BuildValue("") : NULL;
}

static PyObject *instruction_sets(PyObject *module, PyObject *unused)
{
    (void)module, (void)unused;
    const char *formats[] = {"()", "(s)", "(ss)", "(sss)"};
    return Py_BuildValue(formats[set_count], sets[0].name, sets[1].name, sets[2].name);
}

static PyMethodDef methods[] = {
    {"advance", advance, METH_VARARGS, "twin.advance, after the name of an instruction set."},
    {"instruction_sets", instruction_sets, METH_NOARGS, "Those that run here, the fastest first."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = methods};

#define OFFER(set) (sets[set_count].name = #set, sets[set_count++].advance = advance_##set)

PyMODINIT_FUNC PyInit__kernel(void)
{
    set_count = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
        OFFER(avx512);
    if (__builtin_cpu_supports("avx2"))
        OFFER(avx2);
#endif
    OFFER(portable);
    return PyModule_Create(&definition);
}
