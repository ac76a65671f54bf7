/* The compiled form of twin.py, which is its specification.
 *
 * This file picks an instruction set, and arguments.h checks the arguments. The shuffle is compiled
 * once for each set, from headers that each build on those before:
 *
 *     vector.h    the vector types, and the few operations that C has no sign for
 *     chances.h   the digits of the coins' chances, as in stream.py
 *     coins.h     tossing, as in coins.py
 *     renewal.h   the general route's table of odds, as in odds.py
 *     singly.h    tossing with those odds
 *     step.h      one step of a few levels, as in twin.py
 *     weighted.h  the same with domino weights
 *     frozen.h    the spans that those levels may skip
 *     band.h      many steps of all levels, in an order that suits the cache
 *
 * Two more headers read the result. They only move bits, and one copy serves every set:
 *
 *     dominoes.h  from the rows to a tiling's planes, as in rows.py
 *     grid.h      from those to its grid of squares, as in tiling/planes.py
 *
 * means.h shrinks a picture, as in pictures/writers/resampling.py.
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
    Py_ssize_t per_sample; /* from one sample's values to the next one's; 0 if they are shared */
} Factors;

/* As stream.Period. Without one, `odds` is NULL. */
typedef struct {
    const Factor *odds;      /* [rank - 1][(level - 1) mod p][class] */
    const uint64_t *classes; /* [span][bit][parity] */
    Py_ssize_t p, q, bits;
} Period;

/* As OddsTable. Without one, `values` is NULL, and in a plain one `powers` is. */
typedef struct {
    double *values;
    uint64_t *powers; /* signed, and summed modulo 2^64 */
    Py_ssize_t final_rank;
} Table;

/* The arguments of odds.descend. */
typedef struct {
    Table table;
    Py_ssize_t start, stop, rank, steps;
} Descent;

/* The arguments of twin.advance. */
typedef struct {
    uint64_t *rows; /* [level][sample][color][span][parity] */
    uint64_t *halo; /* [step][sample][color][span][parity] */
    Py_ssize_t levels, steps, samples, colors, spans;
    Py_ssize_t below, rank;
    const uint64_t *keys; /* [sample] */
    Factors b, c, t;
    Period period;
    Table table;
} Job;

static inline Py_ssize_t smaller(Py_ssize_t a, Py_ssize_t b)
{
    return a < b ? a : b;
}

static inline Py_ssize_t larger(Py_ssize_t a, Py_ssize_t b)
{
    return a > b ? a : b;
}

