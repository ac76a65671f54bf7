/* A picture's pixels as weighted means of its cells, as in pictures/writers/resampling.py. */

#define CHANNELS 4 /* of 16 bits each, in a word */
#define WEIGHT_BITS 15
#define ROWS_AT_ONCE 4 /* of pixels; their channels together fill some vectors */

/* Along one axis, each pixel reads `span` cells from its first. Its weights add up to 2^15. */
typedef struct {
    const int64_t *firsts;  /* [pixel] */
    const int64_t *weights; /* [pixel][cell] */
    Py_ssize_t pixels, span;
} Weights;

typedef struct {
    const uint16_t *cells; /* [row][column][channel] */
    uint64_t *pixels;      /* [row][column] */
    Py_ssize_t columns;    /* of cells */
    Weights down, across;
} Means;

/* For one pixel along an axis: the weighted mean of its cells, which have `count` channels each.
 * Compilers turn the inner loops into vector instructions. */
static inline void mean_of_cells(const Weights *axis, Py_ssize_t pixel, const uint16_t *cells,
                                 Py_ssize_t count, uint32_t *restrict sums, uint16_t *restrict mean)
{
    const int64_t first = axis->firsts[pixel];
    const int64_t *weights = axis->weights + pixel * axis->span;
    for (Py_ssize_t i = 0; i < count; i++)
        sums[i] = 1u << (WEIGHT_BITS - 1); /* so that the mean is rounded to the nearest */
    for (Py_ssize_t step = 0; step < axis->span; step++) {
        const uint16_t *restrict cell = cells + (first + step) * count;
        const uint16_t weight = (uint16_t)weights[step];
#pragma GCC unroll 1 /* or it would unroll this loop, and vectorize the outer one */
        for (Py_ssize_t i = 0; i < count; i++)
            sums[i] += (uint32_t)weight * cell[i];
    }
    for (Py_ssize_t i = 0; i < count; i++)
        mean[i] = (uint16_t)(sums[i] >> WEIGHT_BITS);
}

/* Some rows of pixels. `line` and `sums` are [column][channel], `lines` [column][row][channel]. */
static void mean_rows(const Means *means, Py_ssize_t top, uint32_t *sums, uint16_t *line,
                      uint16_t *lines)
{
    const Py_ssize_t rows = smaller(ROWS_AT_ONCE, means->down.pixels - top);
    const Py_ssize_t width = means->across.pixels;
    const size_t word = sizeof *means->pixels;
    for (Py_ssize_t row = 0; row < rows; row++) {
        mean_of_cells(&means->down, top + row, means->cells, CHANNELS * means->columns, sums, line);
        for (Py_ssize_t column = 0; column < means->columns; column++)
            memcpy(lines + CHANNELS * (ROWS_AT_ONCE * column + row), line + CHANNELS * column,
                   word);
    }
    for (Py_ssize_t column = 0; column < width; column++) {
        uint32_t few_sums[ROWS_AT_ONCE * CHANNELS];
        uint16_t mean[ROWS_AT_ONCE * CHANNELS];
        mean_of_cells(&means->across, column, lines, ROWS_AT_ONCE * CHANNELS, few_sums, mean);
        for (Py_ssize_t row = 0; row < rows; row++)
            memcpy(means->pixels + (top + row) * width + column, mean + CHANNELS * row, word);
    }
}

/* Returns false if there is no memory. */
static bool weighted_means(const Means *means)
{
    const size_t channels = CHANNELS * means->columns;
    uint32_t *sums = calloc(channels, sizeof *sums);
    uint16_t *line = calloc(channels, sizeof *line);
    uint16_t *lines = calloc(ROWS_AT_ONCE * channels, sizeof *lines);
    const bool has_memory = sums && line && lines;
    for (Py_ssize_t top = 0; has_memory && top < means->down.pixels; top += ROWS_AT_ONCE)
        mean_rows(means, top, sums, line, lines);
    free(sums);
    free(line);
    free(lines);
    return has_memory;
}
