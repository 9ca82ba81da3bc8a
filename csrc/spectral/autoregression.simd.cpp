// For the sums, time lies across the lanes, so one signal runs as fast as many and stays in the
// nearest cache.
#include "spectral/autoregression.hpp"

#include <cmath>
#include <limits>

#include "simd/row.lanes.hpp"
#include "spectral/recursions.lanes.hpp"

namespace ranvier {
namespace {

template <class T>
double removed_mean(const ArPlan& plan, const T* x, Index stride) {
    return plan.demean ? row_mean(x, plan.length, stride) : 0;
}

// One order of Burg's lattice in one pass: f[t] and b[t], for t < count, become the next errors,
// whose products and energy are summed as they go. The usual recursion for the energy is cheaper,
// but cancels to noise on a pure tone. With k = 0 and f = b = x, this gives the first pairs.
template <class Step>
RANVIER_INLINE std::pair<double, double> lattice_pass(double* f, double* b, Index count, double k,
                                                      Step&& at_step) {
    constexpr int kUnroll = 3;
    const Doubles reflection(k), zero(0.0);
    Doubles cross[kUnroll], forward_energy[kUnroll], backward_energy[kUnroll];
    unrolled<kUnroll>([&](auto u) { cross[u] = forward_energy[u] = backward_energy[u] = zero; });
    const auto advance = [&](auto u, Index t, auto&& keep) {
        const Doubles backward = keep(
            xsimd::fma(reflection, Doubles::load_aligned(f + t), Doubles::load_aligned(b + t)));
        const Doubles forward = keep(xsimd::fma(reflection, Doubles::load_unaligned(b + t + 1),
                                                Doubles::load_unaligned(f + t + 1)));
        forward.store_aligned(f + t);
        backward.store_aligned(b + t);
        cross[u] = xsimd::fma(forward, backward, cross[u]);
        forward_energy[u] = xsimd::fma(forward, forward, forward_energy[u]);
        backward_energy[u] = xsimd::fma(backward, backward, backward_energy[u]);
    };
    Index t = 0;
    for (; t + kUnroll * kWidth <= count; t += kUnroll * kWidth) {
        at_step();
        unrolled<kUnroll>([&](auto u) { advance(u, t + u * kWidth, [](Doubles v) { return v; }); });
    }
    unrolled<kUnroll>([&](auto u) {
        const auto inside = first_lanes(count - t - u * kWidth);
        advance(u, t + u * kWidth, [&](Doubles v) { return xsimd::select(inside, v, zero); });
    });
    const auto total = [](const Doubles* sums) { return sums[0] + sums[1] + sums[2]; };
    return {xsimd::reduce_add(total(cross)),
            xsimd::reduce_add(total(forward_energy) + total(backward_energy))};
}

// Prefetches a contiguous row, a cache line each time it is called.
template <class T>
class RowPrefetcher {
  public:
    RowPrefetcher(const T* row, Index length, Index stride)
        : row_(row), length_(stride == 1 ? length : 0) {}

    RANVIER_INLINE void operator()() {
        if (at_ >= length_) return;
        prefetch(row_ + at_);
        at_ += 64 / sizeof(T);
    }

