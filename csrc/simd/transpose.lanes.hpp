// Moving signals into and out of vector lanes: tile[t] holds sample t of one row per lane.
//
// Lanes never mix, so a row's result does not depend on its neighbours or on where it falls.
#pragma once

#include "simd/convert.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

#ifdef __AVX512F__
// Transposes the 4 x 4 square in the lower halves of these vectors, and the one in the upper.
template <class V>
RANVIER_INLINE void transpose_halves(const __m512d (&v)[4], V* to) {
    const __m512i first = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
    const __m512i second = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
    const __m512d a = _mm512_unpacklo_pd(v[0], v[1]), b = _mm512_unpackhi_pd(v[0], v[1]);
    const __m512d c = _mm512_unpacklo_pd(v[2], v[3]), d = _mm512_unpackhi_pd(v[2], v[3]);
    to[0] = _mm512_permutex2var_pd(a, first, c);
    to[1] = _mm512_permutex2var_pd(b, first, d);
    to[2] = _mm512_permutex2var_pd(a, second, c);
    to[3] = _mm512_permutex2var_pd(b, second, d);
}
#endif

template <class V>
RANVIER_INLINE void transpose(V (&v)[V::size]) {
    constexpr int n = V::size;
#ifdef __AVX512F__
    // xsimd spends eight instructions on each zip_lo and zip_hi of these, where one will do.
    if constexpr (sizeof(V) == 64 && n == 8) {
        __m512d left[4], right[4];
        for (int i = 0; i < 4; ++i) {
            left[i] = _mm512_shuffle_f64x2(v[i], v[i + 4], 0x44);
            right[i] = _mm512_shuffle_f64x2(v[i], v[i + 4], 0xEE);
        }
        transpose_halves(left, v);
        transpose_halves(right, v + 4);
        return;
    } else if constexpr (sizeof(V) == 64) {
        const __m512i low =
            _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        const __m512i high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
        unrolled<4>([&](auto) RANVIER_INLINE_LAMBDA {
            __m512 zipped[n];
            for (int i = 0; i < n / 2; ++i) {
                zipped[2 * i] = _mm512_permutex2var_ps(v[i], low, v[i + n / 2]);
                zipped[2 * i + 1] = _mm512_permutex2var_ps(v[i], high, v[i + n / 2]);
            }
            for (int i = 0; i < n; ++i) v[i] = zipped[i];
        });
        return;
    }
#endif
#ifdef __AVX2__
    // AVX2 interleaves within 128-bit halves, so zip_lo and zip_hi cost it two shuffles each.
    if constexpr (sizeof(V) == 32 && n == 4) {
        const __m256d a = _mm256_unpacklo_pd(v[0], v[1]), b = _mm256_unpackhi_pd(v[0], v[1]);
        const __m256d c = _mm256_unpacklo_pd(v[2], v[3]), d = _mm256_unpackhi_pd(v[2], v[3]);
        v[0] = _mm256_insertf128_pd(a, _mm256_castpd256_pd128(c), 1);
        v[1] = _mm256_insertf128_pd(b, _mm256_castpd256_pd128(d), 1);
        v[2] = _mm256_permute2f128_pd(a, c, 0x31);
        v[3] = _mm256_permute2f128_pd(b, d, 0x31);
        return;
    } else if constexpr (sizeof(V) == 32) {
        __m256 quads[8];
        for (int i = 0; i < 8; i += 4) {
            const __m256 a = _mm256_unpacklo_ps(v[i], v[i + 1]);
            const __m256 b = _mm256_unpackhi_ps(v[i], v[i + 1]);
            const __m256 c = _mm256_unpacklo_ps(v[i + 2], v[i + 3]);
            const __m256 d = _mm256_unpackhi_ps(v[i + 2], v[i + 3]);
            quads[i] = _mm256_shuffle_ps(a, c, 0x44);
            quads[i + 1] = _mm256_shuffle_ps(a, c, 0xEE);
            quads[i + 2] = _mm256_shuffle_ps(b, d, 0x44);
            quads[i + 3] = _mm256_shuffle_ps(b, d, 0xEE);
        }
        for (int i = 0; i < 4; ++i) {
            v[i] = _mm256_insertf128_ps(quads[i], _mm256_castps256_ps128(quads[i + 4]), 1);
            v[i + 4] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x31);
        }
        return;
    }
#endif
    for (int round = 1; round < n; round *= 2) {
        V zipped[n];
        for (int i = 0; i < n / 2; ++i) {
            zipped[2 * i] = xsimd::zip_lo(v[i], v[i + n / 2]);
            zipped[2 * i + 1] = xsimd::zip_hi(v[i], v[i + n / 2]);
        }
        for (int i = 0; i < n; ++i) v[i] = zipped[i];
    }
}

// square[i] = element at + i of rows[0], rows[1], ...
template <class V, class T>
RANVIER_INLINE void load_transposed(const T* const* rows, Index at, V (&square)[V::size]) {
#ifdef __AVX512F__
    if constexpr (sizeof(V) == 64 && V::size == 8 && std::is_same_v<T, double>) {
        for (int first = 0; first < 8; first += 4) {
            __m512d halves[4];
            for (int i = 0; i < 4; ++i) {
                const __m512d lower = _mm512_castpd256_pd512(_mm256_loadu_pd(rows[i] + at + first));
                halves[i] = _mm512_insertf64x4(lower, _mm256_loadu_pd(rows[i + 4] + at + first), 1);
            }
            transpose_halves(halves, square + first);
        }
        return;
    }
#endif
#ifdef __AVX2__
    // Loads can cross the 128-bit halves for free, which leaves only the cheap shuffles.
    if constexpr (sizeof(V) == 32 && std::is_same_v<T, double>) {
        for (int i = 0; i < 4; i += 2) {
            const __m256d even = _mm256_loadu2_m128d(rows[2] + at + i, rows[0] + at + i);
            const __m256d odd = _mm256_loadu2_m128d(rows[3] + at + i, rows[1] + at + i);
            square[i] = _mm256_unpacklo_pd(even, odd);
            square[i + 1] = _mm256_unpackhi_pd(even, odd);
        }
        return;
    }
#endif
    unrolled<V::size>([&](auto lane) { square[lane] = load_as<V>(rows[lane] + at); });
    transpose(square);
}

