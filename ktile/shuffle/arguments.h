/* Reading the arrays that Python passes, and checking that the work stays inside them. */

enum {
    ROWS, HALO, KEYS, B_FACTORS, C_FACTORS, T_FACTORS, /* of every job */
    PERIOD_ODDS, CLASSES,                              /* of a period */
    VALUES, POWERS,                                    /* of a table */
    NEW_ROWS, OLD_ROWS, NEW_PLANES,                    /* of a last step */
    PLANES, GRID,                                      /* of a layout */
    CELLS, FIRST_ROWS, ROW_WEIGHTS,                    /* of weighted means */
    FIRST_COLUMNS, COLUMN_WEIGHTS, PIXELS,
    ARRAY_COUNT
};

static const struct {
    int dimensions;
    bool has_pairs; /* its last axis has the length 2 */
    int flags;
    bool may_be_by_sample; /* it may have one more axis in front */
    bool has_bytes;        /* and not words */
} expected[ARRAY_COUNT] = {
    [ROWS] = {5, true, PyBUF_WRITABLE},
    [HALO] = {5, true, PyBUF_WRITABLE},
    [KEYS] = {1, false, 0},
    [B_FACTORS] = {2, true, 0, .may_be_by_sample = true},
    [C_FACTORS] = {2, true, 0, .may_be_by_sample = true},
    [T_FACTORS] = {2, true, 0},
    [PERIOD_ODDS] = {4, true, 0},
    [CLASSES] = {3, true, 0},
    [VALUES] = {2, false, PyBUF_WRITABLE},
    [POWERS] = {2, false, PyBUF_WRITABLE},
    [NEW_ROWS] = {5, true, 0},
    [OLD_ROWS] = {5, true, 0},
    [NEW_PLANES] = {5, false, PyBUF_WRITABLE},
    [PLANES] = {4, false, 0},
    [GRID] = {3, false, PyBUF_WRITABLE, .has_bytes = true},
    [CELLS] = {2, false, 0},
    [FIRST_ROWS] = {1, false, 0},
    [ROW_WEIGHTS] = {2, false, 0},
    [FIRST_COLUMNS] = {1, false, 0},
    [COLUMN_WEIGHTS] = {2, false, 0},
    [PIXELS] = {2, false, PyBUF_WRITABLE},
};

/* Get at an array's memory, or set an exception and return false. */
static bool open_array(PyObject *array, Py_buffer *view, int which)
{
    if (PyObject_GetBuffer(array, view, expected[which].flags | PyBUF_C_CONTIGUOUS) < 0)
        return false;
    int dimensions = expected[which].dimensions;
    if (expected[which].may_be_by_sample && view->ndim > dimensions)
        dimensions++;
    const int size = expected[which].has_bytes ? 1 : 8;
    bool has_items = view->itemsize == size && view->len > 0 && (uintptr_t)view->buf % size == 0;
    bool has_dimensions = view->ndim == dimensions;
    if (has_items && has_dimensions)
        if (!expected[which].has_pairs || view->shape[dimensions - 1] == 2)
            return true;
    PyErr_Format(PyExc_ValueError, "expected aligned %s in %d dimensions",
                 expected[which].has_bytes ? "bytes" : "words", dimensions);
    return false;
}

/* The views of absent arrays stay empty. Close them all afterwards, even if this fails. */
static bool open_arrays(PyObject *const *arrays, Py_buffer *views)
{
    for (int which = 0; which < ARRAY_COUNT; which++) {
        bool is_absent = !arrays[which] || (which == POWERS && arrays[which] == Py_None);
        if (!is_absent && !open_array(arrays[which], &views[which], which))
            return false;
    }
    return true;
}

static void close_arrays(Py_buffer *views)
{
    for (int which = 0; which < ARRAY_COUNT; which++)
        if (views[which].obj)
            PyBuffer_Release(&views[which]);
}

/* b or c, from an array [index - 1] or [sample][index - 1]. */
static Factors by_diagonal(const Py_buffer *view)
{
    const bool is_shared = view->ndim == expected[B_FACTORS].dimensions;
    const Py_ssize_t count = view->shape[is_shared ? 0 : 1];
    return (Factors){view->buf, count, is_shared ? 0 : count};
}

/* Each of the following fills a structure. It returns why the work would reach outside the arrays,
 * or NULL if it would not. */

static const char *read_table(Table *table, const Py_buffer *views, Py_ssize_t highest_rank)
{
    const Py_buffer *values = &views[VALUES], *powers = &views[POWERS];
    *table = (Table){values->buf, powers->buf, .final_rank = values->shape[1]};
    if (values->shape[0] != 2 * table->final_rank - 1)
        return "the table has the wrong shape";
    if (powers->buf && powers->len != values->len)
        return "the powers do not match the table";
    return highest_rank <= table->final_rank ? NULL : "the rank is out of the table's range";
}

static const char *read_descent(Descent *descent, const Py_buffer *views)
{
    const char *fault = read_table(&descent->table, views, descent->rank);
    if (fault)
        return fault;
    if (descent->steps < 0 || descent->steps >= descent->rank)
        return "the rank is out of range";
    if (descent->start < 0 || descent->start > descent->stop)
        return "the level is out of range";
    return descent->stop <= descent->table.final_rank ? NULL : "the level is out of range";
}

