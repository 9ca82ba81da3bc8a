// The symmetric eigensolvers. Every update is a sum of whole rows, so they need no shuffles.
#include <numeric>

#include "linalg/tridiagonal.lanes.hpp"

namespace ranvier {
namespace {

// Completes the squares on the diagonal and the padding, and scales the largest entry to 1.
// Returns the scale that it took out.
double normalize_upper_triangle(const Matrix a) {
    const Index n = a.rows, width = a.padded_columns();
    Doubles sizes(0.0);
    for (Index i = 0; i < n; ++i) {
        const Index from = eigensolver::vector_start(i);
        for (Index j = from; j < i; ++j) a[i][j] = a[j][i];
        for (Index j = n; j < width; ++j) a[i][j] = 0;
    }
    for (Index i = 0; i < n; ++i) {
        for (Index j = eigensolver::vector_start(i); j < n; j += kWidth) {
            sizes = xsimd::max(sizes, xsimd::abs(at(a[i] + j)));
        }
    }
    const double largest = xsimd::reduce_max(sizes), scale = largest > 0 ? largest : 1;
    const Doubles gain(1 / scale);
    for (Index i = 0; i < n; ++i) {
        for (Index j = eigensolver::vector_start(i); j < n; j += kWidth) {
            (at(a[i] + j) * gain).store_aligned(a[i] + j);
        }
    }
    return scale;
}

void sort_and_scale_eigenvalues(double* values, const Matrix& vectors, double scale) {
    const Index n = vectors.rows;
    for (Index i = 0; i < n; ++i) {
        const Index least = std::min_element(values + i, values + n) - values;
        if (least != i) {
            std::swap(values[i], values[least]);
            std::swap_ranges(vectors[i], vectors[i] + n, vectors[least]);
        }
        values[i] *= scale;
    }
}

}  // namespace

template <simd::Level Level, class T>
void EigenKernel<Level, T>::run(const Matrix& a, double* values, const Matrix& vectors) {
    const Matrix rows{values, kEigenRows, a.rows}, work = rows.part(2, 0, 3, a.rows);
    const double scale = normalize_upper_triangle(a);
    eigensolver::tridiagonalize(a, values, rows[1], work);
    eigensolver::accumulate_reflections(a, vectors, work[0]);
    eigensolver::diagonalize(values, rows[1], vectors);
    sort_and_scale_eigenvalues(values, vectors, scale);
}

template <simd::Level Level, class T>
void DividedEigenKernel<Level, T>::run(const Matrix& a, double* values, const Matrix& vectors,
                                       Arena scratch) {
    const Index n = a.rows;
    const Matrix rows{values, kEigenRows, n};
    double* const beside = rows[1];
    const double scale = normalize_upper_triangle(a);
    eigensolver::tridiagonalize(a, values, beside, rows.part(2, 0, 3, n));

    double largest = 0;
    for (Index i = 0; i < n; ++i) {
        largest = std::max({largest, std::abs(values[i]), std::abs(beside[i])});
    }
    vectors.clear();
    // A caller's products may have overflowed, and NaN cannot be sorted.
    if (!std::isfinite(std::accumulate(values, values + n, 0.0))) {
        std::fill_n(values, n, std::numeric_limits<double>::quiet_NaN());
        return;
    }
    eigensolver::divide_and_conquer(values, beside, vectors, 2 * eigensolver::kEpsilon * largest,
                                    scratch);
    eigensolver::apply_reflections(a, vectors, scratch);
    sort_and_scale_eigenvalues(values, vectors, scale);
}

template struct EigenKernel<kTarget, double>;
template struct DividedEigenKernel<kTarget, double>;

}  // namespace ranvier
