/* From the amplitudes of a displacement to its jets at the quadrature points, and from stresses there back to forces.
   Both work on one block of LANES rings, which stays in the processor's cache. */

enum { FIELDS = 4, NODES = 5, GAUSS = 4, JET = 14, FULL_JET = 17 }; /* As in space.py. */
enum { PARTS = 2 * FIELDS }; /* The fields' values, and then their slopes along the meridian. */

/* Amplitudes are indexed by block of harmonics and degree of freedom. Arrays by ring or harmonic fill whole blocks. */
struct space {
  int64_t harmonics, blocks, size, rings, angles;
  int64_t *nodes; /* By cell and node: the first field's degree of freedom, which the others follow. */
  double *values, *slopes; /* The basis by Gauss point and node, on a cell of width 1. */
  double *per_width, *per_radius, *waves, *roots;
  double *phases; /* The factors of the amplitudes in a transform, as pairs by block. */
  double *spectra, *fields; /* Room for one block of rings: by harmonic and part, and by pair of numbers and angle. */
};

/* One complex transform serves two numbers of the jet. Their rows are a little apart, to spread them over the cache. */
INLINE pair *row(const struct space *s, int64_t index) { return (pair *)s->fields + index * (s->angles + 1); }
INLINE lanes *number(const struct space *s, int i, int64_t angle) { return (lanes *)(row(s, i / 2) + angle) + i % 2; }

/* Enter the amplitudes of a row's two numbers in its spectrum. */
INLINE void put_harmonic(const struct space *s, int i, int64_t h, pair a, pair b) {
  store(row(s, i) + h, h ? plus(a, times_i(b)) : (pair){a.re, b.re});
  if (h) store(row(s, i) + s->angles - h, conjugate(minus(a, times_i(b))));
}

static void to_angles(const struct space *s, int rows) {
  EACH(i, rows) {
    memset(row(s, i) + s->harmonics, 0, (s->angles + 1 - 2 * s->harmonics) * sizeof(pair));
    transform(s->angles, s->roots, row(s, i), row(s, rows));
  }
}

/* The adjoint of `put_harmonic`, for a row that has been transformed again. */
INLINE void get_harmonic(const struct space *s, int i, int64_t h, pair *both) {
  double share = (h ? 1.0 : 0.5) / s->angles;
  pair ahead = row(s, i)[h ? s->angles - h : 0], back = conjugate(row(s, i)[h]);
  both[0] = SCALED(plus(ahead, back), share), both[1] = times_i(SCALED(minus(back, ahead), share));
}

INLINE void clear_spare_harmonics(const struct space *s) {
  memset((pair *)s->spectra + s->harmonics * PARTS, 0, (s->blocks * LANES - s->harmonics) * PARTS * sizeof(pair));
}

/* The derivative of a vector by r₀φ, under which e_r and e_φ turn. Its adjoint is its negative. */
INLINE void around(const pair *vector, double n, lanes per_radius, pair *derivative) {
  UNROLLED(i, 3) derivative[i] = times_i(SCALED(vector[i], n));
  derivative[0] = minus(derivative[0], vector[1]);
  derivative[1] = plus(derivative[1], vector[0]);
  UNROLLED(i, 3) derivative[i] = SCALED(derivative[i], per_radius);
}

static void to_rings(const struct space *s, const pair *u, int64_t first) {
  EACH(block, s->blocks) {
    pair at[LANES][PARTS], phase = ((const pair *)s->phases)[block];
    EACH(lane, LANES) {
      int64_t ring = first + lane < s->rings ? first + lane : 0, *nodes = s->nodes + ring / GAUSS * NODES;
      const double *values = s->values + ring % GAUSS * NODES, *slopes = s->slopes + ring % GAUSS * NODES;
      UNROLLED(field, FIELDS) {
        pair value = {0}, slope = {0};
        UNROLLED(k, NODES) {
          pair nodal = u[block * s->size + nodes[k] + field];
          value = PLUS_SCALED(value, nodal, values[k]), slope = PLUS_SCALED(slope, nodal, slopes[k]);
        }
        at[lane][field] = times(value, phase);
        at[lane][FIELDS + field] = times(SCALED(slope, s->per_width[ring]), phase);
      }
    }
    lanes *spectra = (lanes *)s->spectra + block * LANES * 2 * PARTS;
    EACH(i, 2 * PARTS) transpose((lanes *)at + i, 2 * PARTS, spectra + i, 2 * PARTS);
  }
}

