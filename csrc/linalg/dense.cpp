#include "linalg/dense.hpp"

#include <cmath>

#include "core/require.hpp"
#include "core/subnormals.hpp"

namespace ranvier {

Index generalized_eigh(const double* a, const double* b, Index n, double tolerance, double* values,
                       double* vectors) {
    const auto multiply = simd::kernel<MultiplyKernel>();
    const auto eigen = simd::kernel<EigenKernel>();
    FlushSubnormals flush;
    Scratch scratch(Matrix::vectors(5 * n + kEigenRows, n));
    Arena memory = scratch.arena();
    double* const spectrum = Matrix::take(memory, kEigenRows, n).data;
    const Matrix given = Matrix::take(memory, n, n), basis = Matrix::take(memory, n, n);

    given.load(b ? b : a);
    eigen(given, spectrum, basis);
    if (!b) {
        std::copy_n(spectrum, n, values);
        basis.store(vectors);
        return n;
    }
    const double largest = spectrum[n - 1];
    require(spectrum[0] >= -1e-6 * largest, "b must be positive semidefinite");
    const Index rank =
        std::count_if(spectrum, spectrum + n, [&](double v) { return v > tolerance * largest; });
    if (rank == 0) return 0;

    const Matrix whitener{basis[n - rank], rank, n};
    const Matrix transposed = Matrix::take(memory, n, rank);
    transposed.clear();
    for (Index i = 0; i < rank; ++i) {
        const double gain = 1 / std::sqrt(spectrum[n - rank + i]);
        for (Index j = 0; j < n; ++j) transposed[j][i] = whitener[i][j] *= gain;
    }

    const Matrix half = Matrix::take(memory, n, rank), rotation = Matrix::take(memory, rank, rank);
    const Matrix whitened{given.data, rank, rank}, solution{given.data, rank, n};
    multiply({a, n, 1}, transposed, half);
    multiply(Factor::of(whitener), half, whitened);
    eigen(whitened, spectrum, rotation);
    multiply(Factor::of(rotation), whitener, solution);
    std::copy_n(spectrum, rank, values);
    solution.store(vectors);
    return rank;
}

}  // namespace ranvier
