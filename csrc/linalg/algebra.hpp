// Dense algebra of any size, by whichever method suits the size.
#pragma once

#include "linalg/dense.hpp"
#include "linalg/lapack.hpp"

namespace ranvier {

// Below this many rows our own kernels do everything.
constexpr Index kFewestRowsForLapack = 64;

// Without a `lapack` it allocates nothing, and so suits a live step. It starts no thread.
class Algebra {
  public:
    explicit Algebra(const Lapack* lapack = nullptr) : lapack_(lapack) {}

    // Unlike the kernels, these may leave anything in the padding of their results.
    void multiply(const MatrixProduct& product) const;

    // As EigenKernel, but `values` needs room for only the eigenvalues.
    void eigen(const Matrix& a, double* values, const Matrix& vectors, Arena scratch) const;
    Index eigen_scratch_vectors(Index n) const;
    static double eigen_nanoseconds(Index n) { return 200 + n * n * (25 + 0.15 * n); }

    // out = the inverse of L, where b = L L'. Returns false unless b, which it may overwrite, is
    // positive definite.
    bool invert_cholesky(const Matrix& b, const Matrix& out) const;

    // The upper triangle of the matrix with these eigenvalues and eigenvectors, row by row, with
    // the entries off the diagonal times the root of two. `spare` is as large as `vectors`, and
    // `scratch` as for eigen().
    template <class T>
    void write_upper_triangle(const double* values, const Matrix& vectors, const Matrix& spare,
                              T* out, Arena scratch) const;

  private:
    bool lends_eigen(Index n) const;

    const Lapack* lapack_;
};

}  // namespace ranvier