static void from_rings(const struct space *s, int64_t first, pair *forces) {
  EACH(block, s->blocks) {
    pair at[LANES][PARTS], phase = conjugate(((const pair *)s->phases)[block]);
    lanes *spectra = (lanes *)s->spectra + block * LANES * 2 * PARTS;
    EACH(i, 2 * PARTS) transpose(spectra + i, 2 * PARTS, (lanes *)at + i, 2 * PARTS);
    for (int64_t ring = first; ring < first + LANES && ring < s->rings; ring++) {
      int64_t *nodes = s->nodes + ring / GAUSS * NODES;
      const double *values = s->values + ring % GAUSS * NODES, *slopes = s->slopes + ring % GAUSS * NODES;
      UNROLLED(field, FIELDS) {
        pair value = times(at[ring - first][field], phase);
        pair slope = times(SCALED(at[ring - first][FIELDS + field], s->per_width[ring]), phase);
        UNROLLED(k, NODES) {
          pair *force = forces + block * s->size + nodes[k] + field;
          *force = PLUS_SCALED(*force, value, values[k]);
          *force = PLUS_SCALED(*force, slope, slopes[k]);
        }
      }
    }
  }
}

/* Fill the `fields` with the first `count` numbers of the jet, for the rings from the `first` on. */
static void synthesise(const struct space *s, const pair *u, int64_t first, int count) {
  int rows = (count + 1) / 2;
  lanes per_radius = *(const lanes *)(s->per_radius + first);
  to_rings(s, u, first);
  EACH(h, s->harmonics) {
    const pair *values = (pair *)s->spectra + h * PARTS, *slopes = values + FIELDS;
    pair jet[FULL_JET + 1] = {slopes[0], slopes[1], slopes[2], [12] = values[3], slopes[3]};
    around(values, s->waves[h], per_radius, jet + 3);
    around(slopes, s->waves[h], per_radius, jet + 6);
    around(jet + 3, s->waves[h], per_radius, jet + 9);
    UNROLLED(i, 3) jet[JET + i] = values[i];
    UNROLLED(i, (FULL_JET + 1) / 2) if (i < rows) put_harmonic(s, i, h, jet[2 * i], jet[2 * i + 1]);
  }
  to_angles(s, rows);
}

/* Add the forces whose work on any displacement is the mean work of the stresses in the `fields` on its jet. */
static void analyse(const struct space *s, int64_t first, int count, pair *forces) {
  int rows = (count + 1) / 2;
  lanes per_radius = *(const lanes *)(s->per_radius + first);
  EACH(i, rows) transform(s->angles, s->roots, row(s, i), row(s, rows));
  EACH(h, s->harmonics) {
    pair *values = (pair *)s->spectra + h * PARTS, *slopes = values + FIELDS, by[FULL_JET + 1] = {0}, once[3], twice[3];
    UNROLLED(i, (FULL_JET + 1) / 2) if (i < rows) get_harmonic(s, i, h, by + 2 * i);
    around(by + 9, s->waves[h], per_radius, once);
    UNROLLED(i, 3) once[i] = minus(once[i], by[3 + i]);
    around(once, s->waves[h], per_radius, twice);
    around(by + 6, s->waves[h], per_radius, once);
    UNROLLED(i, 3) values[i] = plus(twice[i], by[JET + i]), slopes[i] = minus(by[i], once[i]);
    values[3] = by[12], slopes[3] = by[13];
  }
  clear_spare_harmonics(s);
  from_rings(s, first, forces);
}

/* Add a displacement's FULL_JET to `jets`, which are indexed by number, angle and ring. */
void add_jets(struct space *s, double *u, double *jets) {
  for (int64_t first = 0; first < s->rings; first += LANES) {
    synthesise(s, (pair *)u, first, FULL_JET);
    EACH(i, FULL_JET) EACH(angle, s->angles) {
      double *to = jets + (i * s->angles + angle) * s->rings + first;
      if (first + LANES <= s->rings) *(lanes *)to += *number(s, i, angle);
      else EACH(lane, s->rings - first) to[lane] += (*number(s, i, angle))[lane];
    }
  }
}

/* Add the forces of stresses that are indexed so, and that work on `count` numbers of the jet from the `start` on. */
void add_forces(struct space *s, int start, int count, double *stresses, double *forces) {
  for (int64_t first = 0; first < s->rings; first += LANES) {
    memset(s->fields, 0, (start + count + 1) / 2 * (s->angles + 1) * sizeof(pair));
    EACH(i, count) EACH(angle, s->angles) {
      const double *from = stresses + (i * s->angles + angle) * s->rings + first;
      if (first + LANES <= s->rings) *number(s, start + i, angle) = *(const lanes *)from;
      else EACH(lane, s->rings - first) (*number(s, start + i, angle))[lane] = from[lane];
    }
    analyse(s, first, start + count, (pair *)forces);
  }
}
