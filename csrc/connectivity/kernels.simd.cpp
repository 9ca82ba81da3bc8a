// Measures made with a Gaussian kernel: correntropy, and Bach and Jordan's two contrasts.
#include "connectivity/gaussian.lanes.hpp"
#include "connectivity/measure.lanes.hpp"
#include "linalg/dense.hpp"
#include "linalg/gram.lanes.hpp"

namespace ranvier {
namespace {

template <class T>
MeasurePointer correntropy(const MeasureSpec& spec, Index n) {
    using V = Vec<T>;
    constexpr Index lanes = kLanes<T>;
    const KernelWidth width(spec);
    return make_measure(
        {kHeader + padded(n), 0, 0.3 * n, n * (sizeof(T) == 8 ? 0.5 : 0.2)},
        [=](const Window& window, double* prepared, Arena) {
            set_header(prepared, {true, 0, distance_gain<T>(width(window.deviation))});
            std::fill(std::copy_n(window.samples, n, body_of<T>(prepared)),
                      body_of<T>(prepared) + padded(n), T(0));
        },
        [=](const double* a, const double* b, Arena) {
            const T *x = body_of<T>(a), *y = body_of<T>(b);
            const V gain{T(header_of(a).value)};
            // The difference comes before the gain, so that a shared offset costs no digits.
            const auto distance_at = [&](Index t) {
                return (V::load_aligned(x + t) - V::load_aligned(y + t)) * gain;
            };
            const V zero(T(0));
            double total = 0;
            for (Index t = 0; t < n;) {  // in blocks, which keeps a float sum accurate
                V sums[4] = {zero, zero, zero, zero};
                const Index end = std::min(t + 1024, n);
                for (; t + 4 * lanes <= end; t += 4 * lanes) {
                    V distances[4];
                    unrolled<4>([&](auto i) { distances[i] = distance_at(t + i * lanes); });
                    add_gaussians<T>(distances, sums);
                }
                for (; t < end; t += lanes) {
                    V term[1] = {zero};
                    add_gaussians<T, 1>({distance_at(t)}, term);
                    sums[0] += xsimd::select(first_lanes<T>(end - t), term[0], zero);
                }
                total += xsimd::reduce_add((sums[0] + sums[1]) + (sums[2] + sums[3]));
            }
            return total / n;
        });
}

// The Gram matrix of a standardised signal has a low numerical rank: about 20 for Gaussian samples,
// and one more for each lone outlier.
constexpr Index kMaxRank = 64;
constexpr double kResidualPerSample = 1e-9;

// Rows g with Gram matrix g'g, by Cholesky's method with pivoting. Returns how many.
Index factor_gram(const double* x, Index n, double gain, double* rows, double* residuals) {
    const Index length = padded(n);
    std::fill(std::fill_n(residuals, n, 1.0), residuals + length, 0.0);
    Index rank = 0;
    for (; rank < kMaxRank; ++rank) {
        const double left =
            sum_row(length, [&](Doubles sum, Index t) { return sum + at(residuals + t); });
        if (left <= kResidualPerSample * n) break;
        const Index pivot = std::max_element(residuals, residuals + n) - residuals;
        const Doubles scale(1 / std::sqrt(residuals[pivot]));
        double* const row = rows + rank * length;
        for (Index t = 0; t < length; t += kWidth) {
            const Doubles distance = (at(x + t) - x[pivot]) * gain;
            Doubles value = exp2_of_minus<double>(distance * distance);
            for (const double* earlier = rows; earlier < row; earlier += length) {
                value = xsimd::fnma(Doubles(earlier[pivot]), at(earlier + t), value);
            }
            value = xsimd::select(first_lanes(n - t), value * scale, Doubles(0.0));
            value.store_aligned(row + t);
            xsimd::fnma(value, value, at(residuals + t)).store_aligned(residuals + t);
        }
    }
    return rank;
}

// Each channel becomes the n x rank matrix B with B B' = (K / (K + ridge))^2, K being its centred
// Gram matrix. The kernel canonical correlations of two are then the singular values of Ba' Bb.
MeasurePointer kernel_contrast(const MeasureSpec& spec, Index n) {
    spec.check_length(n, 4, 1 << 16);
    const auto multiply = MultiplyKernel<kTarget, double>::run;
    const auto eigen = EigenKernel<kTarget, double>::run;
    const Index length = padded(n);
    const double gain = gaussian_gain(spec.real("kernel_width", 1, 0.25, 1e3));
    const double ridge = n * spec.real("regularization", 0.02, 1e-6, 1e3) / 2;
    const bool largest = spec.name() == "kcca";
    return make_measure(
        {kHeader + n * kMaxRank,
         Matrix::vectors(2 + kMaxRank, length) +
             Matrix::vectors(3 * kMaxRank + kEigenRows, kMaxRank),
         100.0 * n + 2e4, 12.0 * n + 8e3},
        [=](const Window& window, double* prepared, Arena scratch) {
            double* const x = scratch.take(length);
            double* const residuals = scratch.take(length);
            double* const rows = scratch.take(kMaxRank * length);
            set_header(prepared, {rescale(window.samples, n, true, double(n), x), 0, 0});
            if (!header_of(prepared).varies) return;
            const Index rank = factor_gram(x, n, gain, rows, residuals);
            const Matrix gram = Matrix::take(scratch, rank, rank);
            const Matrix vectors = Matrix::take(scratch, rank, rank);
            double* const values = Matrix::take(scratch, kEigenRows, rank).data;
            gram.clear();
            for (Index i = 0; i < rank; ++i) {
                double* const row = rows + i * length;
                copy_shifted(row, n, 1, row_mean(row, n, 1), row, length);
                for (Index j = 0; j <= i; ++j)
                    gram[i][j] = gram[j][i] = dot(row, rows + j * length, length);
            }
            eigen(gram, values, vectors);

            // A direction that the ridge damps a millionfold adds 1e-12 to a squared correlation.
            const Index kept = 1 + std::count_if(values, values + rank - 1,
                                                 [&](double v) { return v > 1e-6 * ridge; });
            const Matrix mixing = Matrix::take(scratch, rank, kept);
            mixing.clear();
            for (Index k = 0; k < kept; ++k) {
                const double value = std::max(values[rank - 1 - k], 0.0),
                             weight = std::sqrt(value) / (value + ridge);
                for (Index i = 0; i < rank; ++i) mixing[i][k] = weight * vectors[rank - 1 - k][i];
            }
            multiply({rows, 1, length}, mixing, {body_of<double>(prepared), n, kept});
            set_header(prepared, {true, kept, 0});
        },
        [=](const double* a, const double* b, Arena scratch) {
            if (!both_vary(a, b)) return 0.0;
            const auto matrix_of = [n](const double* prepared) {
                return Matrix{const_cast<double*>(body_of<double>(prepared)), n,
                              header_of(prepared).count};
            };
            const Matrix left = matrix_of(a), right = matrix_of(b);
            const Index rank = right.columns;
            const Matrix product = Matrix::take(scratch, left.columns, rank);
            const Matrix square = Matrix::take(scratch, rank, rank);
            const Matrix vectors = Matrix::take(scratch, rank, rank);
            double* const values = Matrix::take(scratch, kEigenRows, rank).data;
            multiply(Factor::transposed(left), right, product);
            multiply(Factor::transposed(product), product, square);
            eigen(square, values, vectors);
            if (largest) return std::sqrt(std::clamp(values[rank - 1], 0.0, 1.0));
            double information = 0;
            for (Index k = 0; k < rank; ++k)
                information -= std::log(std::clamp(1 - values[k], kLeastUnexplained, 1.0)) / 2;
            return information;
        });
}

}  // namespace

template <simd::Level Level, class T>
MeasurePointer KernelMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"correntropy", "kcca", "kgv"});
    return spec.name() == "correntropy" ? correntropy<T>(spec, n) : kernel_contrast(spec, n);
}

template struct KernelMeasures<kTarget, float>;
template struct KernelMeasures<kTarget, double>;

}  // namespace ranvier
