/* For points of a wall, the nearest part of it that faces each one. facing.py calls this and defines the terms.

   A point x is projected along the director d of a curved cell y: x = y(ξ) + g d(ξ). The directors are continuous from
   cell to cell, so every point finds one foot, even on an edge. */
#include <math.h>
#include <stdint.h>

enum { FIELDS = 6, MOST_DEGREE = 8, MOST_STEPS = 10 }; /* Newton's method needs three steps from the nearest node. */
#define OPPOSED 1.0 /* Two directors face each other if their sum is shorter than this, which is an angle of 120°. */
#define INSIDE 1e-7 /* A foot may lie this far outside its cell, so that rounding loses none. */
#define ASTRAY 0.25 /* A foot that gets this far outside belongs to another cell. */
#define CAUSTIC 0.1 /* The directors must not have converged to less than this share of the cell's area. */
#define BULGE 1.2   /* A cell reaches no further than this multiple of the range of its nodes. */
#define EACH(i, count) for (int64_t i = 0; i < (count); i++)

/* The ball that holds some positions, and the one that holds their directors. */
typedef struct { double centre[FIELDS], radius[2]; } Bounds;

static double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
static double triple(const double *a, const double *b, const double *c) {
  return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) + a[2] * (b[0] * c[1] - b[1] * c[0]);
}
/* |a + sign b|² */
static double squared(const double *a, double sign, const double *b) {
  double sum[] = {a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2]};
  return dot(sum, sum);
}

static Bounds bounds(int64_t count, const double *points) {
  Bounds b = {{0}, {0}};
  EACH(k, count) EACH(i, FIELDS) b.centre[i] += points[k * FIELDS + i] / count;
  EACH(k, count) EACH(field, 2)
    b.radius[field] = fmax(b.radius[field], BULGE * sqrt(squared(points + k * FIELDS + 3 * field, -1, b.centre + 3 * field)));
  return b;
}

static int may_face(const Bounds *a, const Bounds *b, double reach) {
  double near = a->radius[0] + b->radius[0] + reach, opposed = a->radius[1] + b->radius[1] + OPPOSED;
  return squared(a->centre, -1, b->centre) < near * near && squared(a->centre + 3, 1, b->centre + 3) < opposed * opposed;
}

/* A cell's fields and their two derivatives. Its `terms` are the coefficients of the powers of ξ − (1/3, 1/3). */
static void evaluate(int64_t degree, const double *terms, const double *xi, double at[3][FIELDS]) {
  double powers[2][MOST_DEGREE + 2] = {{0, 1}, {0, 1}}; /* They start at the power −1, whose factor is always 0. */
  EACH(g, 2) EACH(k, degree) powers[g][k + 2] = powers[g][k + 1] * (xi[g] - 1.0 / 3);
  EACH(k, 3) EACH(i, FIELDS) at[k][i] = 0;
  EACH(a, degree + 1) EACH(b, degree + 1 - a) {
    double basis[] = {powers[0][a + 1] * powers[1][b + 1], a * powers[0][a] * powers[1][b + 1], b * powers[0][a + 1] * powers[1][b]};
    EACH(k, 3) EACH(i, FIELDS) at[k][i] += basis[k] * terms[i];
    terms += FIELDS;
  }
}

/* Move ξ to the foot of a point. Return the distance along the director, or infinity if the cell has no such foot. */
static double project(int64_t degree, const double *terms, const double *point, double *xi) {
  double at[3][FIELDS], g = 0, miss[3], slopes[2][3];
  const double *director = at[0] + 3;
  EACH(step, MOST_STEPS) {
    evaluate(degree, terms, xi, at);
    EACH(i, 3) miss[i] = point[i] - at[0][i];
    g = dot(miss, director) / dot(director, director);
    EACH(i, 3) miss[i] -= g * director[i];
    EACH(k, 2) EACH(i, 3) slopes[k][i] = at[1 + k][i] + g * at[1 + k][3 + i];
    double area = triple(slopes[0], slopes[1], director);
    if (!(area / triple(at[1], at[2], director) > CAUSTIC)) break;
    double change[] = {triple(miss, slopes[1], director) / area, triple(slopes[0], miss, director) / area};
    xi[0] += change[0], xi[1] += change[1];
    double outside = fmax(fmax(-xi[0], -xi[1]), xi[0] + xi[1] - 1);
    if (!(outside < ASTRAY)) break;
    if (fabs(change[0]) + fabs(change[1]) > INSIDE) continue;
    return outside < INSIDE && squared(point + 3, 1, director) < OPPOSED * OPPOSED ? g * sqrt(dot(director, director)) : INFINITY;
  }
  return INFINITY;
}

/* `points` are indexed by group, point and field, and the cells' `values` and `terms` by cell, node and field. The
   results are indexed by point and by side: within the other wall, and outside it. They are its cell, the foot, and the
   distance, which on entry is the farthest that counts. No distance is greater than `reach`. */
void find_facing(int64_t groups, int64_t size, double *points, int64_t cells, int64_t degree, double *nodes,
                 double *values, double *terms, double reach, double *room, int64_t *partners, double *feet,
                 double *distances) {
  const int64_t count = (degree + 1) * (degree + 2) / 2;
  Bounds *of_cell = (Bounds *)room;
  EACH(cell, cells) of_cell[cell] = bounds(count, values + cell * count * FIELDS);
  EACH(group, groups) {
    const Bounds of_group = bounds(size, points + group * size * FIELDS);
    EACH(cell, cells) {
      if (!may_face(&of_group, of_cell + cell, reach)) continue;
      for (int64_t p = group * size; p < (group + 1) * size; p++) {
        const double *point = points + p * FIELDS, *own = values + cell * count * FIELDS;
        const Bounds alone = {{point[0], point[1], point[2], point[3], point[4], point[5]}, {0, 0}};
        if (!may_face(&alone, of_cell + cell, reach)) continue;
        /* The search starts at the node whose director's line passes closest. */
        int64_t nearest = -1;
        double least = 0.25 * of_cell[cell].radius[0] * of_cell[cell].radius[0] * (1 + 4.0 / degree);
        EACH(k, count) {
          const double *node = own + k * FIELDS, along = dot(point, node + 3) - dot(node, node + 3);
          const double across = squared(point, -1, node) - along * along;
          if (across < least && squared(point + 3, 1, node + 3) < 2 * OPPOSED * OPPOSED) least = across, nearest = k;
        }
        if (nearest < 0) continue;
        double xi[] = {nodes[2 * nearest], nodes[2 * nearest + 1]};
        const double g = project(degree, terms + cell * count * FIELDS, point, xi);
        const int64_t slot = 2 * p + (g < 0);
        if (fabs(g) < distances[slot]) distances[slot] = fabs(g), partners[slot] = cell, feet[2 * slot] = xi[0], feet[2 * slot + 1] = xi[1];
      }
    }
  }
}
