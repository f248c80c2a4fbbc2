/* The tangent matrix of each cell of a surface, from the energy's second derivatives at its quadrature points, with
   the cell's interior unknowns eliminated. assembly.py and tangent.py define the terms.

   A column of the matrix is the force that answers a unit change of one unknown. LANES columns are computed side by
   side, as one vector of the processor, so that each stage is a small matrix product whose operands stay in the cache.
   jit.py sets LANES. The vectors are the portable ones of gcc and clang. */
#include <stdint.h>
#include <string.h>

enum {
  JET = 15,     /* The numbers on which the energy at a point depends. */
  FIELDS = 6,   /* The numbers at a node: its position and its director. */
  UNKNOWNS = 5, /* The unknowns at a node. */
  MOVED = 3,    /* LANES consecutive unknowns belong to at most this many nodes. */
  SUMS = 8      /* A product keeps this many sums in registers, so that no addition waits for the one before. */
};
_Static_assert(LANES <= (MOVED - 1) * UNKNOWNS + 1, "LANES columns must not move more than MOVED nodes");
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));

/* Entry j of a jet is the derivative DERIVATIVE[j] of the field FIELD[j], where derivative 0 is the value. */
static const int DERIVATIVE[JET] = {0, 0, 0, 1, 1, 1, 2, 2, 2, 1, 1, 1, 2, 2, 2};
static const int FIELD[JET] = {0, 1, 2, 0, 1, 2, 0, 1, 2, 3, 4, 5, 3, 4, 5};

typedef struct {
  long nodes, points, shears;
  long size, boundary, interior; /* The unknowns: all, the first ones, which neighbours share, and the others. */
  long width;                    /* The vectors in a row of the matrix, which has `interior` spare columns. */
  const double *table;           /* The basis: (point, derivative, node). */
} Element;

typedef struct {
  const double *hessians;  /* The second derivatives: (point, JET, JET). */
  const double *frames;    /* (node, FIELDS, UNKNOWNS) */
  const double *diagonal;  /* What is added to the diagonal: (node, UNKNOWNS). */
  const double *coupling;  /* C, the geometric stiffness of the shear force: (node, node). */
  const double *jacobian;  /* J, the derivatives of the tied shears: (FIELDS, shear, node). */
  const double *stiffness; /* S, the penalty on the tied shears: (shear, shear). */
} Cell;

/* An array of zero vectors. It is aligned, because a vector that straddles two cache lines is slow. */
#define ZEROS(name, count) _Alignas(sizeof(lanes)) lanes name[count]; memset(name, 0, sizeof name)
/* One number of the cell's `matrix`, which is stored by rows of vectors. */
#define ENTRY(row, column) ((double *)(matrix + (row) * e.width))[column]

/* out[r] += sum of a[r, k] b[k] over k < depth, for each r < rows. Each array is followed by its strides. */
static inline __attribute__((always_inline)) void add_product(
    long rows, long depth, const double *a, long a_row, long a_step, const lanes *b, long b_step, lanes *out,
    long out_step) {
  long first = 0;
  for (; rows - first > 1; first += SUMS) {
    lanes sums[SUMS] = {0};
    const double *from[SUMS]; /* Rows past the end repeat the first one, and their sums are dropped. */
    for (int r = 0; r < SUMS; r++) from[r] = a + (first + r < rows ? first + r : first) * a_row;
    for (long k = 0; k < depth; k++)
      for (int r = 0; r < SUMS; r++) sums[r] += from[r][k * a_step] * b[k * b_step];
    for (int r = 0; r < SUMS; r++)
      if (first + r < rows) out[(first + r) * out_step] += sums[r];
  }
  if (first < rows) /* One row is left. */
    for (long k = 0; k < depth; k++) out[first * out_step] += a[first * a_row + k * a_step] * b[k * b_step];
}

/* Add the LANES columns from `start` on to the matrix. */
static void add_columns(Element e, Cell cell, long start, lanes *matrix) {
  /* These columns move `moved` nodes from `node` on. Only the forces on the `rows` nodes from `top` on are computed:
     those on earlier boundary nodes follow by symmetry. */
  const long node = start / UNKNOWNS;
  const long moved = e.nodes - node < MOVED ? e.nodes - node : MOVED;
  const long top = (start < e.boundary ? start : e.boundary) / UNKNOWNS;
  const long rows = e.nodes - top;
  ZEROS(motion, MOVED * FIELDS);
  ZEROS(jets, e.points * JET);
  ZEROS(stress, e.points * JET);
  ZEROS(shear, e.shears);
  ZEROS(shear_force, e.shears);
  ZEROS(force, rows * FIELDS);

  for (long column = start; column < e.size && column < start + LANES; column++) {
    const long a = column / UNKNOWNS, unknown = column % UNKNOWNS;
    for (int i = 0; i < FIELDS; i++)
      motion[(a - node) * FIELDS + i][column - start] = cell.frames[(a * FIELDS + i) * UNKNOWNS + unknown];
  }

  /* The wall: the motion changes the jets, the jets change the stresses, and the stresses give forces. */
  for (int j = 0; j < JET; j++)
    add_product(e.points, moved, e.table + DERIVATIVE[j] * e.nodes + node, 3 * e.nodes, 1, motion + FIELD[j], FIELDS,
                jets + j, JET);
  for (long q = 0; q < e.points; q++)
    add_product(JET, JET, cell.hessians + q * JET * JET, JET, 1, jets + q * JET, 1, stress + q * JET, 1);
  for (int j = 0; j < JET; j++)
    add_product(rows, e.points, e.table + DERIVATIVE[j] * e.nodes + top, 1, 3 * e.nodes, stress + j, JET,
                force + FIELD[j], FIELDS);

  /* The penalty on the shear: J' S J times the motion. */
  for (int i = 0; i < FIELDS; i++)
    add_product(e.shears, moved, cell.jacobian + i * e.shears * e.nodes + node, e.nodes, 1, motion + i, FIELDS,
                shear, 1);
  add_product(e.shears, e.shears, cell.stiffness, e.shears, 1, shear, 1, shear_force, 1);
  for (int i = 0; i < FIELDS; i++)
    add_product(rows, e.shears, cell.jacobian + i * e.shears * e.nodes + top, 1, e.nodes, shear_force, 1,
                force + i, FIELDS);

  /* The shear force: C times the directors' motion acts on positions, and C' times the positions' on directors. */
  for (int i = 0; i < 3; i++) {
    add_product(rows, moved, cell.coupling + top * e.nodes + node, e.nodes, 1, motion + 3 + i, FIELDS,
                force + i, FIELDS);
    add_product(rows, moved, cell.coupling + node * e.nodes + top, 1, e.nodes, motion + i, FIELDS,
                force + 3 + i, FIELDS);
  }

  /* Each node's frame turns the forces on its fields into those on its unknowns. */
  for (long a = top; a < e.nodes; a++)
    add_product(UNKNOWNS, FIELDS, cell.frames + a * FIELDS * UNKNOWNS, 1, UNKNOWNS, force + (a - top) * FIELDS, 1,
                matrix + a * UNKNOWNS * e.width + start / LANES, e.width);
}

