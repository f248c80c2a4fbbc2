"""Banded Hermitian matrices and their Cholesky factors, by LAPACK. PETSc is built for real numbers."""

from typing import NamedTuple

from scipy.linalg import blas, lapack

from femshell.runtime.arrays import Complex


class Cholesky(NamedTuple):
    """L, stored as a `HermitianBand` is. Vectors may have any shape."""

    columns: Complex

    def solve(self, right: Complex) -> Complex:
        lower = blas.ztbsv(self._bands, self.columns.T, right.ravel(), lower=1)
        return blas.ztbsv(self._bands, self.columns.T, lower, lower=1, trans=2).reshape(right.shape)

    @property
    def _bands(self) -> int:
        return int(self.columns.shape[1] - 1)


class HermitianBand(NamedTuple):
    """`columns[j, k]` is the entry k places below the diagonal in column j."""

    columns: Complex

    def plus(self, factor: float, other: "HermitianBand") -> "HermitianBand":
        return HermitianBand(self.columns + factor * other.columns)

    def times(self, vector: Complex) -> Complex:
        bands = self.columns.shape[1] - 1
        return blas.zhbmv(bands, 1.0, self.columns.T, vector.ravel(), lower=1).reshape(vector.shape)

    def factorised(self) -> Cholesky | None:
        """The factor, or None unless the matrix is positive definite."""
        factor, failed_at = lapack.zpbtrf(self.columns.T, lower=1)
        return None if failed_at else Cholesky(factor.T)
