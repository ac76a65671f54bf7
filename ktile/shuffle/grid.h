/* planes.lay_dominoes: from a tiling's planes to its grid of squares.
 *
 * The planes run along diagonals, and the grid along rows. To write one square at a time would be
 * slow, so we turn a *block* of 64 rows at once:
 *
 *   1. Each diagonal that crosses the block gives two words, with the low and the high bits of its
 *      squares' types. Bit r belongs to row r.
 *   2. The words are dealt out by bytes, so that the bytes of neighbouring diagonals lie together.
 *   3. A row of the grid is then one bit out of each byte of a run, which vectors can pick.
 */

#define BLOCK_ROWS WORD_BITS
#define BLOCK_COLUMNS 512
#define VECTOR_BYTES 16 /* every instruction set has such vectors */
#define BLOCK_DIAGONALS (BLOCK_COLUMNS + BLOCK_ROWS + 2 * VECTOR_BYTES) /* with some to spare */
#define ONE_IN_EVERY_BYTE 0x0101010101010101u

typedef uint64_t Squares __attribute__((vector_size(VECTOR_BYTES))); /* a byte for each */

/* As diamond.Window. */
typedef struct {
    Py_ssize_t left, bottom, right, top;
} Window;

typedef struct {
    const uint64_t *planes; /* [plane][layer][level - first_level][word - first_word] */
    uint8_t *grid;          /* [layer][row][column] of the window, with row 0 on top */
    Py_ssize_t layers, levels, words;
    Py_ssize_t rank, first_level, first_word;
    Window window;
    int with_gray;
} Layout;

/* The two planes' bits for 64 squares of a diagonal. */
typedef struct {
    uint64_t low, high;
} Types;

/* Diagonals are counted downwards from the gray one above `top_level`, as a row meets them. */
typedef struct {
    Window window;
    Py_ssize_t top_level;
    uint64_t words[2][BLOCK_DIAGONALS];   /* [plane][diagonal] */
    uint8_t bytes[2][8][BLOCK_DIAGONALS]; /* [plane][row / 8][diagonal] */
} Block;

/* Zeros where the planes hold nothing. */
static inline Types word_of(const Layout *layout, Py_ssize_t layer, Py_ssize_t level,
                            Py_ssize_t word)
{
    level -= layout->first_level;
    word -= layout->first_word;
    if ((size_t)level >= (size_t)layout->levels || (size_t)word >= (size_t)layout->words)
        return (Types){0, 0};
    const uint64_t *low = &layout->planes[(layer * layout->levels + level) * layout->words + word];
    return (Types){low[0], low[layout->layers * layout->levels * layout->words]};
}

/* The 64 sites from `site` on, which may be negative. */
static inline Types from_site(const Layout *layout, Py_ssize_t layer, Py_ssize_t level,
                              Py_ssize_t site)
{
    const Py_ssize_t word = site >> 6; /* rounded down */
    const int skipped = site & 63;
    const Types first = word_of(layout, layer, level, word);
    const Types second = word_of(layout, layer, level, word + 1);
    /* The second word moves in two shifts, since C leaves one shift by 64 undefined. */
    return (Types){
        .low = (first.low >> skipped) | (second.low << 1 << (63 - skipped)),
        .high = (first.high >> skipped) | (second.high << 1 << (63 - skipped)),
    };
}

/* Step 1. A gray square is S, E or W if the white one to its left, above it or below it is so, and
 * else it is N. The first two lie on the level above its diagonal, and the third on that below.
 * Returns how many diagonals there are. */
static inline Py_ssize_t find_diagonals(Block *block, const Layout *layout, Py_ssize_t layer)
{
    const Py_ssize_t rank = layout->rank;
    const Window window = block->window;
    const Py_ssize_t highest = smaller(window.top - 1 - window.left + rank, 2 * rank);
    const Py_ssize_t lowest = larger(window.bottom - (window.right - 1) + rank, 0);
    const uint64_t wanted_on_gray = layout->with_gray ? UINT64_MAX : 0;
    block->top_level = highest / 2 + 1;

    Py_ssize_t count = 0;
    uint64_t south = 0, east = 0;
    for (Py_ssize_t level = block->top_level; level >= lowest / 2; level--) {
        const Py_ssize_t site = window.bottom + rank + 1 - level; /* in the block's row 0 */
        const Types below = from_site(layout, layer, level, site - 1);
        const Types above = from_site(layout, layer, level, site + 1);
        const Types white = {below.low >> 1 | above.low << 1, below.high >> 1 | above.high << 1};
        const uint64_t west = below.low & below.high;
        block->words[LOW][count] = (south | west) & wanted_on_gray;
        block->words[HIGH][count] = (east | west) & wanted_on_gray;
        block->words[LOW][count + 1] = white.low;
        block->words[HIGH][count + 1] = white.high;
        count += 2;
        south = white.low & ~white.high;
        east = above.high & ~above.low;
    }
    return count;
}

