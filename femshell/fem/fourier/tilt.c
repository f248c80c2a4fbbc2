/* The map G of tilting.py, which turns the displacement of each ring of nodes. A lane has one such ring. */

enum { TURNS = 11 }; /* At each angle there is a rotation by rows, and then the twists by the radial and axial slopes. */
enum { FORWARD, TRANSPOSED, INVERSE }; /* As in tilting.py. */

static void from_nodes(const struct space *s, const pair *u, int64_t first) {
  EACH(block, s->blocks) {
    pair at[LANES][PARTS], phase = ((const pair *)s->phases)[block];
    EACH(lane, LANES) EACH(field, FIELDS) {
      int64_t dof = (first + lane) * FIELDS + field;
      store(at[lane] + field, times(u[block * s->size + (dof < s->size ? dof : 0)], phase));
    }
    lanes *spectra = (lanes *)s->spectra + block * LANES * 2 * PARTS;
    EACH(i, 2 * FIELDS) transpose((lanes *)at + i, 2 * PARTS, spectra + i, 2 * PARTS);
  }
}

static void to_nodes(const struct space *s, int64_t first, pair *u) {
  EACH(block, s->blocks) {
    pair at[LANES][PARTS], phase = conjugate(((const pair *)s->phases)[block]);
    lanes *spectra = (lanes *)s->spectra + block * LANES * 2 * PARTS;
    EACH(i, 2 * FIELDS) transpose(spectra + i, 2 * PARTS, (lanes *)at + i, 2 * PARTS);
    for (int64_t node = first; node < first + LANES && node * FIELDS < s->size; node++)
      EACH(field, FIELDS) store(u + block * s->size + node * FIELDS + field, times(at[node - first][field], phase));
  }
}

/* The numbers at each angle are the four fields, and the derivatives by φ of the radial and the axial one. */
INLINE void turn(const struct space *s, const lanes *by, int way, int64_t angle) {
  lanes v[FIELDS], *radial = number(s, FIELDS, angle), *axial = number(s, FIELDS + 1, angle);
  UNROLLED(i, FIELDS) v[i] = *number(s, i, angle);
  if (way == FORWARD) {
    UNROLLED(i, 3) *number(s, i, angle) = by[3 * i] * v[0] + by[3 * i + 1] * v[1] + by[3 * i + 2] * v[2];
    *number(s, 3, angle) -= by[9] * (*radial - v[1]) + by[10] * *axial;
    return;
  }
  UNROLLED(i, 3) *number(s, i, angle) = by[i] * v[0] + by[3 + i] * v[1] + by[6 + i] * v[2];
  if (way == INVERSE) return;
  *radial = -by[9] * v[3], *axial = -by[10] * v[3];
  *number(s, 1, angle) -= *radial;
}

/* Multiply u by G, by its transpose, or by a rough inverse. The `turns` are indexed by block of rings and angle. */
void tilt(struct space *s, double *turns, int way, double *u) {
  for (int64_t first = 0; first * FIELDS < s->size; first += LANES) {
    from_nodes(s, (pair *)u, first);
    EACH(h, s->harmonics) {
      const pair *y = (pair *)s->spectra + h * PARTS;
      put_harmonic(s, 0, h, y[0], y[1]);
      put_harmonic(s, 1, h, y[2], y[3]);
      put_harmonic(s, 2, h, times_i(SCALED(y[0], s->waves[h])), times_i(SCALED(y[2], s->waves[h])));
    }
    to_angles(s, way == FORWARD ? 3 : 2);
    EACH(angle, s->angles) turn(s, (lanes *)turns + (first / LANES * s->angles + angle) * TURNS, way, angle);
    EACH(i, way == TRANSPOSED ? 3 : 2) transform(s->angles, s->roots, row(s, i), row(s, 3));
    EACH(h, s->harmonics) {
      pair *y = (pair *)s->spectra + h * PARTS, slopes[2];
      get_harmonic(s, 0, h, y);
      get_harmonic(s, 1, h, y + 2);
      if (way != TRANSPOSED) continue;
      get_harmonic(s, 2, h, slopes);
      UNROLLED(i, 2) store(y + 2 * i, minus(y[2 * i], times_i(SCALED(slopes[i], s->waves[h]))));
    }
    clear_spare_harmonics(s);
    to_nodes(s, first, (pair *)u);
  }
}
