/* The fibres of a wall that yields, summed through its thickness. theory/plastic.py has their energy and names the rows.

   Each lane of a vector has one point of the shell. A fibre's stresses and strains count in those at yield. Its
   unknown is the plastic compliance phi, at which the stress of its strains lies on the hardening curve. */
#include "lanes.c"

enum { RESULTANTS = 6, ENERGY = 12, PLASTIC_STRAIN = 13, MOMENTS = 14, SKEW_MOMENTS = 26, ROWS = 32 };
enum { MOST_STEPS = 30 };    /* Newton's method takes three or four, and this only ends a search among NaNs. */
#define SETTLED 1e-6         /* After a step this short, the error is its square. */
#define LARGEST_LOG 200.0    /* This bound on |log phi| keeps phi from overflow and underflow. */
#define TINY 1e-200          /* It is added to a stress's square, so that zero has a logarithm. */
#define ALL(x) ((x) - (lanes){0})

struct law {
  double young, poisson, yield_strain;
  double tangent_share;  /* The moduli are the tangent ones to this share, and else the secant ones. */
  double offset, power;  /* Ramberg and Osgood's phi is offset times the stress to this power. */
  int64_t count;         /* If that power is 0, the curve has so many straight lines. */
  const double *lines;   /* (line, 4): phi, the stress and H at its start, and the slope of 1/stress by phi. */
};

/* The mean of a fibre's strain, half the difference of its direct strains, and its shear strain. */
typedef struct { lanes mean, half, shear; } Strain;
/* Those three stresses, 1/a and 1/b, von Mises' stress squared, and minus half of its derivative by phi. */
typedef struct { lanes mean, half, shear, per_a, per_b, square, fall; } Stress;
/* phi, H(phi), and 1/H''(phi), which is 0 where the metal is elastic and infinite where it does not harden. */
typedef struct { lanes phi, stored, softness; } Flow;

INLINE lanes chosen(places is_true, lanes yes, lanes no) {
  return (lanes)((is_true & (places)yes) | (~is_true & (places)no));
}
INLINE lanes clipped(lanes x, double bound) {
  return chosen(x > bound, ALL(bound), chosen(x < -bound, ALL(-bound), x));
}
INLINE lanes root(lanes x) {
  UNROLLED(lane, LANES) x[lane] = sqrt(x[lane]);
  return x;
}
INLINE int any(places is_true) {
  int64_t found = 0;
  UNROLLED(lane, LANES) found |= is_true[lane];
  return found != 0;
}

/* The C library has these two only for one number at a time, which takes four times as long. Both split off a power
   of 2 and sum a series for the rest. Adding 1.5 * 2^52 rounds a number to a whole one, and puts that in its last bits. */
#define WHOLE ALL(0x1.8p52)
INLINE lanes exponential(lanes x) {
  const lanes rounded = x * M_LOG2E + WHOLE, rest = x - (rounded - WHOLE) * M_LN2;
  lanes sum = ALL(1.0);
  UNROLLED(k, 11) sum = 1 + sum * (rest * (1.0 / (11 - k)));
  return (lanes)((places)sum + ((places)rounded << 52));
}
INLINE lanes logarithm(lanes x) {
  const places twos = ((places)x - (places)ALL(M_SQRT1_2)) >> 52;
  const lanes rest = (lanes)((places)x - (twos << 52)), s = (rest - 1) / (rest + 1);
  lanes sum = {0};
  UNROLLED(k, 9) sum = sum * (s * s) + 2.0 / (17 - 2 * k);
  return s * sum + ((lanes)(twos + (places)WHOLE) - WHOLE) * M_LN2;
}

INLINE Stress stress_at(Strain strain, lanes phi, double poisson) {
  const lanes a = 1 - poisson + 0.5 * phi, b = 1 + poisson + 1.5 * phi, both = 1 / (a * b);
  const lanes per_a = b * both, per_b = a * both;
  const lanes mean = strain.mean * per_a, half = strain.half * per_b, shear = strain.shear * per_b;
  const lanes radius = half * half + shear * shear; /* It is squared. */
  return (Stress){mean, half, shear, per_a, per_b, mean * mean + 3 * radius + TINY,
                  0.5 * mean * mean * per_a + 4.5 * radius * per_b};
}

/* The equation is concave in log phi, so Newton's method converges from the phi of the elastic stress. All fibres take
   each step together, so that none waits for its own last result. */
static void ramberg_osgood(const struct law *law, int64_t count, const Strain *strains, Flow *flows) {
  const double power = law->power, log_offset = log(law->offset);
  lanes logs[count];
  EACH(f, count) {
    const lanes elastic = stress_at(strains[f], ALL(0.0), law->poisson).square;
    logs[f] = clipped(log_offset + power / 2 * logarithm(elastic), LARGEST_LOG);
  }
  EACH(step, MOST_STEPS) {
    places has_moved = {0};
    EACH(f, count) {
      const lanes phi = exponential(logs[f]);
      const Stress at = stress_at(strains[f], phi, law->poisson);
      const lanes excess = log_offset + power / 2 * logarithm(at.square) - logs[f];
      const lanes next = clipped(logs[f] + excess * at.square / (at.square + power * phi * at.fall), LARGEST_LOG);
      const lanes change = next - logs[f];
      has_moved |= change * change > SETTLED * SETTLED;
      logs[f] = next, flows[f].phi = phi * (1 + change);
    }
    if (!any(has_moved)) break;
  }
  EACH(f, count) {
    const lanes phi = flows[f].phi, square = stress_at(strains[f], phi, law->poisson).square;
    flows[f].stored = power / (2 * (power + 2)) * square * phi, flows[f].softness = power * phi / square;
  }
}

