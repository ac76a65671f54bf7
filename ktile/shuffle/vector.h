/* Vectors of LANES words, for the instruction set SET.
 *
 * The lanes hold neighbouring levels, the highest first.
 * C's operators work on these vectors lane by lane, and a comparison gives all ones where it holds.
 * Only the operations at the end of this file are written anew for each set. */

/* The headers are compiled once for each set, so each name in them gets the set's name appended. */
#define PASTE(name, set) name##_##set
#define EXPAND_AND_PASTE(name, set) PASTE(name, set)
#define NAMED(name) EXPAND_AND_PASTE(name, SET)

#define Words NAMED(Words)
#define Bytes NAMED(Bytes)
#define Doubles NAMED(Doubles)
#define Span NAMED(Span)
#define in_all_lanes NAMED(in_all_lanes)
#define level_in_lane NAMED(level_in_lane)
#define select_bits NAMED(select_bits)
#define any NAMED(any)
#define times NAMED(times)
#define level_below NAMED(level_below)

#define INLINE TARGET static inline __attribute__((always_inline))
#define SELDOM(condition) __builtin_expect(condition, false) /* a hint for laying out the code */

typedef uint64_t Words __attribute__((vector_size(8 * LANES)));
typedef uint8_t Bytes __attribute__((vector_size(8 * LANES)));
typedef double Doubles __attribute__((vector_size(8 * LANES)));

/* A bit for each site of one span, on each of a band's levels. */
typedef struct {
    Words even, odd;
} Span;

INLINE Words in_all_lanes(uint64_t word)
{
    return (Words){0} + word;
}

INLINE Py_ssize_t level_in_lane(Py_ssize_t lowest_level, int lane)
{
    return lowest_level + (LANES - 1 - lane);
}

/* The bits of `yes` where the mask is set, and those of `no` elsewhere. */
INLINE Words select_bits(Words mask, Words yes, Words no)
{
    return no ^ (mask & (yes ^ no));
}

/* any:          whether some bit is set
 * times:        each lane's product with a constant, modulo 2^64
 * level_below:  in each lane the next lane's word, and in the last lane one from the halo */

#if LANES == 8 /* AVX-512 */

INLINE bool any(Words v)
{
    return _mm512_test_epi64_mask((__m512i)v, (__m512i)v) != 0;
}

INLINE Words times(Words v, uint64_t factor)
{
    return (Words)_mm512_mullo_epi64((__m512i)v, _mm512_set1_epi64(factor));
}

INLINE Words level_below(const Words *words, uint64_t from_halo)
{
    return (Words)_mm512_alignr_epi64(_mm512_set1_epi64(from_halo), (__m512i)*words, 1);
}

#elif LANES == 4 /* AVX2 */

INLINE bool any(Words v)
{
    return !_mm256_testz_si256((__m256i)v, (__m256i)v);
}

/* AVX2 multiplies only halves of words: (a + 2^32 A)(f + 2^32 F) = a f + 2^32 (a F + A f). */
INLINE Words times(Words v, uint64_t factor)
{
    const uint64_t halves_swapped = (factor << 32) | (factor >> 32);
    __m256i low = _mm256_mul_epu32((__m256i)v, _mm256_set1_epi64x(factor));
    __m256i cross = _mm256_mullo_epi32((__m256i)v, _mm256_set1_epi64x(halves_swapped));
    __m256i cross_swapped = _mm256_shuffle_epi32(cross, _MM_SHUFFLE(2, 3, 0, 1));
    return (Words)low + (((Words)cross + (Words)cross_swapped) << 32);
}

/* Reading one word further is cheaper than moving the lanes. */
INLINE Words level_below(const Words *words, uint64_t from_halo)
{
    const __m256i next_lanes = _mm256_loadu_si256((const void *)((const uint64_t *)words + 1));
    const __m256i last_lane = _mm256_set1_epi64x(from_halo);
    return (Words)_mm256_blend_epi32(next_lanes, last_lane, 0xc0); /* halves 6 and 7 */
}

#elif LANES == 2 /* NEON */

INLINE bool any(Words v)
{
    uint32x4_t halves = (uint32x4_t)v;
    Words larger_halves = (Words)vpmaxq_u32(halves, halves); /* one of each word, all in lane 0 */
    return larger_halves[0] != 0;
}

/* NEON too multiplies only halves of words: (a + 2^32 A)(f + 2^32 F) = a f + 2^32 (a F + A f). */
INLINE Words times(Words v, uint64_t factor)
{
    const uint64_t halves_swapped = (factor << 32) | (factor >> 32);
    uint32x4_t cross = (uint32x4_t)v * (uint32x4_t)in_all_lanes(halves_swapped);
    uint64x2_t high = vpaddlq_u32(cross) << 32;                    /* 2^32 (a F + A f) */
    uint32x2_t low_halves = vmovn_u64((uint64x2_t)v);              /* a */
    return (Words)vmlal_n_u32(high, low_halves, (uint32_t)factor); /* high + a f */
}

INLINE Words level_below(const Words *words, uint64_t from_halo)
{
    return (Words){(*words)[1], from_halo};
}

#else /* portable */

INLINE bool any(Words v)
{
    return v[0] != 0;
}

INLINE Words times(Words v, uint64_t factor)
{
    return v * factor;
}

INLINE Words level_below(const Words *Py_UNUSED(words), uint64_t from_halo)
{
    return (Words){from_halo};
}

#endif
