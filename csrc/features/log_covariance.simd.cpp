// One window per lane. The covariance is factored as L L', and the columns of L are rotated until
// they are orthogonal (one-sided Jacobi). Each is then an eigenvector times the root of its
// eigenvalue. This has no data-dependent pivoting, which lanes could not share.
#include "features/log_covariance.hpp"

#include <cmath>

#include "simd/transpose.lanes.hpp"
#include "statistics/statistics.hpp"

namespace ranvier {
namespace {

constexpr int kMaxSweeps = 40;

// Columns count as orthogonal below this cosine.
constexpr double kTolerance = 1e-13;

RANVIER_INLINE Doubles dot(const Doubles* a, const Doubles* b, Index n) {
    Doubles even(0.0), odd(0.0);
    Index i = 0;
    for (; i + 2 <= n; i += 2) {
        even = xsimd::fma(a[i], b[i], even);
        odd = xsimd::fma(a[i + 1], b[i + 1], odd);
    }
    return (i < n ? xsimd::fma(a[i], b[i], even) : even) + odd;
}

// Returns the sum of the samples, which shows whether they are finite.
Doubles remove_mean(Doubles* x, Index n) {
    const Doubles origin = x[0];
    Doubles sum(0.0);
    for (Index t = 0; t < n; ++t) sum += x[t] - origin;
    const Doubles mean = origin + sum / double(n);
    for (Index t = 0; t < n; ++t) x[t] -= mean;
    return sum;
}

// factor[j * c + i] becomes L(i, j).
void factor_covariance(const LogCovariancePlan& plan, const Doubles* x, Doubles* factor) {
    const Index c = plan.channels, n = plan.size;
    const Doubles scale(1.0 / (n - 1));
    Doubles trace(0.0);
    for (Index j = 0; j < c; ++j) {
        for (Index i = 0; i < j; ++i) factor[j * c + i] = 0.0;
        for (Index i = j; i < c; ++i) factor[j * c + i] = dot(x + i * n, x + j * n, n) * scale;
        trace += factor[j * c + j];
    }
    const Doubles ridge = trace * (plan.kRelativeRidge / c) + std::max(plan.ridge, kFlatVariance);
    for (Index j = 0; j < c; ++j) {
        Doubles* column = factor + j * c;
        const Doubles pivot = xsimd::sqrt(xsimd::max(column[j] + ridge, ridge));
        const Doubles inverse = Doubles(1.0) / pivot;
        column[j] = pivot;
        for (Index i = j + 1; i < c; ++i) column[i] *= inverse;
        for (Index k = j + 1; k < c; ++k) {
            Doubles* later = factor + k * c;
            for (Index i = k; i < c; ++i) later[i] = xsimd::fnma(column[k], column[i], later[i]);
        }
    }
}

// Calls visit(slot, p, q) for the disjoint pairs of one round of an all-play-all tournament.
template <class Visit>
RANVIER_INLINE void for_each_pair(Index c, Index round, Visit&& visit) {
    const Index circle = (c - 1) | 1;
    if (circle < c) visit(0, round, circle);
    for (Index k = 1; 2 * k < circle; ++k) {
        const Index p = round + k, q = round - k;
        visit(k, p < circle ? p : p - circle, q < 0 ? q + circle : q);
    }
}

// Leaves the squared lengths of the columns in `norms`. `angles` is 2c vectors of scratch.
// A lane that has converged is turned by exactly nothing while its neighbours go on.
void orthogonalize(Doubles* factor, Index c, Doubles* norms, Doubles* angles) {
    const Doubles zero(0.0), one(1.0);
    for (int sweep = 0;; ++sweep) {
        for (Index j = 0; j < c; ++j) norms[j] = dot(factor + j * c, factor + j * c, c);
        if (sweep == kMaxSweeps) return;
        bool turned = false;
        for (Index round = 0; round < ((c - 1) | 1); ++round) {
            // All of a round's angles come first, so that their roots and quotients overlap.
            Doubles::batch_bool_type any_skew(false);
            for_each_pair(c, round, [&](Index slot, Index p, Index q) {
                const Doubles overlap = dot(factor + p * c, factor + q * c, c);
                const auto skew =
                    overlap * overlap > norms[p] * norms[q] * (kTolerance * kTolerance);
                const Doubles gap = (norms[q] - norms[p]) * 0.5;
                const Doubles radius = xsimd::sqrt(xsimd::fma(gap, gap, overlap * overlap));
                const Doubles tangent =
                    xsimd::select(skew, overlap / (gap + xsimd::copysign(radius, gap)), zero);
                const Doubles cosine = one / xsimd::sqrt(xsimd::fma(tangent, tangent, one));
                angles[2 * slot] = cosine;
                angles[2 * slot + 1] = cosine * tangent;
                norms[p] = xsimd::fnma(tangent, overlap, norms[p]);
                norms[q] = xsimd::fma(tangent, overlap, norms[q]);
                any_skew = any_skew | skew;
            });
            if (!xsimd::any(any_skew)) continue;
            turned = true;
            for_each_pair(c, round, [&](Index slot, Index p, Index q) {
                const Doubles cosine = angles[2 * slot], sine = angles[2 * slot + 1];
                Doubles *left = factor + p * c, *right = factor + q * c;
                for (Index i = 0; i < c; ++i) {
                    const Doubles a = left[i], b = right[i];
                    left[i] = xsimd::fnma(sine, b, cosine * a);
                    right[i] = xsimd::fma(sine, a, cosine * b);
                }
            });
        }
        if (!turned) return;
    }
}

void logarithm(const Doubles* factor, Index c, const Doubles* eigenvalues, Doubles* out) {
    std::fill_n(out, c * (c + 1) / 2, Doubles(0.0));
    for (Index k = 0; k < c; ++k) {
        const Doubles* column = factor + k * c;
        const Doubles weight = xsimd::log(eigenvalues[k]) / eigenvalues[k];
        Doubles* entry = out;
        for (Index i = 0; i < c; ++i) {
            const Doubles diagonal = weight * column[i], off_diagonal = diagonal * std::sqrt(2.0);
            for (Index j = i; j < c; ++j, ++entry) {
                *entry = xsimd::fma(j == i ? diagonal : off_diagonal, column[j], *entry);
            }
        }
    }
}

}  // namespace

template <simd::Level Level, class T>
Index LogCovarianceKernel<Level, T>::run(const LogCovariancePlan& plan,
                                         const WindowRows<T>& windows, Index first,
                                         const RowGroup<T>& out, void* scratch) {
    const Index c = plan.channels, n = plan.size;
    Doubles* const x = static_cast<Doubles*>(scratch);
    Doubles* const factor = x + c * n;
    Doubles* const norms = factor + c * c;
    Doubles* const angles = norms + c;
    Doubles* const result = angles + 2 * c;
    for (Index done = 0; done < out.count; done += kWidth) {
        const auto row_of = [&](Index lane, Index channel) {
            return windows.row(first + std::min(done + lane, out.count - 1), channel);
        };
        for (Index channel = 0; channel < c; ++channel) {
            const T* rows[kWidth];
            for (Index lane = 0; lane < kWidth; ++lane) {
                rows[lane] = windows.rows.row(row_of(lane, channel));
            }
            load_lanes(rows, windows.rows.stride(), 0, n, x + channel * n);
            const Index bad = first_not_finite(remove_mean(x + channel * n, n));
            if (bad >= 0) return row_of(bad, channel);
        }
        factor_covariance(plan, x, factor);
        orthogonalize(factor, c, norms, angles);
        logarithm(factor, c, norms, result);
        store_lanes(result, out, done);
    }
    return -1;
}

template struct LogCovarianceKernel<kTarget, float>;
template struct LogCovarianceKernel<kTarget, double>;

}  // namespace ranvier
