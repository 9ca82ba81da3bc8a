// The vector type of the instruction set being compiled. Only *.simd.cpp files and *.lanes.hpp
// headers include this, and all they define goes in the target's own namespace or an unnamed one.
#pragma once

#ifndef RANVIER_TARGET
#error "vector code belongs in a *.simd.cpp file"
#endif

#include <type_traits>
#include <utility>

// GCC 12 takes the undefined vectors in its own AVX-512 header for mistakes.
#if __GNUC__ == 12 && defined(__AVX512F__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif
#include <xsimd/xsimd.hpp>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

#ifdef _MSC_VER
#define RANVIER_INLINE __forceinline
#define RANVIER_INLINE_LAMBDA
#else
#define RANVIER_INLINE inline __attribute__((always_inline))
#define RANVIER_INLINE_LAMBDA __attribute__((always_inline))
#endif

namespace ranvier {
inline namespace RANVIER_TARGET {

constexpr simd::Level kTarget = simd::Level::RANVIER_TARGET;

#ifdef RANVIER_X86
#ifdef RANVIER_EMULATE_AVX512  // to test the widest layouts on any CPU: see docs/architecture.md
using WidestArch = xsimd::emulated<512>;
#else
using WidestArch = xsimd::avx512bw;
#endif
using Arch = std::conditional_t<
    kTarget == simd::Level::avx512, WidestArch,
    std::conditional_t<kTarget == simd::Level::avx2, xsimd::fma3<xsimd::avx2>, xsimd::sse2>>;
#else
using Arch = xsimd::neon64;
#endif

template <class T>
using Vec = xsimd::batch<T, Arch>;

template <class T>
constexpr Index kLanes = Vec<T>::size;

using Doubles = Vec<double>;
constexpr Index kWidth = kLanes<double>;

// There are 32 vector registers, and otherwise 16.
#ifdef RANVIER_X86
constexpr bool kHasManyRegisters = kTarget == simd::Level::avx512;
#else
constexpr bool kHasManyRegisters = true;
#endif

RANVIER_INLINE Doubles at(const double* aligned) { return Doubles::load_aligned(aligned); }

// 0, 1, 2, ...
template <class T = double>
RANVIER_INLINE Vec<T> lane_indices() {
    alignas(kMaxVectorBytes) static constexpr T kIndices[] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                              8, 9, 10, 11, 12, 13, 14, 15};
    return Vec<T>::load_aligned(kIndices);
}

// The mask of the first `count` lanes.
template <class T = double>
RANVIER_INLINE auto first_lanes(Index count) {
    return lane_indices<T>() < Vec<T>(T(count));
}

// These expand a pack. Recursion would have the compiler inline and optimise the body again at
// every level.
template <int... I, class Body>
RANVIER_INLINE void for_each_constant(std::integer_sequence<int, I...>, Body& body) {
    (void(body(std::integral_constant<int, I>{})), ...);
}

// Calls body(integral_constant<int, i>) for i in [0, N), so that arrays indexed by i can live in
// registers whatever the optimiser thinks of the loop.
template <int N, class Body>
RANVIER_INLINE void unrolled(Body&& body) {
    for_each_constant(std::make_integer_sequence<int, N>{}, body);
}

// Calls body(integral_constant<int, n>) for a run-time n in [1, Max].
template <int Max, class Body>
RANVIER_INLINE void with_constant(Index n, Body&& body) {
    if constexpr (Max > 1) {
        if (n < Max) return with_constant<Max - 1>(n, body);
    }
    body(std::integral_constant<int, Max>{});
}

// Counts, per lane, how often a comparison held.
template <class T>
class Counter {
  public:
    RANVIER_INLINE void add(typename Vec<T>::batch_bool_type holds) {
        count_ = xsimd::incr_if(count_, xsimd::batch_bool_cast<Integer>(holds));
    }
    void store(xsimd::as_integer_t<T>* aligned) const { count_.store_aligned(aligned); }
    RANVIER_INLINE Vec<T> total() const { return xsimd::to_float(count_); }

  private:
    using Integer = xsimd::as_integer_t<T>;
    Vec<Integer> count_{Integer(0)};
};

// The first lane that is NaN or infinite, or -1.
template <class V>
RANVIER_INLINE Index first_not_finite(V x) {
    const auto finite = x - x == V(typename V::value_type(0));
    if (xsimd::all(finite)) return -1;
    Index lane = 0;
    while (finite.mask() >> lane & 1) ++lane;
    return lane;
}

// a / b, or 0 where b is not positive.
template <class V>
RANVIER_INLINE V ratio_or_zero(V a, V b) {
    const V zero(0);
    return xsimd::select(b > zero, a / b, zero);
}

RANVIER_INLINE void prefetch(const void* address) {
#ifdef RANVIER_X86
    _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T1);
#elif !defined(_MSC_VER)
    __builtin_prefetch(address);
#endif
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
