// What the families of measures share.
#pragma once

#include <cmath>

#include "connectivity/measure.hpp"
#include "simd/row.lanes.hpp"
#include "statistics/ties.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// Rows are padded with zeros to this, which is whole vectors of any type, and a few of them.
inline Index padded(Index n) { return round_up(n, 2 * kMaxDoubleLanes); }

template <class Prepare, class Compare>
class MeasureOf final : public Measure {
  public:
    MeasureOf(Costs costs, Prepare prepare, Compare compare)
        : Measure(costs), prepare_(std::move(prepare)), compare_(std::move(compare)) {}

    void prepare(const Window& window, double* prepared, Arena scratch) const override {
        prepare_(window, prepared, scratch);
    }
    void compare(const double* const* a, const double* const* b, Index count, double* out,
                 Arena scratch) const override {
        if constexpr (std::is_invocable_v<Compare, const double*, const double*, Arena>) {
            for (Index i = 0; i < count; ++i) out[i] = compare_(a[i], b[i], scratch);
        } else {
            compare_(a, b, count, out, scratch);
        }
    }

  private:
    Prepare prepare_;
    Compare compare_;
};

// `compare` is (a, b, scratch) -> value for one pair, or has Measure::compare's arguments.
template <class Prepare, class Compare>
MeasurePointer make_measure(Measure::Costs costs, Prepare prepare, Compare compare) {
    return std::make_shared<MeasureOf<Prepare, Compare>>(costs, std::move(prepare),
                                                         std::move(compare));
}

// Sums over a padded row, with add(sum, t) giving the sum with the vector at t included.
template <class Add>
RANVIER_INLINE double sum_row(Index length, Add&& add) {
    constexpr int kSums = std::min<Index>(4, 2 * kMaxDoubleLanes / kWidth);
    Doubles sums[kSums];
    unrolled<kSums>([&](auto i) { sums[i] = 0.0; });
    for (Index t = 0; t < length; t += kSums * kWidth) {
        unrolled<kSums>([&](auto i) { sums[i] = add(sums[i], t + i * kWidth); });
    }
    unrolled<kSums - 1>([&](auto i) { sums[0] += sums[i + 1]; });
    return xsimd::reduce_add(sums[0]);
}

inline double dot(const double* a, const double* b, Index length) {
    return sum_row(length,
                   [&](Doubles sum, Index t) { return xsimd::fma(at(a + t), at(b + t), sum); });
}

// to[0..padded(n)) = x, about its mean if `center`, scaled so that its squares sum to `energy`.
// Returns false, and gives zeros, if there is nothing to scale. `to` may be `x`.
inline bool rescale(const double* x, Index n, bool center, double energy, double* to) {
    const Index length = padded(n);
    copy_shifted(x, n, 1, center ? row_mean(x, n, 1) : 0, to, length);
    const double squares = dot(to, to, length);
    const Doubles gain(squares > 0 ? std::sqrt(energy / squares) : 0);
    for (Index t = 0; t < length; t += kWidth) (at(to + t) * gain).store_aligned(to + t);
    return squares > 0;
}

// Standardises x into to[0..padded(n)) with its ties spread, and sorts it into `sorted`. Returns
// false if it is flat.
inline bool standardize_and_sort(const double* x, Index n, Index tolerated_ties, double* to,
                                 Ranked* sorted) {
    const bool varies = rescale(x, n, true, double(n), to);
    sort_with_indices(to, n, sorted);
    spread_ties(sorted, n, tolerated_ties);
    for (Index i = 0; i < n; ++i) to[sorted[i].index] = sorted[i].value;
    return varies;
}

// The scratch for the two arrays that standardize_and_sort fills.
inline Index sort_vectors(Index n) { return Arena::vectors(padded(n)) + Arena::vectors<Ranked>(n); }

// Prepared data that is more than a row begins with this.
struct alignas(kMaxVectorBytes) Header {
    bool varies;
    Index count;
    double value;
};
constexpr Index kHeader = sizeof(Header) / sizeof(double);

inline const Header& header_of(const double* prepared) {
    return *reinterpret_cast<const Header*>(prepared);
}
inline void set_header(double* prepared, const Header& header) { new (prepared) Header(header); }
inline bool both_vary(const double* a, const double* b) {
    return header_of(a).varies && header_of(b).varies;
}

// The data after the header, from `offset` doubles on.
template <class T>
T* body_of(double* prepared, Index offset = 0) {
    return reinterpret_cast<T*>(prepared + kHeader + offset);
}
template <class T>
const T* body_of(const double* prepared, Index offset = 0) {
    return reinterpret_cast<const T*>(prepared + kHeader + offset);
}

inline double sort_nanoseconds(Index n) { return 5 * n * std::log2(n + 1.0); }

}  // namespace RANVIER_TARGET
}  // namespace ranvier
