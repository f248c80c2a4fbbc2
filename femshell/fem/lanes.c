/* The types of the compiled loops. A vector has LANES numbers, and jit.py sets that to the processor's own width.
   In Fourier series each lane has a harmonic along the meridian, and a ring of quadrature points around the axis. */
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));
typedef float singles __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float))));
typedef int64_t places __attribute__((vector_size(LANES * sizeof(int64_t))));
typedef struct { lanes re, im; } pair; /* A complex number in each lane. */
typedef struct { singles re, im; } single_pair;

#define INLINE static inline __attribute__((always_inline))
#define EACH(i, count) for (int64_t i = 0; i < (count); i++)
#define UNROLLED(i, count) _Pragma("GCC unroll 32") for (int i = 0; i < (count); i++)

INLINE lanes widened(singles x) { return __builtin_convertvector(x, lanes); }
INLINE lanes where(places is_true) { return -__builtin_convertvector(is_true, lanes); } /* 1 there, and else 0. */
INLINE singles narrowed(lanes x) { return __builtin_convertvector(x, singles); }
/* A compiler may copy a whole pair in pieces narrower than a vector, and the next to read it would then wait. */
INLINE void store(pair *to, pair a) { to->re = a.re, to->im = a.im; }
INLINE pair plus(pair a, pair b) { return (pair){a.re + b.re, a.im + b.im}; }
INLINE pair minus(pair a, pair b) { return (pair){a.re - b.re, a.im - b.im}; }
INLINE pair times(pair a, pair b) { return (pair){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
INLINE pair times_i(pair a) { return (pair){-a.im, a.re}; }
INLINE pair conjugate(pair a) { return (pair){a.re, -a.im}; }
#define SCALED(a, factor) ((pair){(a).re * (factor), (a).im * (factor)})
/* These two are written so that each term is one fused multiplication. */
#define PLUS_SCALED(sum, a, factor) ((pair){(sum).re + (a).re * (factor), (sum).im + (a).im * (factor)})
INLINE pair minus_times(pair sum, pair a, pair b) {
  return (pair){sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re};
}

#if LANES == 8
#define FIRST_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define LAST_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#elif LANES == 4
#define FIRST_HALVES 0, 4, 1, 5
#define LAST_HALVES 2, 6, 3, 7
#else
#define FIRST_HALVES 0, 2
#define LAST_HALVES 1, 3
#endif
#ifdef __clang__
#define INTERLEAVED(a, b, halves) __builtin_shufflevector(a, b, halves)
#else
#define INTERLEAVED(a, b, halves) __builtin_shuffle(a, b, (places){halves})
#endif

/* Transpose a square of LANES vectors, which lie some steps apart. Each perfect shuffle moves one bit of the index. */
INLINE void transpose(const lanes *from, int64_t from_step, lanes *to, int64_t to_step) {
  lanes rows[LANES], next[LANES];
  UNROLLED(i, LANES) rows[i] = from[i * from_step];
  UNROLLED(bit, __builtin_ctz(LANES)) {
    UNROLLED(i, LANES / 2) {
      next[2 * i] = INTERLEAVED(rows[i], rows[i + LANES / 2], FIRST_HALVES);
      next[2 * i + 1] = INTERLEAVED(rows[i], rows[i + LANES / 2], LAST_HALVES);
    }
    UNROLLED(i, LANES) rows[i] = next[i];
  }
  UNROLLED(i, LANES) to[i * to_step] = rows[i];
}

void count_lanes(int64_t *count) { *count = LANES; }

/* Deal `count` rows of a `length` out to the lanes of as many blocks as they need. Any spare lanes get zeros. */
void to_lanes(int64_t count, int64_t length, double *rows, double *blocks) {
  for (int64_t first = 0; first < count; first += LANES)
    EACH(i, length) EACH(lane, LANES) *blocks++ = first + lane < count ? rows[(first + lane) * length + i] : 0;
}

void from_lanes(int64_t count, int64_t length, double *blocks, double *rows) {
  EACH(row, count) EACH(i, length) *rows++ = blocks[(row / LANES * length + i) * LANES + row % LANES];
}