/* Step 2. The compiler does this with vectors, and at full speed if it need not stop inside one. */
static inline void deal_out_bytes(Block *block, Py_ssize_t count)
{
    const bool is_little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    const Py_ssize_t in_whole_vectors = (count + VECTOR_BYTES - 1) / VECTOR_BYTES * VECTOR_BYTES;
    for (int plane = LOW; plane <= HIGH; plane++) {
        const uint8_t *restrict in_words = (const uint8_t *)block->words[plane];
        uint8_t(*restrict dealt)[BLOCK_DIAGONALS] = block->bytes[plane];
        for (Py_ssize_t diagonal = 0; diagonal < in_whole_vectors; diagonal++)
            for (int byte = 0; byte < 8; byte++)
                dealt[is_little_endian ? byte : 7 - byte][diagonal] = in_words[8 * diagonal + byte];
    }
}

/* The diamond's row y has the squares with -half_width <= x < half_width. */
static inline Py_ssize_t half_width(Py_ssize_t rank, Py_ssize_t y)
{
    return y >= 0 ? rank - y : rank + y + 1;
}

static inline Squares squares_at(const uint8_t *bytes)
{
    Squares squares;
    memcpy(&squares, bytes, sizeof squares);
    return squares;
}

/* Step 3. The planes spell the type less 1. So we add 1, but not on a gray square that stays 0. */
static inline void write_rows(const Block *block, const Layout *layout, uint8_t *grid)
{
    static const uint8_t on_white[] = {0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0};
    const Window window = block->window, whole = layout->window;
    const Py_ssize_t rank = layout->rank;
    const Squares on_all = (Squares){0} + ONE_IN_EVERY_BYTE;
    const Squares on_gray = layout->with_gray ? on_all : (Squares){0};

    for (Py_ssize_t y = window.top - 1; y >= window.bottom; y--) {
        const Py_ssize_t left = larger(window.left, -half_width(rank, y));
        const Py_ssize_t count = smaller(window.right, half_width(rank, y)) - left;
        if (count <= 0)
            continue;
        const size_t row = y - window.bottom, diagonal = 2 * block->top_level - (y - left + rank);
        const uint8_t *lows = &block->bytes[LOW][row / 8][diagonal];
        const uint8_t *highs = &block->bytes[HIGH][row / 8][diagonal];
        uint8_t *squares = &grid[(whole.top - 1 - y) * (whole.right - whole.left)];
        squares += left - whole.left;

        for (Py_ssize_t next = 0; next < count; next += VECTOR_BYTES) {
            /* The last vector overlaps the one before, so as to end with the row. */
            const Py_ssize_t first = smaller(next, larger(count - VECTOR_BYTES, 0));
            const Squares low = (squares_at(&lows[first]) >> (row % 8)) & on_all;
            const Squares high = (squares_at(&highs[first]) >> (row % 8)) & on_all;
            const Squares ones = on_gray | squares_at(&on_white[(diagonal + first) % 2]);
            const Squares types = ones + low + high + high;
            if (count >= VECTOR_BYTES)
                memcpy(&squares[first], &types, VECTOR_BYTES);
            else /* from a copy, so that `types` can stay in a register in the usual case */
                memcpy(squares, &(Squares){types[0], types[1]}, count);
        }
    }
}

static void lay_dominoes(const Layout *layout)
{
    const Py_ssize_t rank = layout->rank;
    const Window whole = layout->window;
    const Py_ssize_t bottom = larger(whole.bottom, -rank), top = smaller(whole.top, rank);
    const Py_ssize_t per_layer = (whole.top - whole.bottom) * (whole.right - whole.left);
    Block block = {0};

    for (Py_ssize_t layer = 0; layer < layout->layers; layer++)
        for (Py_ssize_t y = bottom; y < top; y += BLOCK_ROWS) {
            const Py_ssize_t stop = smaller(y + BLOCK_ROWS, top);
            const Py_ssize_t widest_row = larger(y, smaller(stop - 1, 0));
            const Py_ssize_t left = larger(whole.left, -half_width(rank, widest_row));
            const Py_ssize_t right = smaller(whole.right, half_width(rank, widest_row));
            for (Py_ssize_t x = left; x < right; x += BLOCK_COLUMNS) {
                block.window = (Window){x, y, smaller(x + BLOCK_COLUMNS, right), stop};
                deal_out_bytes(&block, find_diagonals(&block, layout, layer));
                write_rows(&block, layout, layout->grid + layer * per_layer);
            }
        }
}
