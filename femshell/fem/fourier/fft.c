/* Stockham's fast Fourier transform, in every lane at once. A library's would take the rings out of their lanes, and
   out of the processor's cache, between the steps of one product. */

enum { MOST_RADIX = 8 }; /* A larger butterfly would not fit in the processor's registers. */

INLINE pair turned(pair a, const double *root) {
  return (pair){a.re * root[0] - a.im * root[1], a.re * root[1] + a.im * root[0]};
}

INLINE void of_four(pair *a, const int step) {
  pair even = plus(a[0], a[2 * step]), real = minus(a[0], a[2 * step]);
  pair odd = plus(a[step], a[3 * step]), other = times_i(minus(a[step], a[3 * step]));
  a[0] = plus(even, odd), a[step] = plus(real, other), a[2 * step] = minus(even, odd), a[3 * step] = minus(real, other);
}

/* The transform of `radix` numbers, in place. The compiler knows the radix, and so works out the sines and cosines. */
INLINE void butterfly(const int radix, pair *a) {
  if (radix == 2) {
    pair first = a[0];
    a[0] = plus(first, a[1]), a[1] = minus(first, a[1]);
  } else if (radix == 4) {
    of_four(a, 1);
  } else if (radix == 8) {
    of_four(a, 2), of_four(a + 1, 2);
    pair even[] = {a[0], a[2], a[4], a[6]}, odd[] = {a[1], plus(times_i(a[3]), a[3]), times_i(a[5]), minus(times_i(a[7]), a[7])};
    odd[1] = SCALED(odd[1], sqrt(0.5)), odd[3] = SCALED(odd[3], sqrt(0.5));
    UNROLLED(k, 4) a[k] = plus(even[k], odd[k]), a[k + 4] = minus(even[k], odd[k]);
  } else {
    const double angle = 2 * acos(-1) / radix;
    pair sums[MOST_RADIX / 2], differences[MOST_RADIX / 2], first = a[0];
    UNROLLED(k, radix / 2) {
      sums[k] = plus(a[1 + k], a[radix - 1 - k]);
      differences[k] = minus(a[1 + k], a[radix - 1 - k]);
      a[0] = plus(a[0], sums[k]);
    }
    UNROLLED(j, radix / 2) {
      pair cosines = first, sines = SCALED(differences[0], sin((j + 1) * angle));
      UNROLLED(k, radix / 2) {
        cosines = PLUS_SCALED(cosines, sums[k], cos((j + 1) * (k + 1) * angle));
        if (k) sines = PLUS_SCALED(sines, differences[k], sin((j + 1) * (k + 1) * angle));
      }
      a[1 + j] = plus(cosines, times_i(sines)), a[radix - 1 - j] = minus(cosines, times_i(sines));
    }
  }
}

/* `count` butterflies side by side, whose kth results are turned by the root k·j unless they are the first. */
INLINE void butterflies(const int radix, const int is_first, int64_t step, int64_t count, const double *roots, int64_t j,
                        const pair *from, pair *to) {
  EACH(q, count) {
    pair a[MOST_RADIX];
    UNROLLED(k, radix) a[k] = from[q + k * step];
    butterfly(radix, a);
    UNROLLED(k, radix) store(to + q + count * k, is_first || !k ? a[k] : turned(a[k], roots + 2 * k * j));
  }
}

/* Split each of `count` interleaved transforms into `radix` shorter ones. */
INLINE void stage(const int radix, int64_t size, int64_t count, const double *roots, const pair *from, pair *to) {
  int64_t step = size / radix;
  butterflies(radix, 1, step, count, roots, 0, from, to);
  for (int64_t j = count; j < step; j += count) butterflies(radix, 0, step, count, roots, j, from + j, to + radix * j);
}

/* The same by plain sums, for the large primes that the order of a shell's symmetry can bring. */
static void any_stage(int64_t radix, int64_t size, int64_t count, const double *roots, const pair *from, pair *to) {
  int64_t step = size / radix;
  pair a[radix];
  for (int64_t j = 0; j < step; j += count) EACH(q, count) {
    EACH(k, radix) a[k] = from[q + j + k * step];
    EACH(k, radix) {
      pair sum = a[0];
      for (int64_t i = 1, power = k; i < radix; i++, power -= power + k < radix ? -k : radix - k)
        sum = plus(sum, turned(a[i], roots + 2 * step * power));
      store(to + q + radix * j + count * k, turned(sum, roots + 2 * k * j));
    }
  }
}

/* Odd factors come first. An eight comes only where it spares a stage, since two fours are quicker than it and a two. */
static int64_t next_radix(int64_t rest) {
  int64_t odd = rest >> __builtin_ctzll(rest), radix = 3;
  if (odd == 1) return rest == 8 || rest >= 32 ? 8 : rest >= 4 ? 4 : 2;
  while (odd % radix) radix += 2;
  return radix;
}

/* Replace z by its sums with exp(2πi jk/size). `roots` has those factors for j = 1, and `spare` is as long as z. */
static void transform(int64_t size, const double *roots, pair *z, pair *spare) {
  pair *from = z;
  for (int64_t count = 1, rest = size, radix; rest > 1; count *= radix, rest /= radix) {
    radix = next_radix(rest);
    /* The last stage writes just where it reads, so it can always end in z. */
    pair *to = from == z && rest > radix ? spare : z;
    if (radix == 8) stage(8, size, count, roots, from, to);
    else if (radix == 4) stage(4, size, count, roots, from, to);
    else if (radix == 2) stage(2, size, count, roots, from, to);
    else if (radix == 3) stage(3, size, count, roots, from, to);
    else if (radix == 5) stage(5, size, count, roots, from, to);
    else if (radix == 7) stage(7, size, count, roots, from, to);
    else any_stage(radix, size, count, roots, from, to);
    from = to;
  }
}