/* Gaussian elimination among the interior rows [B, L D L'], with the identity in their spare columns.
   It gives the `pivots` D and the `rows` L^-1 [B, I]. */
static void eliminate_interior(Element e, lanes *matrix, double *rows, double *pivots) {
  for (long i = 0; i < e.interior; i++) {
    const long k = e.boundary + i, last_column = e.size + i;
    const double pivot = ENTRY(k, k);
    ENTRY(k, last_column) = 1;
    for (long row = k + 1; row < e.size; row++) {
      const double multiple = ENTRY(k, row) / pivot;
      for (long v = 0; v <= last_column / LANES; v++) matrix[row * e.width + v] -= multiple * matrix[k * e.width + v];
    }
    pivots[i] = pivot;
    memcpy(rows + i * e.size, &ENTRY(k, 0), e.boundary * sizeof(double));
    memcpy(rows + i * e.size + e.boundary, &ENTRY(k, e.size), e.interior * sizeof(double));
  }
}

/* The Schur complement A - (L^-1 B)' D^-1 (L^-1 B) of the boundary block A, once the interior is eliminated. */
static void schur_complement(Element e, lanes *matrix, const double *pivots, double *condensed) {
  lanes scaled[e.interior + 1]; /* A cell may have no interior, but an array must not be empty. */
  for (long start = 0; start < e.boundary; start += LANES) {
    lanes *columns = matrix + start / LANES;
    for (long i = 0; i < e.interior; i++) scaled[i] = columns[(e.boundary + i) * e.width] * (-1 / pivots[i]);
    add_product(e.boundary - start, e.interior, &ENTRY(e.boundary, start), 1, e.width * LANES, scaled, 1,
                columns + start * e.width, e.width);
  }
  for (long row = 0; row < e.boundary; row++)
    for (long column = 0; column <= row; column++)
      condensed[row * e.boundary + column] = condensed[column * e.boundary + row] = ENTRY(row, column);
}

/* The arrays from `second` to `stiffness` are those of `Cell` for one cell after another, except that `second` has
   only the upper triangle of each Hessian, in the places `pairs`. The last three are the results, as `Eliminated` in
   condensed.py describes them. For n unknowns in a cell, `work` has room for n rows of 2 (n + LANES) numbers. */
void condense(long cells, long nodes, long boundary_nodes, long points, long shears, const intptr_t *pairs,
              const double *table, const double *second, const double *frames, const double *diagonal,
              const double *coupling, const double *jacobian, const double *stiffness, double *work,
              double *condensed, double *rows, double *pivots) {
  const long size = UNKNOWNS * nodes, boundary = UNKNOWNS * boundary_nodes, interior = size - boundary;
  const Element e = {nodes, points, shears, size, boundary, interior, (size + interior + LANES - 1) / LANES, table};
  const uintptr_t padding = sizeof(lanes) - (uintptr_t)work % sizeof(lanes); /* It aligns the matrix's vectors. */
  lanes *matrix = (lanes *)((char *)work + padding);
  double hessians[points * JET * JET];
  for (long c = 0; c < cells; c++) {
    for (long q = 0; q < points; q++) {
      const double *triangle = second + (c * points + q) * (JET * (JET + 1) / 2);
      for (int k = 0; k < JET * JET; k++) hessians[q * JET * JET + k] = triangle[pairs[k]];
    }
    const Cell cell = {hessians, frames + c * FIELDS * size, diagonal + c * size, coupling + c * nodes * nodes,
                       jacobian + c * FIELDS * shears * nodes, stiffness + c * shears * shears};
    memset(matrix, 0, size * e.width * sizeof(lanes));
    for (long start = 0; start < size; start += LANES) add_columns(e, cell, start, matrix);
    for (long row = 0; row < size; row++) ENTRY(row, row) += cell.diagonal[row];
    eliminate_interior(e, matrix, rows + c * interior * size, pivots + c * interior);
    schur_complement(e, matrix, pivots + c * interior, condensed + c * boundary * boundary);
  }
}