static inline uint64_t bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static inline double double_of(uint64_t bits)
{
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

/* Where the odds of a rank's cell (level, v) stand, counted from the table's start. */
static inline Py_ssize_t place_of(const Table *table, Py_ssize_t rank, Py_ssize_t level,
                                  Py_ssize_t v)
{
    const Py_ssize_t ranks_down = table->final_rank - rank;
    return (ranks_down + 2 * (level - 1)) * table->final_rank + ranks_down / 2 + v - 1;
}

/* The words from one level of the rows to the next, and from one step of the halo to the next. */
static inline Py_ssize_t words_per_level(const Job *job)
{
    return job->samples * job->colors * job->spans * 2;
}

/* How many chances a level has in one step: one for each exponent of t, or for each class. */
static inline int exponent_count(const Job *job)
{
    return (int)(job->period.odds ? job->period.q : job->t.count);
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
    bool (*descend)(const Descent *, int64_t *order);
} InstructionSet;

/* Those that this processor runs, the fastest first. */
static InstructionSet sets[3];
static int set_count;

static void find_sets(void)
{
    set_count = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
        sets[set_count++] = (InstructionSet){"avx512", advance_avx512, descend_avx512};
    if (__builtin_cpu_supports("avx2"))
        sets[set_count++] = (InstructionSet){"avx2", advance_avx2, descend_avx2};
#endif
#if defined(__aarch64__)
    sets[set_count++] = (InstructionSet){"neon", advance_neon, descend_neon};
#endif
    sets[set_count++] = (InstructionSet){"portable", advance_portable, descend_portable};
}

/* Sets an exception if there is none. */
static const InstructionSet *set_named(const char *name)
{
    for (int i = 0; i < set_count; i++)
        if (strcmp(sets[i].name, name) == 0)
            return &sets[i];
    PyErr_Format(PyExc_ValueError, "this processor does not run %s", name);
    return NULL;
}

#include "dominoes.h"
#include "grid.h"
#include "means.h"

#include "arguments.h"

static PyObject *none(void)
{
    /* Not Py_RETURN_NONE: from Python 3.12 on it compiles to code that is wrong under 3.11. */
    return Py_BuildValue("");
}

/* Do the job in these arrays, or set an exception and return NULL. */
static PyObject *run_job(const InstructionSet *set, const Py_buffer *views, Py_ssize_t below,
                         Py_ssize_t rank)
{
    Job job;
    const char *fault = read_job(&job, views, below, rank);
    if (fault)
        return PyErr_Format(PyExc_ValueError, "%s", fault);
    bool had_memory;
    Py_BEGIN_ALLOW_THREADS
    had_memory = set->advance(&job);
    Py_END_ALLOW_THREADS
    return had_memory ? none() : PyErr_NoMemory();
}

static PyObject *python_advance(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const char *name;
    PyObject *arrays[ARRAY_COUNT] = {NULL}, *period, *table;
    Py_ssize_t below, rank;
    if (!PyArg_ParseTuple(arguments, "sOOnn(OOOOOO)", &name, &arrays[ROWS], &arrays[HALO], &below,
                          &rank, &arrays[KEYS], &arrays[B_FACTORS], &arrays[C_FACTORS],
                          &arrays[T_FACTORS], &period, &table))
        return NULL;
    const InstructionSet *set = set_named(name);
    if (!set)
        return NULL;
    if (period != Py_None && !PyArg_Parse(period, "(OO)", &arrays[PERIOD_ODDS], &arrays[CLASSES]))
        return NULL;
    if (table != Py_None && !PyArg_Parse(table, "(OO)", &arrays[VALUES], &arrays[POWERS]))
        return NULL;

    Py_buffer views[ARRAY_COUNT] = {{0}};
    PyObject *result = open_arrays(arrays, views) ? run_job(set, views, below, rank) : NULL;
    close_arrays(views);
    return result;
}

static PyObject *run_descent(const InstructionSet *set, const Py_buffer *views, Descent *descent)
{
    const char *fault = read_descent(descent, views);
    if (fault)
        return PyErr_Format(PyExc_ValueError, "%s", fault);
    bool is_in_range;
    int64_t order = 0;
    Py_BEGIN_ALLOW_THREADS
    is_in_range = set->descend(descent, &order);
    Py_END_ALLOW_THREADS
    return is_in_range ? PyLong_FromLongLong(order) : none();
}

static PyObject *python_descend(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const char *name;
    PyObject *arrays[ARRAY_COUNT] = {NULL};
    Descent descent;
    if (!PyArg_ParseTuple(arguments, "s(OO)nnnn", &name, &arrays[VALUES], &arrays[POWERS],
                          &descent.start, &descent.stop, &descent.rank, &descent.steps))
        return NULL;
    const InstructionSet *set = set_named(name);
    if (!set)
        return NULL;

    Py_buffer views[ARRAY_COUNT] = {{0}};
    PyObject *result = open_arrays(arrays, views) ? run_descent(set, views, &descent) : NULL;
    close_arrays(views);
    return result;
}

static PyObject *run_to_planes(const Py_buffer *views, Py_ssize_t sites)
{
    LastStep last;
    const char *fault = read_last_step(&last, views, sites);
    if (fault)
        return PyErr_Format(PyExc_ValueError, "%s", fault);
    Py_BEGIN_ALLOW_THREADS
    to_planes(last);
    Py_END_ALLOW_THREADS
    return none();
}

static PyObject *python_to_planes(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    PyObject *arrays[ARRAY_COUNT] = {NULL};
    Py_ssize_t sites;
    if (!PyArg_ParseTuple(arguments, "OOnO", &arrays[NEW_ROWS], &arrays[OLD_ROWS], &sites,
                          &arrays[NEW_PLANES]))
        return NULL;

    Py_buffer views[ARRAY_COUNT] = {{0}};
    PyObject *result = open_arrays(arrays, views) ? run_to_planes(views, sites) : NULL;
    close_arrays(views);
    return result;
}

static PyObject *run_layout(const Py_buffer *views, Layout *layout)
{
    const char *fault = read_layout(layout, views);
    if (fault)
        return PyErr_Format(PyExc_ValueError, "%s", fault);
    Py_BEGIN_ALLOW_THREADS
    lay_dominoes(layout);
    Py_END_ALLOW_THREADS
    return none();
}

static PyObject *python_lay_dominoes(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    PyObject *arrays[ARRAY_COUNT] = {NULL};
    Layout layout;
    Window *window = &layout.window;
    if (!PyArg_ParseTuple(arguments, "Onnn(nnnn)Op", &arrays[PLANES], &layout.rank,
                          &layout.first_level, &layout.first_word, &window->left, &window->bottom,
                          &window->right, &window->top, &arrays[GRID], &layout.with_gray))
        return NULL;

    Py_buffer views[ARRAY_COUNT] = {{0}};
    PyObject *result = open_arrays(arrays, views) ? run_layout(views, &layout) : NULL;
    close_arrays(views);
    return result;
}

static PyObject *run_means(const Py_buffer *views)
{
    Means means;
    const char *fault = read_means(&means, views);
    if (fault)
        return PyErr_Format(PyExc_ValueError, "%s", fault);
    bool had_memory;
    Py_BEGIN_ALLOW_THREADS
    had_memory = weighted_means(&means);
    Py_END_ALLOW_THREADS
    return had_memory ? none() : PyErr_NoMemory();
}

static PyObject *python_weighted_means(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    PyObject *arrays[ARRAY_COUNT] = {NULL};
    if (!PyArg_ParseTuple(arguments, "O(OO)(OO)O", &arrays[CELLS], &arrays[FIRST_ROWS],
                          &arrays[ROW_WEIGHTS], &arrays[FIRST_COLUMNS], &arrays[COLUMN_WEIGHTS],
                          &arrays[PIXELS]))
        return NULL;

    Py_buffer views[ARRAY_COUNT] = {{0}};
    PyObject *result = open_arrays(arrays, views) ? run_means(views) : NULL;
    close_arrays(views);
    return result;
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
    {"descend", python_descend, METH_VARARGS, "odds.descend, after an instruction set's name."},
    {"to_planes", python_to_planes, METH_VARARGS, "rows.to_planes, into its last argument."},
    {"lay_dominoes", python_lay_dominoes, METH_VARARGS, "The loops of planes.lay_dominoes."},
    {"weighted_means", python_weighted_means, METH_VARARGS, "resampling.means_by_numpy."},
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
