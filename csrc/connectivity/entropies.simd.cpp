// Mutual information from entropies of one variable: by projections, and by a fitted curve.
#include <cstdint>

#include "connectivity/projections.lanes.hpp"
#include "simd/sort.lanes.hpp"
#include "simd/transpose.lanes.hpp"
#include "statistics/entropy.hpp"
#include "statistics/entropy.lanes.hpp"

namespace ranvier {
namespace {

Index spacing_of(const MeasureSpec& spec, Index n) {
    spec.check_length(n, 8, 1 << 20);
    return spec.whole("m", default_spacing(n), 1, (n - 1) / 2);
}

template <class T>
MeasurePointer projection(const MeasureSpec& spec, Index n) {
    const Index m = spacing_of(spec, n), angles = spec.whole("n_angles", 36, 2, 720);
    const Index length = padded(n);
    Projections<T> projections(n, m, angles);
    const Index scratch_vectors = std::max(sort_vectors(n), projections.scratch_vectors());
    return make_measure(
        {kHeader + length, scratch_vectors, sort_nanoseconds(n),
         sort_nanoseconds(n) * angles * sizeof(T) / 120},
        [=](const Window& window, double* prepared, Arena scratch) {
            double* const standardized = scratch.take(length);
            Ranked* const sorted = scratch.take<Ranked>(n);
            const bool varies = standardize_and_sort(window.samples, n, m, standardized, sorted);
            set_header(prepared, {varies, 0, entropy_of_sorted(sorted, n, m, kLeastSpacing)});
            std::copy_n(standardized, n, body_of<T>(prepared));
        },
        [projections = std::move(projections)](const double* const* a, const double* const* b,
                                               Index count, double* out, Arena scratch) {
            projections.compare(a, b, count, out, scratch);
        });
}

// out[i] = the mean of in[i - reach] to in[i + reach], as far as they exist. Each window is a tail
// of one block plus a head of the next, so nothing is subtracted and small values keep their
// digits.
void moving_average(const Doubles* in, Index n, Index reach, Doubles* tails, Doubles* out) {
    const Index block = 2 * reach + 1;
    for (Index first = 0; first < n; first += block) {
        Doubles sum(0.0);
        for (Index i = std::min(first + block, n) - 1; i >= first; --i) tails[i] = sum += in[i];
    }
    Doubles head(0.0);
    for (Index i = -reach, block_start = 0; i < n; ++i) {
        const Index low = std::max<Index>(i - reach, 0), high = std::min(i + reach, n - 1);
        if (high == block_start + block) block_start = high, head = 0.0;
        if (high == i + reach) head += in[high];
        if (i < 0) continue;
        const Doubles sum = low == block_start  ? head
                            : low > block_start ? tails[low]
                                                : tails[low] + head;
        out[i] = sum / double(high - low + 1);
    }
}

// Rows that are orthonormal and span the polynomials in x up to `degree`.
void polynomial_basis(const double* x, Index n, Index degree, double* rows) {
    const Index length = padded(n);
    std::fill(std::fill_n(rows, n, 1 / std::sqrt(double(n))), rows + length, 0.0);
    for (double* row = rows + length; row <= rows + degree * length; row += length) {
        for (Index t = 0; t < length; ++t) row[t] = x[t] * row[t - length];
        for (int round = 0; round < 2; ++round) {  // twice, for orthogonality to rounding
            for (const double* earlier = rows; earlier < row; earlier += length) {
                const double overlap = dot(row, earlier, length);
                for (Index t = 0; t < length; ++t) row[t] -= overlap * earlier[t];
            }
        }
        rescale(row, n, false, 1, row);
    }
}

// out = the least-squares fit to `in`, with each lane's own basis.
void fit_polynomial(const Doubles* in, Index n, Index degree, const double* const* bases,
                    Doubles* row, Doubles* out) {
    std::fill_n(out, n, Doubles(0.0));
    for (Index d = 0; d <= degree; ++d) {
        load_lanes(bases, 1, d * padded(n), n, row);
        Doubles weight(0.0);
        for (Index t = 0; t < n; ++t) weight = xsimd::fma(row[t], in[t], weight);
        for (Index t = 0; t < n; ++t) out[t] = xsimd::fma(weight, row[t], out[t]);
    }
}

// One pair per lane, in order of the first channel's values.
MeasurePointer curve(const MeasureSpec& spec, Index n) {
    using Place = std::int32_t;
    const Index m = spacing_of(spec, n), length = padded(n), capacity = sort_capacity(n);
    const Index degree = spec.whole("degree", 0, 0, std::min<Index>(10, n / 4));
    const Index reach = spec.whole("reach", Index(std::cbrt(double(n) * n) / 2 + 0.5), 1, n);
    const Index basis_at = 2 * length;  // after the samples and their order
    return make_measure(
        {kHeader + basis_at + (degree ? degree + 1 : 0) * length,
         std::max(sort_vectors(n), capacity + 3 * n), sort_nanoseconds(n),
         sort_nanoseconds(n) / 10 + 4.0 * n},
        [=](const Window& window, double* prepared, Arena scratch) {
            double* const ascending = scratch.take(length);
            Ranked* const sorted = scratch.take<Ranked>(n);
            const bool varies =
                standardize_and_sort(window.samples, n, 1, body_of<double>(prepared), sorted);
            set_header(prepared, {varies, 0, entropy_of_sorted(sorted, n, m, kLeastSpacing)});
            for (Index i = 0; i < length; ++i) ascending[i] = i < n ? sorted[i].value : 0;
            for (Index i = 0; i < n; ++i)
                body_of<Place>(prepared, length)[i] = Place(sorted[i].index);
            if (degree) polynomial_basis(ascending, n, degree, body_of<double>(prepared, basis_at));
        },
        [=](const double* const* a, const double* const* b, Index count, double* out,
            Arena scratch) {
            Doubles* const y = scratch.take<Doubles>(capacity);
            Doubles* const fit = scratch.take<Doubles>(n);
            Doubles* const squares = scratch.take<Doubles>(n);
            Doubles* const spare = scratch.take<Doubles>(n);
            auto* const y_lanes = reinterpret_cast<double*>(y);
            for (Index first = 0; first < count; first += kWidth) {
                const double* bases[kWidth];
                for (Index lane = 0; lane < kWidth; ++lane) {
                    const Place* order = body_of<Place>(a[first + lane], length);
                    const double* samples = body_of<double>(b[first + lane]);
                    for (Index i = 0; i < n; ++i) y_lanes[i * kWidth + lane] = samples[order[i]];
                    bases[lane] = body_of<double>(a[first + lane], basis_at);
                }
                const auto smooth = [&](const Doubles* in) {
                    degree ? fit_polynomial(in, n, degree, bases, spare, fit)
                           : moving_average(in, n, reach, spare, fit);
                };
                smooth(y);
                Doubles total(0.0);
                for (Index i = 0; i < n; ++i) {
                    y[i] -= fit[i];
                    total += squares[i] = y[i] * y[i];
                }
                smooth(squares);
                // A polynomial can dip below zero where there are few samples.
                const Doubles floor = xsimd::max(total * (degree ? 0.05 / n : 0),
                                                 Doubles(kLeastSpacing * kLeastSpacing));
                LogProduct<double> deviations;
                for (Index i = 0; i < n; ++i) {
                    const Doubles deviation = xsimd::sqrt(xsimd::max(fit[i], floor));
                    y[i] /= deviation;
                    deviations.multiply(deviation);
                }
                sort_lanes(y, n);
                alignas(Doubles) double left[kWidth];
                (entropy_of_sorted<4>(y, n, m, kLeastSpacing) + deviations.log() / double(n))
                    .store_aligned(left);
                for (Index i = first; i < std::min(first + kWidth, count); ++i) {
                    out[i] = both_vary(a[i], b[i])
                                 ? std::max(0.0, header_of(b[i]).value - left[i - first])
                                 : 0;
                }
            }
        });
}

}  // namespace

template <simd::Level Level, class T>
MeasurePointer EntropyMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"mi_projection", "mi_curve"});
    return spec.name() == "mi_projection" ? projection<T>(spec, n) : curve(spec, n);
}

template struct EntropyMeasures<kTarget, float>;
template struct EntropyMeasures<kTarget, double>;

}  // namespace ranvier
