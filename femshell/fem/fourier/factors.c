/* The Cholesky factors L of the mean stiffness, with a harmonic in each lane. They only precondition, and reading them
   takes most of a solve's time, so they are kept in single precision. Column j has the entries from `starts[j]` on.
   Its first is the reciprocal of the diagonal, and the others lie below that. */

enum { ORDERS = 5, KINDS = 3 }; /* As in space.py and edges.py. */

/* The matrix is a polynomial in i·n, whose real `terms` are indexed by order, column, and place below the diagonal in
   a band of the `width`. At some `places` of that band the `held` terms are added, which are complex and indexed by
   kind of harmonic, order and place. `failed` is set unless all matrices are positive. `work` has room for one band. */
void factorise(struct space *s, int64_t *starts, int64_t width, double *terms, int64_t count, int64_t *places,
               double *held, double *work, float *factors, int64_t *failed) {
  pair *band = (pair *)work;
  int64_t entries = s->size * width;
  EACH(block, s->blocks) {
    lanes n = ((const lanes *)s->waves)[block], square = n * n, of_kind[KINDS] = {where(n == 0), where(n == 1), where(n > 1)};
    EACH(j, s->size) EACH(k, starts[j + 1] - starts[j]) {
      const double *t = terms + j * width + k;
      band[starts[j] + k].re = t[0] - square * (t[2 * entries] - square * t[4 * entries]);
      band[starts[j] + k].im = n * (t[entries] - square * t[3 * entries]);
    }
    EACH(i, count) EACH(kind, KINDS) {
      pair sum = {0}, *entry = band + starts[places[i] / width] + places[i] % width;
      for (int order = ORDERS - 1; order >= 0; order--) {
        const double *term = held + 2 * ((kind * ORDERS + order) * count + i);
        sum = (pair){term[0] - n * sum.im, term[1] + n * sum.re};
      }
      *entry = PLUS_SCALED(*entry, sum, of_kind[kind]);
    }
    single_pair *kept = (single_pair *)factors + block * starts[s->size];
    EACH(j, s->size) {
      pair *column = band + starts[j];
      int64_t length = starts[j + 1] - starts[j];
      lanes reciprocal;
      EACH(lane, LANES) *failed |= !(column->re[lane] > 0);
      if (*failed) return;
      EACH(lane, LANES) reciprocal[lane] = 1 / sqrt(column->re[lane]);
      *column = (pair){reciprocal, {0}};
      for (int64_t k = 1; k < length; k++) column[k] = SCALED(column[k], reciprocal);
      EACH(k, length) kept[starts[j] + k] = (single_pair){narrowed(column[k].re), narrowed(column[k].im)};
      for (int64_t k = 1; k < length; k++) {
        pair *later = band + starts[j + k], factor = conjugate(column[k]);
        EACH(i, length - k) later[i] = minus_times(later[i], column[k + i], factor);
      }
    }
  }
}

INLINE pair entry(const single_pair *kept) { return (pair){widened(kept->re), widened(kept->im)}; }

/* Replace x by L⁻¹ x. */
void solve_lower(struct space *s, int64_t *starts, float *factors, double *x) {
  EACH(block, s->blocks) EACH(j, s->size) {
    const single_pair *column = (single_pair *)factors + block * starts[s->size] + starts[j];
    pair *rest = (pair *)x + block * s->size + j, found = rest[0] = SCALED(rest[0], widened(column->re));
    for (int64_t k = 1; k < starts[j + 1] - starts[j]; k++) {
      __builtin_prefetch(column + k + 32);
      rest[k] = minus_times(rest[k], entry(column + k), found);
    }
  }
}

/* x = L⁻ᴴ right. The blocks go backward too, since the last solve has left the last of them in the cache. */
void solve_upper(struct space *s, int64_t *starts, float *factors, double *right, double *x) {
  for (int64_t block = s->blocks - 1; block >= 0; block--)
    for (int64_t j = s->size - 1; j >= 0; j--) {
      const single_pair *column = (single_pair *)factors + block * starts[s->size] + starts[j];
      pair *rest = (pair *)x + block * s->size + j, sum = ((pair *)right)[block * s->size + j], other = {0};
      for (int64_t k = starts[j + 1] - starts[j] - 1; k > 0; k--) {
        __builtin_prefetch(column + k - 32);
        pair below = entry(column + k);
        sum = (pair){sum.re - below.re * rest[k].re, sum.im - below.re * rest[k].im};
        other = PLUS_SCALED(other, rest[k], below.im);
      }
      rest[0] = SCALED(plus(sum, times_i(other)), widened(column->re));
    }
}

/* Replace x by Lᴴ x. */
void multiply_upper(struct space *s, int64_t *starts, float *factors, double *x) {
  EACH(block, s->blocks) EACH(j, s->size) {
    const single_pair *column = (single_pair *)factors + block * starts[s->size] + starts[j];
    pair *rest = (pair *)x + block * s->size + j, sum = SCALED(rest[0], 1 / widened(column->re));
    for (int64_t k = 1; k < starts[j + 1] - starts[j]; k++) sum = plus(sum, times(conjugate(entry(column + k)), rest[k]));
    rest[0] = sum;
  }
}
