// What the kernels that fill a Gram matrix share.
#pragma once

#include "linalg/gram.hpp"
#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// Columns of a Gram matrix that are summed in step.
constexpr int kStrip = 4;

// The totals over the lanes of four vectors. Each is summed in the same order as the others.
class StripTotals {
  public:
    template <class V>
    RANVIER_INLINE explicit StripTotals(const V (&v)[kStrip]) {
#if defined(__AVX2__) && defined(__FMA__)
        [[maybe_unused]] constexpr bool kDouble = sizeof(typename V::value_type) == 8;
#ifdef __AVX512DQ__
        if constexpr (sizeof(V) == 64) {
            __m512d halves;
            if constexpr (kDouble) {
                const auto pairs = [](__m512d a, __m512d b) {
                    return _mm512_add_pd(_mm512_mask_blend_pd(0xAA, a, b),
                                         _mm512_shuffle_pd(a, b, 0x55));
                };
                const __m512d ab = pairs(v[0], v[1]), cd = pairs(v[2], v[3]);
                const __m512i crossed = _mm512_setr_epi64(2, 3, 8, 9, 6, 7, 12, 13);
                halves = _mm512_add_pd(_mm512_mask_blend_pd(0xCC, ab, cd),
                                       _mm512_permutex2var_pd(ab, crossed, cd));
            } else {
                const auto pairs = [](__m512 a, __m512 b) {
                    return _mm512_add_ps(_mm512_unpacklo_ps(a, b), _mm512_unpackhi_ps(a, b));
                };
                const __m512 ab = pairs(v[0], v[1]), cd = pairs(v[2], v[3]);
                const __m512 quarters =
                    _mm512_add_ps(_mm512_shuffle_ps(ab, cd, 0x44), _mm512_shuffle_ps(ab, cd, 0xEE));
                halves = _mm512_cvtps_pd(_mm256_add_ps(_mm512_castps512_ps256(quarters),
                                                       _mm512_extractf32x8_ps(quarters, 1)));
            }
            totals_ =
                _mm256_add_pd(_mm512_castpd512_pd256(halves), _mm512_extractf64x4_pd(halves, 1));
            return;
        }
#endif
        if constexpr (sizeof(V) == 32 && kDouble) {
            const __m256d ab = _mm256_hadd_pd(v[0], v[1]), cd = _mm256_hadd_pd(v[2], v[3]);
            totals_ =
                _mm256_add_pd(_mm256_blend_pd(ab, cd, 0xC), _mm256_permute2f128_pd(ab, cd, 0x21));
            return;
        } else if constexpr (sizeof(V) == 32) {
            const __m256 halves =
                _mm256_hadd_ps(_mm256_hadd_ps(v[0], v[1]), _mm256_hadd_ps(v[2], v[3]));
            totals_ = _mm256_add_pd(_mm256_cvtps_pd(_mm256_castps256_ps128(halves)),
                                    _mm256_cvtps_pd(_mm256_extractf128_ps(halves, 1)));
            return;
        }
        totals_ = _mm256_setr_pd(xsimd::reduce_add(v[0]), xsimd::reduce_add(v[1]),
                                 xsimd::reduce_add(v[2]), xsimd::reduce_add(v[3]));
#else
        unrolled<kStrip>([&](auto j) { totals_[j] = xsimd::reduce_add(v[j]); });
#endif
    }

    RANVIER_INLINE void add_to(double* aligned, double weight) const {
#if defined(__AVX2__) && defined(__FMA__)
        _mm256_store_pd(aligned,
                        _mm256_fmadd_pd(totals_, _mm256_set1_pd(weight), _mm256_load_pd(aligned)));
#else
        unrolled<kStrip>([&](auto j) { aligned[j] += weight * totals_[j]; });
#endif
    }

  private:
#if defined(__AVX2__) && defined(__FMA__)
    __m256d totals_;
#else
    double totals_[kStrip];
#endif
};

}  // namespace RANVIER_TARGET
}  // namespace ranvier
