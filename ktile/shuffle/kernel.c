/* The compiled form of twin.py, which is its specification.
 *
 * This file checks the arguments and picks an instruction set. The shuffle is compiled once for
 * each set, from headers that each build on the one before:
 *
 *     vector.h    the vector types, and the few operations that C has no sign for
 *     chances.h   the digits of the coins' chances, as in stream.py
 *     coins.h     tossing, as in coins.py
 *     step.h      one step of a few levels, as in twin.py
 *     frozen.h    the spans that those levels may skip
 *     band.h      many steps of all levels, in an order that suits the cache
 */

#include <pyconfig.h>
#ifndef Py_GIL_DISABLED /* free-threaded Python has no limited API */
#define Py_LIMITED_API 0x030b0000
#endif
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MAX_RANK 262143
#define MAX_COLORS 64
#define MAX_EXPONENT_BITS 6 /* the exponents of t are below MAX_COLORS */

/* As in rows.py. */
#define BAND 8
#define SPAN_SITES 128
enum { EVEN, ODD };

/* As in stream.py. */
#define GAMMA 0x9e3779b97f4a7c15u
#define PER_SPAN GAMMA
#define PER_COLOR (2049 * PER_SPAN)
#define PER_LEVEL (65 * PER_COLOR)
#define PER_RANK (262145 * PER_LEVEL)
#define PER_ROUND (262145 * PER_RANK)
#define FIRST_BYTE_ROUND 3
#define FIRST_TIE_ROUND 11

/* A factor of the odds, as in stream.Coins. */
typedef struct {
    uint64_t mantissa; /* the bits of a double */
    uint64_t power;    /* of two; signed, and summed modulo 2^64 */
} Factor;

typedef struct {
    const Factor *values;
    Py_ssize_t count;
} Factors;

/* The arguments of twin.advance. */
typedef struct {
    uint64_t *rows; /* [level][sample][color][span][parity] */
    uint64_t *halo; /* [step][sample][color][span][parity] */
    Py_ssize_t levels, steps, samples, colors, spans;
    Py_ssize_t below, rank;
    const uint64_t *keys; /* [sample] */
    Factors b, c, t;
} Job;

static inline Py_ssize_t smaller(Py_ssize_t a, Py_ssize_t b)
{
    return a < b ? a : b;
}

/* The words from one level of the rows to the next, and from one step of the halo to the next. */
static inline Py_ssize_t words_per_level(const Job *job)
{
    return job->samples * job->colors * job->spans * 2;
}

/* How many of the job's spans reach into the diamond of `rank`. */
static inline Py_ssize_t spans_at(const Job *job, Py_ssize_t rank)
{
    return smaller(rank / SPAN_SITES + 1, job->spans);
}

/* To add an instruction set, name it here and in find_sets, and give it its lines in vector.h. */

#if defined(__x86_64__)
#include <immintrin.h>

#define SET avx512
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw")))
#include "band.h"

#define SET avx2
#define LANES 4
#define TARGET __attribute__((target("avx2")))
#include "band.h"
#endif

#if defined(__aarch64__)
#include <arm_neon.h>

#define SET neon
#define LANES 2
#define TARGET /* every arm64 processor has it */
#include "band.h"
#endif

#define SET portable
#define LANES 1
#define TARGET
#include "band.h"

typedef struct {
    const char *name;
    bool (*advance)(const Job *);
} InstructionSet;

/* Those that this processor runs, the fastest first. */
static InstructionSet sets[3];
static int set_count;

static void find_sets(void)
{
    set_count = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
        sets[set_count++] = (InstructionSet){"avx512", advance_avx512};
    if (__builtin_cpu_supports("avx2"))
        sets[set_count++] = (InstructionSet){"avx2", advance_avx2};
#endif
#if defined(__aarch64__)
    sets[set_count++] = (InstructionSet){"neon", advance_neon};
#endif
    sets[set_count++] = (InstructionSet){"portable", advance_portable};
}

static const InstructionSet *set_named(const char *name)
{
    for (int i = 0; i < set_count; i++)
        if (strcmp(sets[i].name, name) == 0)
            return &sets[i];
    return NULL;
}

/* The arrays among the arguments. */
enum { ROWS, HALO, KEYS, B_FACTORS, C_FACTORS, T_FACTORS, ARRAY_COUNT };

static const struct {
    int dimensions;
    int flags;
} expected[ARRAY_COUNT] = {
    [ROWS] = {5, PyBUF_WRITABLE},
    [HALO] = {5, PyBUF_WRITABLE},
    [KEYS] = {1, 0},
    [B_FACTORS] = {2, 0},
    [C_FACTORS] = {2, 0},
    [T_FACTORS] = {2, 0},
};

