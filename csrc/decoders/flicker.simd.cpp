// With the channels whitened and the references orthonormal, the canonical correlations are the
// singular values of the products between them. Each lane has one target.
#include <cmath>

#include "decoders/flicker.hpp"
#include "linalg/largest_eigenvalue.lanes.hpp"
#include "simd/row.lanes.hpp"

namespace ranvier {
namespace {

static_assert(2 * kMostFlickerHarmonics <= LaneMatrix::kMostRows);

double folded_product(const FoldedSignals& signals, Index i, Index j) {
    const double *const even_i = signals.even[i], *const even_j = signals.even[j];
    const double *const odd_i = signals.odd[i], *const odd_j = signals.odd[j];
    Doubles even(0.0), odd(0.0);
    for (Index t = 0; t < signals.even.columns; t += kWidth) {
        even = xsimd::fma(at(even_i + t), at(even_j + t), even);
        odd = xsimd::fma(at(odd_i + t), at(odd_j + t), odd);
    }
    return xsimd::reduce_add(even + odd);
}

// The Cholesky factor of the channels' ridged products, with its diagonal inverted. The ridge keeps
// every pivot positive but that of a flat channel, which gets 0 and so drops out.
void factor_channels(const FoldedSignals& signals, double ridge, const Matrix& lower) {
    for (Index i = 0; i < lower.rows; ++i) {
        double* const row = lower[i];
        for (Index j = 0; j <= i; ++j) row[j] = folded_product(signals, i, j);
        double pivot = (1 + ridge) * row[i];
        for (Index j = 0; j < i; ++j) {
            double rest = row[j];
            for (Index k = 0; k < j; ++k) rest -= row[k] * lower[j][k];
            row[j] = rest * lower[j][j];
            pivot -= row[j] * row[j];
        }
        row[i] = pivot > kFlatVariance ? 1 / std::sqrt(pivot) : 0;
    }
}

// By forward substitution, which turns products with the channels into those with whitened ones.
void whiten_products(const Matrix& lower, const FoldedSignals& products) {
    const Index pitch = products.even.pitch();
    double *const evens = products.even.data, *const odds = products.odd.data;
    for (Index i = 0; i < lower.rows; ++i) {
        const double* const row = lower[i];
        for (Index column = 0; column < products.even.columns; column += kWidth) {
            Doubles even = at(evens + i * pitch + column), odd = at(odds + i * pitch + column);
            for (Index j = 0; j < i; ++j) {
                even = xsimd::fnma(Doubles(row[j]), at(evens + j * pitch + column), even);
                odd = xsimd::fnma(Doubles(row[j]), at(odds + j * pitch + column), odd);
            }
            (even * row[i]).store_aligned(evens + i * pitch + column);
            (odd * row[i]).store_aligned(odds + i * pitch + column);
        }
    }
}

// Of the products of the targets from `first` on, along their shorter side: both sides have the
// same largest eigenvalue.
LaneMatrix gram_of_products(const CanonicalProblem& problem, Index first, Doubles* memory) {
    const Matrix &even = problem.products.even, &odd = problem.products.odd;
    const Index channels = even.rows, harmonics = problem.harmonics, pitch = even.pitch();
    const Index harmonic_step = even.columns / harmonics;
    const double* references[2 * kMostFlickerHarmonics];
    for (Index h = 0; h < harmonics; ++h) {
        references[2 * h] = even.data + h * harmonic_step + first;
        references[2 * h + 1] = odd.data + h * harmonic_step + first;
    }
    const LaneMatrix gram{memory, std::min(channels, 2 * harmonics)};
    for (Index i = 0; i < gram.rows; ++i) {
        for (Index j = 0; j <= i; ++j) {
            Doubles sum(0.0);
            if (gram.rows == channels) {
                for (Index r = 0; r < 2 * harmonics; ++r) {
                    const double* const column = references[r];
                    sum = xsimd::fma(at(column + i * pitch), at(column + j * pitch), sum);
                }
            } else {
                for (Index row = 0; row < channels * pitch; row += pitch) {
                    sum = xsimd::fma(at(references[i] + row), at(references[j] + row), sum);
                }
            }
            gram(i, j) = sum;
        }
    }
    return gram;
}

}  // namespace

template <simd::Level Level, class T>
void FoldKernel<Level, T>::run(const Matrix& signals, const FoldedSignals& out) {
    const Index size = signals.columns, pairs = size / 2;
    const double gain = std::sqrt(0.5);
    for (Index row = 0; row < signals.rows; ++row) {
        const double* const x = signals[row];
        double *const even = out.even[row], *const odd = out.odd[row];
        const double mean = row_mean(x, size, 1);
        for (Index t = 0; t < pairs; ++t) {
            const double early = x[t] - mean, late = x[size - 1 - t] - mean;
            even[t] = gain * (early + late);
            odd[t] = gain * (early - late);
        }
        for (Index t = pairs; t < out.even.padded_columns(); ++t) even[t] = odd[t] = 0;
        if (size % 2) even[pairs] = x[pairs] - mean;
    }
}

template <simd::Level Level, class T>
void CanonicalKernel<Level, T>::run(const CanonicalProblem& problem, double* out, Arena scratch) {
    const Index channels = problem.signals.even.rows;
    const Matrix lower = Matrix::take(scratch, channels, channels);
    factor_channels(problem.signals, problem.ridge, lower);
    whiten_products(lower, problem.products);
    Doubles* const memory = scratch.take<Doubles>(4 * problem.harmonics * problem.harmonics);
    for (Index first = 0; first < problem.targets; first += kWidth) {
        largest_eigenvalue(gram_of_products(problem, first, memory)).store_aligned(out + first);
    }
}

template struct FoldKernel<kTarget, double>;
template struct CanonicalKernel<kTarget, double>;

}  // namespace ranvier
