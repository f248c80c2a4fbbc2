/* The product of the tangent stiffness with a displacement. compiled.py calls it, and the files included here. */
#include "../lanes.c"
#include "fft.c"
#include "jets.c"
#include "factors.c"
#include "tilt.c"

enum { GROUP = 8 }; /* As in kernels.py. */
enum { PAIRS = JET * (JET + 1) / 2, LOADED = 9 }; /* As in pointwise.py. */

/* A product's time is that of reading the pointwise tangents. So each is kept as its ring's mean, and its difference
   from that in single precision. Rounding the tangent itself would add up around the axis, and swamp a soft mode.

   `values` are indexed by group of rings, angle, entry and ring. Of the results, the `means` are indexed by block of
   rings and entry, and the `differences` by block, angle and entry. */
void split_off_means(int64_t groups, int64_t angles, int64_t entries, double *values, double *means, float *differences) {
  enum { BLOCKS = GROUP / LANES };
  EACH(block, groups * BLOCKS) {
    const lanes *from = (lanes *)values + block / BLOCKS * angles * entries * BLOCKS + block % BLOCKS;
    lanes *mean = (lanes *)means + block * entries;
    singles *to = (singles *)differences + block * angles * entries;
    EACH(i, entries) mean[i] = (lanes){0};
    EACH(angle, angles) EACH(i, entries) mean[i] += from[(angle * entries + i) * BLOCKS];
    EACH(i, entries) mean[i] /= (double)angles;
    EACH(angle, angles) EACH(i, entries) *to++ = narrowed(from[(angle * entries + i) * BLOCKS] - mean[i]);
  }
}

INLINE lanes tangent(const lanes *mean, const singles *difference, int i) {
  /* Asking early for the next points' tangents lets them arrive during this one's arithmetic. */
  if (i * sizeof(singles) % 64 == 0) __builtin_prefetch(difference + i + 2 * PAIRS);
  return mean[i] + widened(difference[i]);
}

/* Add the forces of the wall's tangent, whose entries are an upper triangle. If there are loads, subtract those of
   their derivatives by the LOADED numbers, with the share `skew` of their unsymmetric part. */
void add_product(struct space *s, double *wall_means, float *wall_differences, double *load_means,
                 float *load_differences, double skew, double *u, double *forces) {
  int count = load_means ? FULL_JET : JET;
  for (int64_t first = 0, block = 0; first < s->rings; first += LANES, block++) {
    synthesise(s, (pair *)u, first, count);
    EACH(angle, s->angles) {
      const lanes *mean = (lanes *)wall_means + block * PAIRS;
      const singles *difference = (singles *)wall_differences + (block * s->angles + angle) * PAIRS;
      lanes jet[FULL_JET], stress[FULL_JET] = {0};
      UNROLLED(i, JET) jet[i] = *number(s, i, angle);
      UNROLLED(i, JET) UNROLLED(j, JET) {
        if (j < i) continue;
        lanes stiffness = tangent(mean, difference, i * JET - i * (i + 1) / 2 + j);
        stress[i] += stiffness * jet[j];
        if (j > i) stress[j] += stiffness * jet[i];
      }
      if (load_means) {
        mean = (lanes *)load_means + block * 3 * LOADED;
        difference = (singles *)load_differences + (block * s->angles + angle) * 3 * LOADED;
        UNROLLED(i, 3) jet[JET + i] = *number(s, JET + i, angle);
        UNROLLED(i, 3) UNROLLED(k, LOADED) {
          int j = k < 6 ? k : JET + k - 6;
          lanes slope = tangent(mean, difference, i * LOADED + k);
          stress[JET + i] -= slope * ((1 + skew) / 2 * jet[j]);
          stress[j] -= slope * ((1 - skew) / 2 * jet[JET + i]);
        }
        UNROLLED(i, 3) *number(s, JET + i, angle) = stress[JET + i];
      }
      UNROLLED(i, JET) *number(s, i, angle) = stress[i];
    }
    analyse(s, first, count, (pair *)forces);
  }
}

/* Add the forces of theory.axisymmetric.hourglass_energy, from its stiffness by cell and the nodes' weights in it. */
void add_hourglass(struct space *s, double *stiffness, double *weights, double *u, double *forces) {
  EACH(block, s->blocks) EACH(cell, s->rings / GAUSS) {
    const pair *moved = (pair *)u + block * s->size;
    pair *force = (pair *)forces + block * s->size, radial = {0}, hoop = {0};
    lanes n = ((const lanes *)s->waves)[block];
    const int64_t *nodes = s->nodes + cell * NODES;
    UNROLLED(k, NODES) {
      radial = PLUS_SCALED(radial, moved[nodes[k]], weights[k]);
      hoop = PLUS_SCALED(hoop, moved[nodes[k] + 1], weights[k]);
    }
    radial = SCALED(plus(radial, times_i(SCALED(hoop, n))), stiffness[cell]);
    hoop = times_i(SCALED(radial, -n));
    UNROLLED(k, NODES) {
      force[nodes[k]] = PLUS_SCALED(force[nodes[k]], radial, weights[k]);
      force[nodes[k] + 1] = PLUS_SCALED(force[nodes[k] + 1], hoop, weights[k]);
    }
  }
}

/* Add products with `matrices` that are indexed by block, vertex, row and column. `sum` may be u itself. */
void add_on_vertices(struct space *s, int64_t count, int64_t *vertices, double *matrices, double *u, double *sum) {
  const pair *matrix = (pair *)matrices;
  EACH(block, s->blocks) EACH(vertex, count) {
    int64_t first = block * s->size + vertices[vertex];
    pair product[FIELDS] = {0};
    EACH(i, FIELDS) EACH(j, FIELDS) product[i] = plus(product[i], times(*matrix++, ((pair *)u)[first + j]));
    EACH(i, FIELDS) ((pair *)sum)[first + i] = plus(((pair *)sum)[first + i], product[i]);
  }
}
