// The routines that a host program may lend us from its BLAS and LAPACK. We link to neither.
#pragma once

namespace ranvier {

// Matrices are in rows that lie a `pitch` apart. Several threads may call these at once. If each
// call keeps to its own thread, results do not depend on how many threads there are.
struct Lapack {
    // out = left * right + kept * out. If `transposed`, left is stored as its transpose.
    void (*multiply)(int rows, int columns, int terms, const double* left, int left_pitch,
                     bool transposed, const double* right, int right_pitch, double kept,
                     double* out, int out_pitch);

    // From the upper triangle of `a`: ascending eigenvalues, and eigenvectors in its rows.
    // Returns whether it converged.
    bool (*eigen)(int n, double* a, int pitch, double* values, double* work, int work_size,
                  int* indices, int indices_size);

    // The lower triangle of `a` becomes the inverse of L, where a = L L'. Returns whether `a` is
    // positive definite.
    bool (*invert_cholesky)(int n, double* a, int pitch);
};

}  // namespace ranvier
