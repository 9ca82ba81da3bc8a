// Quicksort that partitions a vector at a time, in place. Short ranges wait until there is one for
// each lane, and then go through the sorting network together.
#include "statistics/sorting.hpp"

#include <cmath>
#include <cstdint>

#include "simd/sort.lanes.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

// For each mask of eight lanes, the lanes that are set and then the others.
struct LaneOrders {
    constexpr LaneOrders() {
        for (int mask = 0; mask < 256; ++mask) {
            int place = 0;
            for (int wanted = 1; wanted >= 0; --wanted) {
                for (int lane = 0; lane < 8; ++lane) {
                    if ((mask >> lane & 1) == wanted) lanes[mask][place++] = std::uint8_t(lane);
                }
                if (wanted) set[mask] = std::uint8_t(place);
            }
        }
    }
    std::uint8_t lanes[256][8] = {}, set[256] = {};
};
[[maybe_unused]] constexpr LaneOrders kLaneOrders;

// Puts values below the pivot at `low` and the others before `high`, and moves those ends inward.
// Each value is written to both, so that there is no branch: both need room for all that is put.
template <class T>
struct PartitionEnds {
    using V = Vec<T>;

    RANVIER_INLINE void put(T value) {
        *low = high[-1] = value;
        const bool below = value < pivot;
        low += below;
        high -= !below;
    }

    RANVIER_INLINE void put(V values) {
#ifdef __AVX2__
        const auto order = [](unsigned mask) {
            return _mm_loadl_epi64(reinterpret_cast<const __m128i*>(kLaneOrders.lanes[mask]));
        };
        const auto below = values < V(pivot);
        if constexpr (sizeof(V) == 32) {  // a double moves as two floats
            const auto bits = xsimd::bitwise_cast<float>(V(below.data));
            const unsigned mask = _mm256_movemask_ps(bits);
            const Vec<float> moved = _mm256_permutevar8x32_ps(xsimd::bitwise_cast<float>(values),
                                                              _mm256_cvtepu8_epi32(order(mask)));
            return put_ordered(xsimd::bitwise_cast<T>(moved),
                               kLaneOrders.set[mask] / (8 / V::size));
        }
#endif
#ifdef __AVX512F__
        if constexpr (sizeof(V) == 64 && V::size == 8) {
            const unsigned mask = below.data;
            const V moved = _mm512_permutexvar_pd(_mm512_cvtepu8_epi64(order(mask)), values);
            return put_ordered(moved, kLaneOrders.set[mask]);
        } else if constexpr (sizeof(V) == 64) {
            const unsigned mask = below.data;
            const int count = kLaneOrders.set[mask & 255] + kLaneOrders.set[mask >> 8];
            const __m512 lower = _mm512_maskz_compress_ps(__mmask16(mask), values);
            const __m512 upper = _mm512_maskz_compress_ps(__mmask16(~mask), values);
            return put_ordered(_mm512_mask_expand_ps(lower, __mmask16(~0u << count), upper), count);
        }
#endif
        alignas(V) T each[V::size];
        values.store_aligned(each);
        for (const T value : each) put(value);
    }

    RANVIER_INLINE void put_ordered(V values, Index below) {
        values.store_unaligned(low);
        values.store_unaligned(high - V::size);
        low += below;
        high -= V::size - below;
    }

    T *low, *high;
    T pivot;
};

template <class T>
class Quicksort {
  public:
    Quicksort(T* first, T* end) : wanted_first_(first), wanted_end_(end) {}

    void sort(T* x, T* end, int depth) {
        while (x < wanted_end_ && end > wanted_first_) {
            if (end - x <= kLeaf) return defer(x, end - x);
            if (depth-- == 0) return heap_sort(x, end);  // the pivots have been very unlucky
            const T pivot = choose_pivot(x, end - x);
            T* const middle = partition(x, end, pivot);
            if (middle == x) {  // the pivot is the least value, and so all its copies are in place
                x = partition(x, end, next_above(pivot));
            } else {
                sort(x, middle, depth);
                x = middle;
            }
        }
    }

