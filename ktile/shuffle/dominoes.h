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

/* Move bit i of the low half to bit 2 i. rows.py has a picture. */
static inline uint64_t spread(uint64_t bits)
{
    bits &= 0x00000000ffffffffu;
    bits = (bits | bits << 16) & 0x0000ffff0000ffffu;
    bits = (bits | bits << 8) & 0x00ff00ff00ff00ffu;
    bits = (bits | bits << 4) & 0x0f0f0f0f0f0f0f0fu;
    bits = (bits | bits << 2) & 0x3333333333333333u;
    return (bits | bits << 1) & 0x5555555555555555u;
}

/* One level of one color. */
static inline void row_to_planes(const LastStep *last, const uint64_t *new_row,
                                 const uint64_t *old_row, const uint64_t *old_below,
                                 uint64_t *const planes[2])
{
    for (Py_ssize_t word = 0; word < last->words; word++) {
        const Py_ssize_t span = word / 2;
        const uint64_t *now = &new_row[2 * span];
        const uint64_t in_next_span = span + 1 < last->spans ? now[2 + EVEN] : 0;
        const uint64_t at_next_site[] = {now[ODD], (now[EVEN] >> 1) | (in_next_span << 63)};

        uint64_t low = 0, high = 0;
        for (int parity = EVEN; parity <= ODD; parity++) {
            const uint64_t particle = now[parity] ^ at_next_site[parity];
            const uint64_t north = particle & (now[parity] ^ old_row[2 * span + parity]);
            const uint64_t south = ~particle & (now[parity] ^ old_below[2 * span + parity]);
            const uint64_t horizontal = north | south;
            const int first_slot = word % 2 * (WORD_BITS / 2);
            low |= spread((particle ^ horizontal) >> first_slot) << parity;
            high |= spread(~horizontal >> first_slot) << parity;
        }
        const Py_ssize_t sites_left = last->sites - WORD_BITS * word;
        const uint64_t wanted = UINT64_MAX >> (WORD_BITS - smaller(sites_left, WORD_BITS));
        planes[LOW][word] = low & wanted;
        planes[HIGH][word] = high & wanted;
    }
}

static void to_planes(const LastStep *last)
{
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
