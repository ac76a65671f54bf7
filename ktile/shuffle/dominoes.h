/* rows.to_planes: a tiling's dominoes, from the engine's last two states. */

#define WORD_BITS 64
enum { LOW, HIGH }; /* the planes, as in tiling/planes.py */

/* The arguments of rows.to_planes, and its result. */
typedef struct {
    const uint64_t *new_rows; /* [level][sample][color][span][parity] */
    const uint64_t *old_rows; /* the same, from one level lower */
    uint64_t *planes;         /* [sample][plane][color][level][word] */
    Py_ssize_t levels, samples, colors, spans, words, sites;
} LastStep;

typedef uint64_t Pair __attribute__((vector_size(16))); /* a span's even and odd words */

static inline Pair span_of(const uint64_t *row, Py_ssize_t span)
{
    return (Pair){row[2 * span + EVEN], row[2 * span + ODD]};
}

/* Interleave the low halves of the even and the odd word. rows.py has a picture. */
static inline uint64_t in_order_of_sites(Pair bits)
{
    bits &= 0x00000000ffffffffu;
    bits = (bits | bits << 16) & 0x0000ffff0000ffffu;
    bits = (bits | bits << 8) & 0x00ff00ff00ff00ffu;
    bits = (bits | bits << 4) & 0x0f0f0f0f0f0f0f0fu;
    bits = (bits | bits << 2) & 0x3333333333333333u;
    bits = (bits | bits << 1) & 0x5555555555555555u;
    return bits[EVEN] | bits[ODD] << 1;
}

/* One level of one color. */
static inline void row_to_planes(const LastStep *last, const uint64_t *new_row,
                                 const uint64_t *old_row, const uint64_t *old_below,
                                 uint64_t *const planes[2])
{
    for (size_t word = 0; word < (size_t)last->words; word++) {
        const Py_ssize_t span = word / 2;
        const Pair now = span_of(new_row, span);
        const uint64_t in_next_span = span + 1 < last->spans ? span_of(new_row, span + 1)[EVEN] : 0;
        const Pair at_next_site = {now[ODD], (now[EVEN] >> 1) | (in_next_span << 63)};
        const Pair particle = now ^ at_next_site;
        const Pair north = particle & (now ^ span_of(old_row, span));
        const Pair south = ~particle & (now ^ span_of(old_below, span));
        const Pair horizontal = north | south;

        const int first_slot = word % 2 * (WORD_BITS / 2);
        const Py_ssize_t sites_left = last->sites - WORD_BITS * word;
        const uint64_t wanted = UINT64_MAX >> (WORD_BITS - smaller(sites_left, WORD_BITS));
        planes[LOW][word] = in_order_of_sites((particle ^ horizontal) >> first_slot) & wanted;
        planes[HIGH][word] = in_order_of_sites(~horizontal >> first_slot) & wanted;
    }
}

static void to_planes(LastStep arguments)
{
    const LastStep *last = &arguments; /* a copy, which no store can change */
    const Py_ssize_t per_level = last->samples * last->colors * last->spans * 2;
    const Py_ssize_t per_plane = last->colors * last->levels * last->words;
    for (Py_ssize_t sample = 0; sample < last->samples; sample++) {
        uint64_t *low = last->planes + 2 * sample * per_plane;
        for (Py_ssize_t color = 0; color < last->colors; color++) {
            const Py_ssize_t first_word = (sample * last->colors + color) * last->spans * 2;
            for (Py_ssize_t level = 0; level < last->levels; level++) {
                const uint64_t *new_row = last->new_rows + level * per_level + first_word;
                const uint64_t *old_below = last->old_rows + level * per_level + first_word;
                uint64_t *const planes[] = {low, low + per_plane};
                row_to_planes(last, new_row, old_below + per_level, old_below, planes);
                low += last->words;
            }
        }
    }
}