static const char *read_period(Job *job, const Py_buffer *views)
{
    const Py_buffer *odds = &views[PERIOD_ODDS], *classes = &views[CLASSES];
    job->period = (Period){
        .odds = odds->buf,
        .classes = classes->buf,
        .p = odds->shape[1],
        .q = odds->shape[2],
        .bits = classes->shape[1],
    };
    int bits_needed = 1;
    while (bits_needed < MAX_EXPONENT_BITS && job->period.q > 1 << bits_needed)
        bits_needed++;
    if (job->period.q > MAX_COLORS || job->period.bits != bits_needed)
        return "the period has the wrong shape";
    if (odds->shape[0] < job->rank + job->steps || classes->shape[0] < job->spans)
        return "the period does not match the rows";
    return NULL;
}

static const char *read_job(Job *job, const Py_buffer *views, Py_ssize_t below, Py_ssize_t rank)
{
    *job = (Job){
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
        .b = by_diagonal(&views[B_FACTORS]),
        .c = by_diagonal(&views[C_FACTORS]),
        .t = {views[T_FACTORS].buf, views[T_FACTORS].shape[0], 0},
    };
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
    if (job->b.per_sample && views[B_FACTORS].shape[0] != job->samples)
        return "the weights b do not match the rows";
    if (job->c.per_sample && views[C_FACTORS].shape[0] != job->samples)
        return "the weights c do not match the rows";

    const Py_ssize_t last_rank = job->rank + job->steps;
    bool b_fits = job->b.count == 1 || job->b.count >= last_rank;
    bool c_fits = job->c.count == 1 || job->c.count >= last_rank;
    bool t_fits = job->t.count == 1 || job->t.count == job->colors;
    if (!(b_fits && c_fits && t_fits))
        return "the weights have the wrong length";

    const bool has_table = views[VALUES].buf, has_period = views[PERIOD_ODDS].buf;
    if ((has_table || has_period) && job->t.count > 1)
        return "domino weights do not match interacting colors";
    if (has_table)
        return read_table(&job->table, views, last_rank);
    return has_period ? read_period(job, views) : NULL;
}

static const char *read_last_step(LastStep *last, const Py_buffer *views, Py_ssize_t sites)
{
    const Py_buffer *rows = &views[NEW_ROWS], *old = &views[OLD_ROWS], *planes = &views[NEW_PLANES];
    *last = (LastStep){
        .new_rows = rows->buf,
        .old_rows = old->buf,
        .planes = planes->buf,
        .levels = rows->shape[0],
        .samples = rows->shape[1],
        .colors = rows->shape[2],
        .spans = rows->shape[3],
        .words = planes->shape[4],
        .sites = sites,
    };
    const Py_ssize_t old_shape[] = {last->levels + 1, last->samples, last->colors, last->spans, 2};
    const Py_ssize_t plane_shape[] = {last->samples, 2, last->colors, last->levels, last->words};
    if (memcmp(old->shape, old_shape, sizeof old_shape) != 0)
        return "the old rows do not match the new";
    if (memcmp(planes->shape, plane_shape, sizeof plane_shape) != 0)
        return "the planes do not match the rows";
    if (sites < 1 || last->words != (sites - 1) / WORD_BITS + 1 || last->words > 2 * last->spans)
        return "the sites are out of range";
    return NULL;
}

static const char *read_layout(Layout *layout, const Py_buffer *views)
{
    const Py_buffer *planes = &views[PLANES], *grid = &views[GRID];
    layout->planes = planes->buf;
    layout->layers = planes->shape[1];
    layout->levels = planes->shape[2];
    layout->words = planes->shape[3];
    layout->grid = grid->buf;
    if (planes->shape[0] != 2 || grid->shape[0] != layout->layers)
        return "the planes do not match the grid";

    const Window window = layout->window;
    const Py_ssize_t farthest = 8 * MAX_RANK; /* beyond every window, and far from overflow */
    const Py_ssize_t numbers[] = {layout->rank, layout->first_level, layout->first_word,
                                  window.left,  window.bottom,       window.right, window.top};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        if (numbers[i] < -farthest || numbers[i] > farthest)
            return "a coordinate is out of range";
    const Py_ssize_t height = window.top - window.bottom, width = window.right - window.left;
    if (grid->shape[1] != height || grid->shape[2] != width)
        return "the window does not match the grid";
    return NULL;
}

static const char *read_weights(Weights *axis, const Py_buffer *firsts, const Py_buffer *weights,
                                Py_ssize_t cells, Py_ssize_t pixels)
{
    *axis = (Weights){firsts->buf, weights->buf, pixels, .span = weights->shape[1]};
    if (firsts->shape[0] != pixels || weights->shape[0] != pixels)
        return "the weights do not match the pixels";
    for (Py_ssize_t pixel = 0; pixel < pixels; pixel++)
        if (axis->firsts[pixel] < 0 || axis->firsts[pixel] > cells - axis->span)
            return "a pixel's cells are out of range";
    return NULL;
}

static const char *read_means(Means *means, const Py_buffer *views)
{
    const Py_buffer *cells = &views[CELLS], *pixels = &views[PIXELS];
    *means = (Means){.cells = cells->buf, .pixels = pixels->buf, .columns = cells->shape[1]};
    const char *fault = read_weights(&means->down, &views[FIRST_ROWS], &views[ROW_WEIGHTS],
                                     cells->shape[0], pixels->shape[0]);
    if (fault)
        return fault;
    return read_weights(&means->across, &views[FIRST_COLUMNS], &views[COLUMN_WEIGHTS],
                        cells->shape[1], pixels->shape[1]);
}