/* Get at an array's memory, or set an exception and return false. */
static bool open_array(PyObject *array, Py_buffer *view, int which)
{
    const int dimensions = expected[which].dimensions;
    if (PyObject_GetBuffer(array, view, expected[which].flags | PyBUF_C_CONTIGUOUS) < 0)
        return false;
    bool has_words = view->itemsize == 8 && view->len > 0 && (uintptr_t)view->buf % 8 == 0;
    bool has_dimensions = view->ndim == dimensions;
    if (has_words && has_dimensions && (which == KEYS || view->shape[dimensions - 1] == 2))
        return true;
    PyBuffer_Release(view);
    PyErr_Format(PyExc_ValueError, "expected aligned words in %d dimensions", dimensions);
    return false;
}

/* Why the job would reach outside its arrays, or NULL if it would not. */
static const char *fault(const Job *job, const Py_buffer *views)
{
    if (job->rank < 0 || job->rank > MAX_RANK - job->steps)
        return "the rank is out of range";
    if (job->below < 0 || job->below > MAX_RANK)
        return "the level is out of range";
    if (job->colors > MAX_COLORS || job->levels % BAND != 0)
        return "the rows have the wrong shape";
    for (int axis = 1; axis < expected[ROWS].dimensions; axis++)
        if (views[HALO].shape[axis] != views[ROWS].shape[axis])
            return "the halo does not match the rows";
    if (views[KEYS].shape[0] != job->samples)
        return "the keys do not match the rows";

    const Py_ssize_t last_rank = job->rank + job->steps;
    bool b_fits = job->b.count == 1 || job->b.count >= last_rank;
    bool c_fits = job->c.count == 1 || job->c.count >= last_rank;
    bool t_fits = job->t.count == 1 || job->t.count == job->colors;
    return b_fits && c_fits && t_fits ? NULL : "the weights have the wrong length";
}

/* Do the job in these arrays, or set an exception and return false. */
static bool run_job(const InstructionSet *set, const Py_buffer *views, Py_ssize_t below,
                    Py_ssize_t rank)
{
    const Job job = {
        .rows = views[ROWS].buf,
        .halo = views[HALO].buf,
        .levels = views[ROWS].shape[0],
        .steps = views[HALO].shape[0],
        .samples = views[ROWS].shape[1],
        .colors = views[ROWS].shape[2],
        .spans = views[ROWS].shape[3],
        .below = below,
        .rank = rank,
        .keys = views[KEYS].buf,
        .b = {views[B_FACTORS].buf, views[B_FACTORS].shape[0]},
        .c = {views[C_FACTORS].buf, views[C_FACTORS].shape[0]},
        .t = {views[T_FACTORS].buf, views[T_FACTORS].shape[0]},
    };
    const char *reason = fault(&job, views);
    if (reason) {
        PyErr_SetString(PyExc_ValueError, reason);
        return false;
    }
    bool had_memory;
    Py_BEGIN_ALLOW_THREADS
    had_memory = set->advance(&job);
    Py_END_ALLOW_THREADS
    if (!had_memory)
        PyErr_NoMemory();
    return had_memory;
}

static PyObject *python_advance(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const char *name;
    PyObject *arrays[ARRAY_COUNT];
    Py_ssize_t below, rank;
    if (!PyArg_ParseTuple(arguments, "sOOnn(OOOO)", &name, &arrays[ROWS], &arrays[HALO], &below,
                          &rank, &arrays[KEYS], &arrays[B_FACTORS], &arrays[C_FACTORS],
                          &arrays[T_FACTORS]))
        return NULL;
    const InstructionSet *set = set_named(name);
    if (!set)
        return PyErr_Format(PyExc_ValueError, "this processor does not run %s", name);

    Py_buffer views[ARRAY_COUNT];
    int opened = 0;
    while (opened < ARRAY_COUNT && open_array(arrays[opened], &views[opened], opened))
        opened++;
    bool done = opened == ARRAY_COUNT && run_job(set, views, below, rank);
    for (int i = 0; i < opened; i++)
        PyBuffer_Release(&views[i]);
    /* Not Py_RETURN_NONE: from Python 3.12 on it compiles to code that is wrong under 3.11. */
    return done ? Py_BuildValue("") : NULL;
}

static PyObject *python_instruction_sets(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    PyObject *names = PyTuple_New(set_count);
    for (int i = 0; names && i < set_count; i++) {
        PyObject *name = PyUnicode_FromString(sets[i].name);
        if (!name || PyTuple_SetItem(names, i, name) < 0)
            Py_CLEAR(names);
    }
    return names;
}

static PyMethodDef methods[] = {
    {"advance", python_advance, METH_VARARGS, "twin.advance, after an instruction set's name."},
    {"instruction_sets", python_instruction_sets, METH_NOARGS, "Those that run, fastest first."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_kernel",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__kernel(void)
{
    find_sets();
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    /* Calls share nothing but the sets, which no longer change. */
    if (module && PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED) < 0)
        Py_CLEAR(module);
#endif
    return module;
}
