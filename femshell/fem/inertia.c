/* The inertia of many banded matrices at once. LANES of them are factorised side by side, one in each lane of the
   processor's vectors, and jit.py sets LANES to the width of those. */
#include <stdint.h>

enum { TERMS = 6, KINDS = 3 }; /* As in inertia.py. */
typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef int64_t flags __attribute__((vector_size(LANES * sizeof(int64_t)), aligned(sizeof(int64_t))));

/* For each of the `tests`, count the negative pivots in the LDL' factors of a weighted sum of matrices. The count is
   -1 where a pivot is zero or not a number.

   The TERMS matrices share the CSR structure `starts` and `columns`, and have the `values`. A test has two rows of
   TERMS `weights`: the second is for the entries of which either the row or the column is `reversed`. An unknown is
   held in a test if its byte in `held` has the bit that `kinds` names for that test. It then counts as positive.

   A row fills in only back to its first entry, so the rows that are still needed fit in a ring of `room` entries.
   For each group of LANES tests, `work` has 2 `room` + 2 TERMS + 2^KINDS vectors, and it has one more to align them. */
void negative_pivots(int64_t size, const int *starts, const int *columns, const uint8_t *reversed, const uint8_t *held,
                     const double **values, int64_t tests, const double *weights, const int *kinds, int64_t room,
                     double *work, int64_t *row_offsets, int64_t *counts) {
  const int64_t groups = (tests + LANES - 1) / LANES;
  const int64_t stride = 2 * room + 2 * TERMS + (1 << KINDS);
  lanes *aligned = (lanes *)(((uintptr_t)work + sizeof(lanes) - 1) / sizeof(lanes) * sizeof(lanes));

  /* Put each test into its lane. Spare lanes repeat the first tests. */
  for (int64_t slot = 0; slot < groups * LANES; slot++) {
    const int64_t test = slot % tests, lane = slot % LANES;
    lanes *group_weights = aligned + slot / LANES * stride, *is_free = group_weights + 2 * TERMS;
    for (int k = 0; k < 2 * TERMS; k++) group_weights[k][lane] = weights[2 * TERMS * test + k];
    for (int bits = 0; bits < 1 << KINDS; bits++) is_free[bits][lane] = !(bits >> kinds[test] & 1);
  }
  const double *term[TERMS];
  for (int t = 0; t < TERMS; t++) term[t] = values[t];

  for (int64_t i = 0, next = 0; i < size; i++) {
    const int64_t first = columns[starts[i]];
    if (next + i - first >= room) next = 0;
    row_offsets[i] = next - first;
    next += i - first + 1;
    for (int64_t group = 0; group < groups; group++) {
      lanes *group_weights = aligned + group * stride, *is_free = group_weights + 2 * TERMS;
      lanes *ring = is_free + (1 << KINDS);
      lanes *row = ring + row_offsets[i]; /* Row i of L, with 1/D on the diagonal. */
      lanes *u = ring + room - first;     /* Row i of L D. */
      for (int64_t j = first, entry = starts[i]; j <= i; j++) {
        lanes sum = {0}, second_sum = {0}; /* The processor can work on two sums at once. */
        if (columns[entry] == j) {
          const lanes *weight = group_weights + TERMS * (reversed[i] ^ reversed[j]);
          for (int t = 0; t < TERMS; t++) sum += term[t][entry] * weight[t];
          if (held[i] | held[j]) sum = sum * is_free[held[i] | held[j]] + (1 - is_free[held[i]]) * (double)(i == j);
          entry++;
        }
        const lanes *other = ring + row_offsets[j];
        int64_t k = columns[starts[j]] > first ? columns[starts[j]] : first;
        for (; k + 1 < j; k += 2) {
          second_sum -= u[k] * other[k];
          sum -= u[k + 1] * other[k + 1];
        }
        sum += second_sum;
        if (k < j) sum -= u[k] * other[k];
        u[j] = sum;
        row[j] = j < i ? sum * other[j] : 1 / sum;
      }
      /* A comparison of vectors gives -1 in the lanes where it holds. */
      flags *count = (flags *)counts + group;
      const flags failed = (*count < 0) | ~(u[i] * row[i] > 0);
      *count = (*count - (u[i] < 0)) | failed;
    }
  }
}
