#include "linalg/algebra.hpp"

#include <cmath>

#include "core/require.hpp"

namespace ranvier {
namespace {

constexpr Index kFewestRowsToDivide = 24;

// With AVX2 or wider, our own products keep up with OpenBLAS until the factors outgrow the
// second-level cache, and our eigensolver is the faster until the matrix outgrows the last.
bool has_wide_vectors() { return simd::level() != simd::Level::baseline; }
Index fewest_terms_for_blas() { return has_wide_vectors() ? 512 : kFewestRowsForLapack; }
Index fewest_rows_for_lapack_eigen() { return has_wide_vectors() ? 2048 : 256; }
constexpr Index kMostRowsForLapackEigen = 30000;  // its workspace is counted in 32 bits

Index lapack_work_doubles(Index n) { return 1 + 6 * n + 2 * n * n; }
Index lapack_work_indices(Index n) { return 3 + 5 * n; }

// Gaussian elimination of b, which does the same to the rows of the identity.
bool eliminate_symmetric(const Matrix& b, const Matrix& out) {
    const Index n = b.rows;
    out.clear();
    for (Index k = 0; k < n; ++k) {
        double *const pivot_row = b[k], *const done = out[k];
        if (!(pivot_row[k] > 0)) return false;
        const double gain = 1 / std::sqrt(pivot_row[k]);
        done[k] = 1;
        for (Index j = 0; j <= k; ++j) done[j] *= gain;
        for (Index j = k; j < n; ++j) pivot_row[j] *= gain;
        for (Index i = k + 1; i < n; ++i) {
            const double factor = pivot_row[i];
            double *const later = b[i], *const pending = out[i];
            for (Index j = i; j < n; ++j) later[j] -= factor * pivot_row[j];
            for (Index j = 0; j <= k; ++j) pending[j] -= factor * done[j];
        }
    }
    return true;
}

}  // namespace

void Algebra::multiply(const MatrixProduct& product) const {
    const auto& [left, right, out, adds, upper_only] = product;
    if (!lapack_ || right.rows < fewest_terms_for_blas()) {
        return simd::kernel<DenseProductKernel>()(product);
    }
    const bool transposed = left.column_stride != 1;
    const Index left_pitch = transposed ? left.column_stride : left.row_stride;
    const Index band = upper_only ? std::max<Index>(64, out.rows / 8) : out.rows;
    for (Index row = 0; row < out.rows; row += band) {
        const Index column = upper_only ? row : 0;
        lapack_->multiply(int(std::min(band, out.rows - row)), int(out.columns - column),
                          int(right.rows), left.from(row, 0).data, int(left_pitch), transposed,
                          right.data + column, int(right.pitch()), adds ? 1 : 0, out[row] + column,
                          int(out.pitch()));
    }
}

bool Algebra::lends_eigen(Index n) const {
    return lapack_ && n >= fewest_rows_for_lapack_eigen() && n <= kMostRowsForLapackEigen;
}

Index Algebra::eigen_scratch_vectors(Index n) const {
    if (!lends_eigen(n)) return Matrix::vectors(kEigenRows, n) + divided_eigen_vectors(n);
    return Arena::vectors(lapack_work_doubles(n)) + Arena::vectors<int>(lapack_work_indices(n));
}

void Algebra::eigen(const Matrix& a, double* values, const Matrix& vectors, Arena scratch) const {
    const Index n = a.rows;
    if (lends_eigen(n)) {
        const Index doubles = lapack_work_doubles(n), indices = lapack_work_indices(n);
        double* const work = scratch.take(doubles);
        vectors.clear();
        for (Index i = 0; i < n; ++i) std::copy(a[i] + i, a[i] + n, vectors[i] + i);
        require(lapack_->eigen(int(n), vectors.data, int(vectors.pitch()), values, work,
                               int(doubles), scratch.take<int>(indices), int(indices)),
                "the eigenvalues did not converge; is a matrix too large in value to work on?");
        return;
    }
    double* const rows = Matrix::take(scratch, kEigenRows, n).data;
    if (n < kFewestRowsToDivide) {
        simd::kernel<EigenKernel>()(a, rows, vectors);
    } else {
        simd::kernel<DividedEigenKernel>()(a, rows, vectors, scratch);
    }
    std::copy_n(rows, n, values);
}

bool Algebra::invert_cholesky(const Matrix& b, const Matrix& out) const {
    const Index n = b.rows;
    if (!lapack_ || n < kFewestRowsForLapack) return eliminate_symmetric(b, out);
    for (Index i = 0; i < n; ++i) {
        std::fill(std::copy_n(b[i], i + 1, out[i]), out[i] + out.padded_columns(), 0.0);
    }
    return lapack_->invert_cholesky(int(n), out.data, int(out.pitch()));
}

template <class T>
void Algebra::write_upper_triangle(const double* values, const Matrix& vectors, const Matrix& spare,
                                   T* out, Arena scratch) const {
    const Index n = vectors.rows;
    for (Index i = 0; i < n; ++i) {
        std::transform(vectors[i], vectors[i] + vectors.padded_columns(), spare[i],
                       [gain = values[i]](double v) { return gain * v; });
    }
    const Matrix whole = Matrix::take_staggered(scratch, n, n);
    multiply(MatrixProduct{Factor::transposed(vectors), spare, whole}.upper());
    for (Index i = 0; i < n; ++i) {
        const double* row = whole[i];
        *out++ = T(row[i]);
        for (Index j = i + 1; j < n; ++j) *out++ = T(std::sqrt(2.0) * row[j]);
    }
}

template void Algebra::write_upper_triangle(const double*, const Matrix&, const Matrix&, float*,
                                            Arena) const;
template void Algebra::write_upper_triangle(const double*, const Matrix&, const Matrix&, double*,
                                            Arena) const;

}  // namespace ranvier