// For rows [first, end) that are adjacent, whose n instants are `stride` apart: calls
// visit(row, t, square), where square[i] is samples [t, t + lanes) of row + i. Both extents are at
// least the lanes, and the last square of each direction overlaps the one before it.
template <class V, class T, class Visit>
RANVIER_INLINE void for_each_square(const T* x, Index stride, Index first, Index end, Index n,
                                    Visit&& visit) {
    constexpr Index lanes = V::size;
    for (Index next_t = 0; next_t < n; next_t += lanes) {
        const Index t = std::min(next_t, n - lanes);
        const T* instants[lanes];
        unrolled<lanes>([&](auto i) { instants[i] = x + (t + i) * stride; });
        for (Index next_row = first; next_row < end; next_row += lanes) {
            const Index row = std::min(next_row, end - lanes);
            V square[lanes];
            load_transposed(instants, row, square);
            visit(row, t, square);
        }
    }
}

template <int N, class T>
RANVIER_INLINE bool adjacent(T* const* rows) {
    for (int lane = 1; lane < N; ++lane) {
        if (rows[lane] != rows[0] + lane) return false;
    }
    return true;
}

// tile[t * pitch] = sample begin + t of rows[0], rows[1], ..., for t in [0, n).
template <class V, class T>
void load_lanes(const T* const* rows, Index stride, Index begin, Index n, V* tile,
                Index pitch = 1) {
    constexpr int lanes = V::size;
    if (stride == 1 && n >= lanes) {
        const T* from[lanes];
        unrolled<lanes>([&](auto lane) { from[lane] = rows[lane]; });
        const auto load_square = [&](Index t) {
            V square[lanes];
            load_transposed(from, begin + t, square);
            unrolled<lanes>([&](auto i) { tile[(t + i) * pitch] = square[i]; });
        };
        // The last square overlaps the one before it instead of leaving a scalar tail.
        for (Index t = 0; t < n - lanes; t += lanes) load_square(t);
        load_square(n - lanes);
    } else if (adjacent<lanes>(rows)) {
        const T* from = rows[0] + begin * stride;
        for (Index t = 0; t < n; ++t) tile[t * pitch] = load_as<V>(from + t * stride);
    } else {
        for (int lane = 0; lane < lanes; ++lane) {
            const T* from = rows[lane] + begin * stride;
            auto* to = reinterpret_cast<typename V::value_type*>(tile) + lane;
            for (Index t = 0; t < n; ++t) to[t * pitch * lanes] = from[t * stride];
        }
    }
}

// The inverse of load_lanes, for the first `count` lanes (all of them if there are fewer).
template <class V, class T>
void store_lanes(const V* tile, Index pitch, Index n, T* const* rows, Index count, Index stride,
                 Index begin) {
    constexpr int lanes = V::size;
    if (stride == 1 && n >= lanes && count >= lanes) {
        T* to[lanes];
        unrolled<lanes>([&](auto lane) { to[lane] = rows[lane]; });
        const auto store_square = [&](Index t) {
            V square[lanes];
            unrolled<lanes>([&](auto i) { square[i] = tile[(t + i) * pitch]; });
            transpose(square);
            unrolled<lanes>([&](auto lane) { store_as(square[lane], to[lane] + begin + t); });
        };
        for (Index t = 0; t < n - lanes; t += lanes) store_square(t);
        store_square(n - lanes);
    } else if (count >= lanes && adjacent<lanes>(rows)) {
        T* to = rows[0] + begin * stride;
        for (Index t = 0; t < n; ++t) store_as(tile[t * pitch], to + t * stride);
    } else {
        for (Index lane = 0; lane < std::min<Index>(count, lanes); ++lane) {
            const auto* from = reinterpret_cast<const typename V::value_type*>(tile) + lane;
            T* to = rows[lane] + begin * stride;
            for (Index t = 0; t < n; ++t) to[t * stride] = T(from[t * pitch * lanes]);
        }
    }
}

// Whole rows [first, first + lanes) of a group.
template <class V, class T>
RANVIER_INLINE void load_lanes(const RowGroup<const T>& group, Index first, V* tile) {
    load_lanes(group.rows + first, group.stride, 0, group.length, tile);
}

template <class V, class T>
RANVIER_INLINE void store_lanes(const V* tile, const RowGroup<T>& group, Index first) {
    store_lanes(tile, 1, group.length, group.rows + first, group.count - first, group.stride, 0);
}

// Starts fetching the first kilobyte of the rows that a vector from `first` would take, if any.
template <class V, class T>
RANVIER_INLINE void prefetch_rows(const RowGroup<T>& group, Index first) {
    if (group.stride != 1 || first >= group.count) return;
    const Index n = std::min<Index>(group.length, 1024 / sizeof(T));
    for (Index t = 0; t < n; t += 64 / sizeof(T)) {
        unrolled<V::size>([&](auto lane) { prefetch(group.rows[first + lane] + t); });
    }
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
