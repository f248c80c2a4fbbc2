/* The product of a symmetric matrix with a vector, at each of many points. Its time is that of reading the matrices,
   so it reads only their upper triangles, in the order in which DOLFINx has written them. */
#include <stdint.h>

enum { JET = 14, PAIRS = JET * (JET + 1) / 2 }; /* As in theory/fourier.py. */

/* `triangles` is indexed by point and pair, and `vectors` and `products` by number and point. */
void symmetric_products(int64_t points, const double *triangles, const double *vectors, double *products) {
  for (int64_t point = 0; point < points; point++) {
    const double *entry = triangles + point * PAIRS;
    double vector[JET], product[JET] = {0};
    for (int i = 0; i < JET; i++) vector[i] = vectors[i * points + point];
#pragma GCC unroll 14
    for (int i = 0; i < JET; i++) {
      product[i] += *entry++ * vector[i];
#pragma GCC unroll 14
      for (int j = i + 1; j < JET; j++, entry++) {
        product[i] += *entry * vector[j];
        product[j] += *entry * vector[i];
      }
    }
    for (int i = 0; i < JET; i++) products[i * points + point] = product[i];
  }
}