/* Bisection finds the line that the stress lies on. Along that line 1/stress is nearly linear in phi. */
static Flow tabulated(const struct law *law, Strain strain) {
  const double *lines = law->lines;
  const places has_yielded = stress_at(strain, ALL(0.0), law->poisson).square > lines[1] * lines[1];
  if (!any(has_yielded)) return (Flow){{0}, {0}, {0}};
  places line = {0};
  lanes start = {0}, first = {0}, stored = {0}, rate = {0};
  for (int64_t left = law->count; left > 1; left -= left / 2) {
    const places tried = line + left / 2;
    UNROLLED(lane, LANES) start[lane] = lines[4 * tried[lane]], first[lane] = lines[4 * tried[lane] + 1];
    line += (stress_at(strain, start, law->poisson).square > first * first) & (left / 2);
  }
  UNROLLED(lane, LANES) {
    const double *own = lines + 4 * line[lane];
    start[lane] = own[0], first[lane] = own[1], stored[lane] = own[2], rate[lane] = own[3];
  }
  lanes phi = start;
  EACH(step, MOST_STEPS) {
    const Stress at = stress_at(strain, phi, law->poisson);
    const lanes inverse = 1 / root(at.square), excess = 1 / first + rate * (phi - start) - inverse;
    const lanes change = chosen(has_yielded, excess / (at.fall * inverse * inverse * inverse - rate), ALL(0.0));
    phi += change;
    if (!any(change * change > SETTLED * SETTLED * (1 + phi * phi))) break;
  }
  const lanes stress = 1 / (1 / first + rate * (phi - start));
  return (Flow){phi, stored + first * stress * (phi - start) / 2,
                chosen(has_yielded, 1 / (TINY - rate * stress * stress * stress), ALL(0.0))};
}

/* The tangent moduli are the secant ones, less a softening in the direction of flow. */
INLINE void add_fibre(const struct law *law, Strain strain, Flow flow, double depth, double weight, lanes *sums) {
  const Stress at = stress_at(strain, flow.phi, law->poisson);
  const lanes mean = at.mean * at.per_a / 2, half = 1.5 * at.half * at.per_b;
  const lanes first = mean + half, second = mean - half, third = 3 * at.shear * at.per_b;
  const lanes softening = law->tangent_share * flow.softness / (1 + at.fall * flow.softness);
  const lanes direct = (at.per_a + at.per_b) / 2, cross = (at.per_a - at.per_b) / 2;
  const lanes stresses[] = {at.mean + at.half, at.shear, at.mean - at.half};
  const lanes moduli[] = {direct - softening * first * first,   cross - softening * first * second,
                          direct - softening * second * second, 2 * at.per_b - softening * third * third,
                          -softening * first * third,           -softening * second * third};
  const double weights[] = {weight, weight * depth, weight * depth * depth};
  UNROLLED(order, 2) UNROLLED(i, 3) sums[RESULTANTS + 3 * order + i] += weights[order] * stresses[i];
  UNROLLED(order, 3) {
    UNROLLED(i, 4) sums[MOMENTS + 4 * order + i] += weights[order] * moduli[i];
    UNROLLED(i, 2) sums[SKEW_MOMENTS + 2 * order + i] += weights[order] * moduli[4 + i];
  }
  sums[ENERGY] += weight * (strain.mean * at.mean + strain.half * at.half + strain.shear * at.shear + flow.stored);
  sums[PLASTIC_STRAIN] += weight * flow.phi * root(at.square);
}

/* `rows` is indexed (row, point), and has the strains already. `points` is a multiple of LANES. The `count` fibres have
   outward `depths` in thicknesses, and `weights` that add up to 1. */
void expand(const struct law *law, int64_t count, const double *depths, const double *weights, int64_t points,
            const double *thicknesses, double *rows) {
  const int64_t stride = points / LANES;
  const double yield_strain = law->yield_strain, yield_stress = law->young * yield_strain;
  Strain strains[count];
  Flow flows[count];
  EACH(group, stride) {
    lanes *row = (lanes *)rows + group, sums[ROWS] = {0};
    const lanes thickness = ((const lanes *)thicknesses)[group];
    EACH(f, count) {
      lanes e[3];
      UNROLLED(i, 3) e[i] = (row[i * stride] + depths[f] * thickness * row[(3 + i) * stride]) / yield_strain;
      strains[f] = (Strain){(e[0] + e[2]) / 2, (e[0] - e[2]) / 2, e[1]};
    }
    if (law->power) ramberg_osgood(law, count, strains, flows);
    else EACH(f, count) flows[f] = tabulated(law, strains[f]);
    EACH(f, count) add_fibre(law, strains[f], flows[f], depths[f], weights[f], sums);

    UNROLLED(i, 3) {
      row[(RESULTANTS + i) * stride] = yield_stress * thickness * sums[RESULTANTS + i];
      row[(RESULTANTS + 3 + i) * stride] = yield_stress * thickness * thickness * sums[RESULTANTS + 3 + i];
    }
    row[ENERGY * stride] = yield_stress * yield_strain * thickness * sums[ENERGY];
    row[PLASTIC_STRAIN * stride] = yield_strain * sums[PLASTIC_STRAIN];
    for (int i = MOMENTS; i < ROWS; i++) row[i * stride] = law->young * sums[i];
  }
}