    // Sorts the short ranges that are waiting.
    void flush() {
        if (waiting_ == 0) return;
        const Index longest = *std::max_element(lengths_, lengths_ + waiting_);
        const Index n = round_up(longest, kLanes<T>);
        alignas(V) T padded[kLanes<T>][kLeaf];
        T* rows[kLanes<T>];
        for (Index lane = 0; lane < kLanes<T>; ++lane) {
            rows[lane] = padded[std::min(lane, waiting_ - 1)];
            if (lane >= waiting_) continue;
            std::fill_n(padded[lane], kLeaf, std::numeric_limits<T>::infinity());
            std::copy_n(starts_[lane], lengths_[lane], padded[lane]);
        }
        V tile[kLeaf];
        load_lanes(rows, 1, 0, n, tile);
        sort_lanes(tile, n);
        store_lanes(tile, 1, n, rows, kLanes<T>, 1, 0);
        for (Index i = 0; i < waiting_; ++i) std::copy_n(padded[i], lengths_[i], starts_[i]);
        waiting_ = 0;
    }

  private:
    using V = Vec<T>;
    static constexpr int kUnroll = 4;
    static constexpr Index kStep = kUnroll * kLanes<T>, kLeaf = std::max<Index>(2 * kStep, 64);

    // Subnormal numbers count as zero.
    static T next_above(T x) {
        using Limits = std::numeric_limits<T>;
        return x == 0 ? Limits::min() : std::nextafter(x, Limits::infinity());
    }

    static void heap_sort(T* x, T* end) {
        std::make_heap(x, end);
        std::sort_heap(x, end);
    }

    // The median of three medians of three. Uneven places keep a periodic signal from aliasing.
    static T choose_pivot(const T* x, Index n) {
        const auto median = [](T a, T b, T c) {
            return std::max(std::min(a, b), std::min(std::max(a, b), c));
        };
        const auto at = [&](Index share) { return x[n * share >> 10]; };
        return median(median(at(41), at(389), at(733)), median(at(167), at(509), at(853)),
                      median(at(277), at(619), at(991)));
    }

    // Returns the end of the values below the pivot. Setting aside some from both ends makes room,
    // and reading next from the end that has less keeps it.
    static T* partition(T* x, T* end, T pivot) {
        const auto load = [](const T* from, V* to) RANVIER_INLINE_LAMBDA {
            unrolled<kUnroll>([&](auto i) { to[i] = V::load_unaligned(from + i * kLanes<T>); });
        };
        PartitionEnds<T> ends{x, end, pivot};
        const T *next = x + kStep, *stop = end - kStep;
        V aside[2 * kUnroll];
        load(x, aside);
        load(stop, aside + kUnroll);
        while (stop - next >= kStep) {
            V some[kUnroll];
            if (next - ends.low <= ends.high - stop) {
                load(next, some);
                next += kStep;
            } else {
                stop -= kStep;
                load(stop, some);
            }
            unrolled<kUnroll>([&](auto i) { ends.put(some[i]); });
        }
        const Index left = stop - next;
        alignas(V) T rest[kStep];
        std::copy_n(next, kStep, rest);
        Index i = 0;
        for (; i < left % kLanes<T>; ++i) ends.put(rest[i]);
        for (; i < left; i += kLanes<T>) ends.put(V::load_unaligned(rest + i));
        for (const V& values : aside) ends.put(values);
        return ends.low;
    }

    void defer(T* x, Index n) {
        if (n < 2) return;
        starts_[waiting_] = x;
        lengths_[waiting_] = n;
        if (++waiting_ == kLanes<T>) flush();
    }

    T *const wanted_first_, *const wanted_end_;
    T* starts_[kLanes<T>];
    Index lengths_[kLanes<T>];
    Index waiting_ = 0;
};

}  // namespace

template <simd::Level Level, class T>
void SortKernel<Level, T>::run(T* x, Index n, Index first, Index end) {
    Quicksort<T> quicksort(x + first, x + end);
    quicksort.sort(x, x + n, 3 * std::ilogb(double(n + 1)));
    quicksort.flush();
}

template struct SortKernel<kTarget, float>;
template struct SortKernel<kTarget, double>;

}  // namespace ranvier
