/* Stockham's fast Fourier transform, in every lane at once. A library's would take the rings out of their lanes, and
   out of the processor's cache, between the steps of one product. */

INLINE pair turned(pair a, const double *root) {
  return (pair){a.re * root[0] - a.im * root[1], a.re * root[1] + a.im * root[0]};
}

/* The transform of `radix` numbers, in place. `roots` are those of unity, and every `step`th is of this order. */
INLINE void butterfly(const int64_t radix, pair *a, const double *roots, int64_t step) {
  if (radix == 2) {
    pair first = a[0];
    a[0] = plus(first, a[1]), a[1] = minus(first, a[1]);
  } else if (radix == 4) {
    pair even = plus(a[0], a[2]), odd = plus(a[1], a[3]), real = minus(a[0], a[2]), other = times_i(minus(a[1], a[3]));
    a[0] = plus(even, odd), a[1] = plus(real, other), a[2] = minus(even, odd), a[3] = minus(real, other);
  } else {
    pair sums[radix / 2], differences[radix / 2], first = a[0];
    EACH(k, radix / 2) {
      sums[k] = plus(a[1 + k], a[radix - 1 - k]);
      differences[k] = minus(a[1 + k], a[radix - 1 - k]);
      a[0] = plus(a[0], sums[k]);
    }
    EACH(j, radix / 2) {
      pair cosines = first, sines = {0};
      EACH(k, radix / 2) {
        const double *root = roots + 2 * step * ((j + 1) * (k + 1) % radix);
        cosines = PLUS_SCALED(cosines, sums[k], root[0]);
        sines = PLUS_SCALED(sines, differences[k], root[1]);
      }
      a[1 + j] = plus(cosines, times_i(sines)), a[radix - 1 - j] = minus(cosines, times_i(sines));
    }
  }
}

/* Split each of `count` interleaved transforms into `radix` shorter ones. */
INLINE void stage(const int64_t radix, int64_t size, int64_t count, const double *roots, const pair *from, pair *to) {
  int64_t step = size / radix, length = step / count;
  EACH(j, length) EACH(q, count) {
    pair a[radix];
    EACH(k, radix) a[k] = from[q + count * j + k * step];
    butterfly(radix, a, roots, step);
    EACH(k, radix) to[q + count * (radix * j + k)] = j && k ? turned(a[k], roots + 2 * j * k * count) : a[k];
  }
}

/* Replace z by its sums with exp(2πi jk/size). `roots` has those factors for j = 1, and `spare` is as long as z. */
static void transform(int64_t size, const double *roots, pair *z, pair *spare) {
  pair *from = z;
  for (int64_t count = 1, rest = size, radix; rest > 1; count *= radix, rest /= radix) {
    for (radix = rest % 4 ? 2 : 4; rest % radix; radix++) continue;
    /* The last stage writes just where it reads, so it can always end in z. */
    pair *to = from == z && rest > radix ? spare : z;
    if (radix == 4) stage(4, size, count, roots, from, to);
    else if (radix == 2) stage(2, size, count, roots, from, to);
    else if (radix == 3) stage(3, size, count, roots, from, to);
    else if (radix == 5) stage(5, size, count, roots, from, to);
    else stage(radix, size, count, roots, from, to);
    from = to;
  }
}