  private:
    const T* row_;
    Index length_, at_ = 0;
};

// Writes the fit. Its variance is the mean square of the last forward and backward errors: NaN if
// the row is not finite.
template <class T>
void lattice(const ArPlan& plan, const T* x, Index stride, const T* next, double* a,
             Arena scratch) {
    double* const forward = scratch.take(plan.row_pitch());
    double* const backward = scratch.take(plan.row_pitch());
    copy_shifted(x, plan.length, stride, removed_mean(plan, x, stride), forward, plan.row_pitch());
    std::copy_n(forward, plan.row_pitch(), backward);
    RowPrefetcher<T> prefetch_next(next, plan.length, stride);
    double k = 0, &variance = a[plan.order + 1], *reflection = &variance + 1;
    a[0] = 1;
    for (Index m = 0; m < plan.order; ++m) {
        const Index count = plan.length - m - 1;
        const auto [cross, energy] = lattice_pass(forward, backward, count, k, prefetch_next);
        k = reflection[m] = energy > 0 ? std::clamp(-2 * cross / energy, -1.0, 1.0) : 0;
        variance = (1 - k) * (1 + k) * energy / (2 * count);
        if (!std::isfinite(variance)) return;
        a[m + 1] = 0;
        for (Index i = 0, j = m + 1; i <= j; ++i, --j) {
            const double low = a[i], high = a[j];
            a[i] = low + k * high;
            a[j] = high + k * low;
        }
    }
}

// Adds the sums of row[t + lag] * row[t] over one stretch, which has its margins on either side.
// A load shifted by s samples meets the aligned vectors 0, 1, ... places behind it, which gives the
// lags s, s + lanes, ... for one load.
template <class Step>
RANVIER_INLINE void add_lagged_products(const double* row, Index n, Index order, double* sums,
                                        Step&& at_step) {
    constexpr int kBehind = ceil_div(12, kWidth);
    for (Index first = 0; first <= order; first += kBehind * kWidth) {
        Doubles totals[kBehind][kWidth];
        unrolled<kBehind>([&](auto q) { unrolled<kWidth>([&](auto s) { totals[q][s] = 0.0; }); });
        for (Index t = 0; t < n; t += kWidth) {
            at_step();
            unrolled<kWidth>([&](auto s) {
                const Doubles later = Doubles::load_unaligned(row + t + s);
                unrolled<kBehind>([&](auto q) {
                    const Doubles earlier = Doubles::load_aligned(row + t - first - q * kWidth);
                    totals[q][s] = xsimd::fma(later, earlier, totals[q][s]);
                });
            });
        }
        unrolled<kBehind>([&](auto q) {
            double* const to = sums + first + q * kWidth;
            (at(to) + xsimd::haddp(totals[q])).store_aligned(to);
        });
    }
}

// The sums of x[t] * x[t + lag], less `mean`. A long row is copied to `scratch` a stretch at a
// time, so that it stays in the cache for all lags.
template <class T>
void autocorrelate(const ArPlan& plan, const T* x, Index stride, double mean, const T* next,
                   double* sums, double* scratch) {
    const Index n = plan.length, history = plan.lag_pitch();
    const Index stretch = std::max<Index>(4096, 4 * history);
    std::fill_n(sums, history, 0.0);
    std::fill_n(scratch, history, 0.0);
    double* const row = scratch + history;
    for (Index start = 0; start < n; start += stretch) {
        const Index count = std::min(stretch, n - start), before = std::min(start, history);
        const Index after = std::min(plan.kMargin, n - start - count);
        copy_shifted(x + (start - before) * stride, before + count + after, stride, mean,
                     row - before, before + round_up(count, kMaxDoubleLanes) + plan.kMargin);
        const Index left = n - start - count;
        RowPrefetcher<T> upcoming(left ? x + (start + count) * stride : next,
                                  std::min(stretch, left ? left : n), stride);
        add_lagged_products(row, count, plan.order, sums, upcoming);
    }
}

// Fits rows [first, first + count) through their autocorrelations.
template <class T>
void fit_by_sums(const ArPlan& plan, const RowGroup<const T>& in, Index first, Index count,
                 double* fits, Arena scratch) {
    const Index order = plan.order, n = plan.length, pitch = order + 2;
    Doubles* const sums = scratch.take<Doubles>(pitch);
    Doubles* const head = scratch.take<Doubles>(pitch);
    Doubles* const tail = scratch.take<Doubles>(pitch);
    Doubles* const a = scratch.take<Doubles>(plan.width());  // the whole fit
    Doubles* const reflection = a + pitch;
    Doubles* const spare = scratch.take<Doubles>(2 * pitch);
    double* const lags = scratch.take(plan.lag_pitch());
    double* const framed_row = scratch.take(plan.lag_pitch() + plan.row_pitch());
    for (Doubles* table : {sums, head, tail, a}) std::fill_n(table, pitch, Doubles(0.0));
    const auto lane_of = [](Doubles& v, Index lane) -> double& {
        return reinterpret_cast<double*>(&v)[lane];
    };
    for (Index lane = 0; lane < count; ++lane) {
        const T* next = in.rows[std::min(first + lane + 1, kGroupRows - 1)];
        const T* const x = in.rows[first + lane];
        const double mean = removed_mean(plan, x, in.stride);
        autocorrelate(plan, x, in.stride, mean, next, lags, framed_row);
        for (Index i = 0; i <= order; ++i) {
            lane_of(sums[i], lane) = lags[i];
            lane_of(head[i], lane) = x[i * in.stride] - mean;
            lane_of(tail[i], lane) = x[(n - 1 - i) * in.stride] - mean;
        }
    }
    a[0] = 1.0;
    a[order + 1] =
        plan.method == ArMethod::burg
            ? burg_from_sums(sums, head, tail, order, a, reflection, spare) / (2.0 * (n - order))
            : levinson_durbin(sums, order, a, reflection) / double(n);
    for (Index lane = 0; lane < count; ++lane) {
        for (Index i = 0; i < plan.width(); ++i) *fits++ = lane_of(a[i], lane);
    }
}

}  // namespace

template <simd::Level Level, class T>
Index ArKernel<Level, T>::run(const ArPlan& plan, const RowGroup<const T>& in, double* fits,
                              Arena scratch) {
    constexpr Index kFewestPerOrder = 10;  // samples; with fewer, the lattice is as quick
    const bool burg = plan.method == ArMethod::burg;
    const bool by_sums = !burg || plan.length >= kFewestPerOrder * plan.order;
    for (Index row = 0; row < in.count; ++row, fits += plan.width()) {
        if (by_sums && row % kWidth == 0)
            fit_by_sums(plan, in, row, std::min(kWidth, in.count - row), fits, scratch);
        const double& variance = fits[plan.order + 1];
        if (burg && !(by_sums && variance > 0)) {
            const T* next = in.rows[std::min(row + 1, kGroupRows - 1)];
            lattice(plan, in.rows[row], in.stride, next, fits, scratch);
        }
        if (!std::isfinite(variance)) return row;
    }
    return -1;
}

template <simd::Level Level, class T>
void ArSpectrumKernel<Level, T>::run(const ArSpectrumPlan& plan, const double* coefficients,
                                     double variance, double* density) {
    constexpr int kVectors = 4;
    // |A| is known only to rounding, so a pole on the unit circle gives a large peak, not infinity.
    constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
    const Index pitch = plan.pitch();
    for (Index first = 0; first < plan.bins; first += kVectors * kWidth) {
        Doubles re[kVectors], im[kVectors];
        unrolled<kVectors>([&](auto v) { re[v] = im[v] = 0.0; });
        for (Index k = 0; k <= plan.order; ++k) {
            const Doubles a(coefficients[k]);
            unrolled<kVectors>([&](auto v) {
                const Index at = k * pitch + first + v * kWidth;
                re[v] = xsimd::fma(a, Doubles::load_aligned(&plan.cosines[at]), re[v]);
                im[v] = xsimd::fma(a, Doubles::load_aligned(&plan.sines[at]), im[v]);
            });
        }
        unrolled<kVectors>([&](auto v) {
            const Index at = first + v * kWidth;
            const Doubles gain =
                xsimd::fma(re[v], re[v], xsimd::fma(im[v], im[v], Doubles(kEpsilon * kEpsilon)));
            (Doubles::load_aligned(&plan.weights[at]) * variance / gain)
                .store_aligned(density + at);
        });
    }
}

template struct ArKernel<kTarget, float>;
template struct ArKernel<kTarget, double>;
template struct ArSpectrumKernel<kTarget, double>;

}  // namespace ranvier
