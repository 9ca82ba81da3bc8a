// Unaligned loads and stores of float samples in double lanes. xsimd converts them through an array
// on the stack, and GCC often leaves that as two stores and a load that has to wait for both.
#pragma once

#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

template <class V = Doubles, class T>
RANVIER_INLINE V load_as(const T* from) {
#if defined(RANVIER_X86) && !defined(RANVIER_EMULATE_AVX512)
    if constexpr (std::is_same_v<V, Doubles> && std::is_same_v<T, float>) {
        if constexpr (sizeof(V) == 64) return _mm512_cvtps_pd(_mm256_loadu_ps(from));
        if constexpr (sizeof(V) == 32) return _mm256_cvtps_pd(_mm_loadu_ps(from));
    }
#endif
    return V::load_unaligned(from);
}

template <class V, class Lane, int... I>
RANVIER_INLINE V from_lanes(Lane&& lane, std::integer_sequence<int, I...>) {
    return V(typename V::value_type(lane(I))...);
}

// The vector of lane(0), lane(1), ... It is put together in registers: through memory, the load
// would wait for all the stores.
template <class V = Doubles, class Lane>
RANVIER_INLINE V from_lanes(Lane&& lane) {
    return from_lanes<V>(lane, std::make_integer_sequence<int, V::size>{});
}

template <class V, class T>
RANVIER_INLINE void store_as(V values, T* to) {
#if defined(RANVIER_X86) && !defined(RANVIER_EMULATE_AVX512)
    if constexpr (std::is_same_v<V, Doubles> && std::is_same_v<T, float>) {
        if constexpr (sizeof(V) == 64) return _mm256_storeu_ps(to, _mm512_cvtpd_ps(values));
        if constexpr (sizeof(V) == 32) return _mm_storeu_ps(to, _mm256_cvtpd_ps(values));
    }
#endif
    values.store_unaligned(to);
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
