/* The inertia of many banded matrices at once. LANES of them are factorised side by side, one in each lane of the
   processor's vectors, and jit.py sets LANES to the width of those. */
#include <stdint.h>

enum { TERMS = 6, KINDS = 3 }; /* As in inertia.py. */
enum { PAIR = 2 }; /* Each step waits for the one before it, so the processor has time for a second vector. */
typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef int64_t flags __attribute__((vector_size(LANES * sizeof(int64_t)), aligned(sizeof(int64_t))));
typedef lanes pair[PAIR];
#define BOTH for (int p = 0; p < PAIR; p++)

/* For each of the `tests`, count the negative pivots in the LDL' factors of a weighted sum of matrices. The count is
   -1 where a pivot is zero or not a number.

   The TERMS matrices share the CSR structure `starts` and `columns`, and have the `values`. A test has two rows of
   TERMS `weights`: the second is for the entries of which either the row or the column is `reversed`. An unknown is
   held in a test if its byte in `held` has the bit that `kinds` names for that test. It then counts as positive.

   A row fills in only back to its first entry, so the rows that are still needed fit in a ring of `room` entries.
   `work` has 2 `room` + 1 pairs of vectors, and `counts` has room for whole pairs. */
void negative_pivots(int64_t size, const int *starts, const int *columns, const uint8_t *reversed, const uint8_t *held,
                     const double **values, int64_t tests, const double *weights, const int *kinds, int64_t room,
                     double *work, int64_t *row_offsets, int64_t *counts) {
  pair *ring = (pair *)(((uintptr_t)work + sizeof(lanes) - 1) / sizeof(lanes) * sizeof(lanes));
  const double *term[TERMS];
  for (int t = 0; t < TERMS; t++) term[t] = values[t];

  for (int64_t first_test = 0; first_test < tests; first_test += PAIR * LANES) {
    /* Put each test into its lane. Spare lanes repeat the first tests. */
    pair lane_weights[2 * TERMS], is_free[1 << KINDS];
    for (int slot = 0; slot < PAIR * LANES; slot++) {
      const int64_t test = (first_test + slot) % tests, p = slot / LANES, lane = slot % LANES;
      for (int k = 0; k < 2 * TERMS; k++) lane_weights[k][p][lane] = weights[2 * TERMS * test + k];
      for (int bits = 0; bits < 1 << KINDS; bits++) is_free[bits][p][lane] = !(bits >> kinds[test] & 1);
    }

    for (int64_t i = 0, next = 0; i < size; i++) {
      const int64_t first = columns[starts[i]];
      if (next + i - first >= room) next = 0;
      row_offsets[i] = next - first;
      next += i - first + 1;
      pair *row = ring + row_offsets[i]; /* Row i of L, with 1/D on the diagonal. */
      pair *u = ring + room - first;     /* Row i of L D. */
      for (int64_t j = first, entry = starts[i]; j <= i; j++) {
        pair sum = {{0}};
        if (columns[entry] == j) {
          pair *weight = lane_weights + TERMS * (reversed[i] ^ reversed[j]);
          for (int t = 0; t < TERMS; t++) BOTH sum[p] += term[t][entry] * weight[t][p];
          if (held[i] | held[j])
            BOTH sum[p] = sum[p] * is_free[held[i] | held[j]][p] + (1 - is_free[held[i]][p]) * (double)(i == j);
          entry++;
        }
        pair *other = ring + row_offsets[j];
        const int64_t shared_from = columns[starts[j]] > first ? columns[starts[j]] : first;
        for (int64_t k = shared_from; k < j; k++) BOTH sum[p] -= u[k][p] * other[k][p];
        BOTH u[j][p] = sum[p];
        BOTH row[j][p] = j < i ? sum[p] * other[j][p] : 1 / sum[p];
      }
      /* A comparison of vectors gives -1 in the lanes where it holds. */
      flags *count = (flags *)(counts + first_test);
      BOTH count[p] = (count[p] - (u[i][p] < 0)) | (count[p] < 0) | ~(u[i][p] * row[i][p] > 0);
    }
  }
}
