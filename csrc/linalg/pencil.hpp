// Whole problems, for offline work. Matrices are C-contiguous and n x n, and only their symmetric
// parts count. `lapack` may be null.
#pragma once

#include "linalg/algebra.hpp"

namespace ranvier {

// The largest difference between mirrored entries, over the largest entry, in `count` matrices.
// NaN if an entry is not finite.
double asymmetry(const double* matrices, Index count, Index n);

// Whether a Cholesky factor proves every eigenvalue to be above `tolerance` times the largest. That
// is far quicker than finding them, but gives false for a matrix that is near the limit.
void are_clearly_definite(const double* matrices, Index count, Index n, double tolerance,
                          bool* answers, const Lapack* lapack = nullptr);

// Solves a w = value * b w within the range of b, which is spanned by the eigenvectors with more
// than `tolerance` times its largest eigenvalue. Gives that rank, as many ascending values, and as
// many rows w with w' b w = 1. A null b is the identity.
Index generalized_eigh(const double* a, const double* b, Index n, double tolerance, double* values,
                       double* vectors, const Lapack* lapack = nullptr);

}  // namespace ranvier
