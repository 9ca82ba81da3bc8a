// The largest eigenvalue of small positive semidefinite matrices, one in each lane.
#pragma once

#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// The lower triangle of a symmetric matrix.
struct LaneMatrix {
    static constexpr Index kMostRows = 16;

    Doubles* data;
    Index rows;

    Doubles& operator()(Index i, Index j) const { return data[i * rows + j]; }
};

// Householder's reflections. They leave a tridiagonal matrix with the same eigenvalues: its
// diagonal in place, and below that the squares of its other entries. The trace must be at most 1.
inline void tridiagonalize_lanes(const LaneMatrix& a) {
    const Doubles zero(0.0), negligible(1e-100);
    Doubles v[LaneMatrix::kMostRows], w[LaneMatrix::kMostRows];
    for (Index last = a.rows - 1; last >= 1; --last) {
        Doubles energy = zero;
        for (Index j = 0; j < last; ++j) {
            v[j] = a(last, j);
            energy = xsimd::fma(v[j], v[j], energy);
        }
        a(last, last - 1) = energy;
        if (last == 1) break;

        const Doubles norm = xsimd::copysign(xsimd::sqrt(energy), v[last - 1]);
        const Doubles half_length = xsimd::fma(norm, v[last - 1], energy);
        const Doubles scale = xsimd::select(energy > negligible, 1.0 / half_length, zero);
        v[last - 1] += norm;

        for (Index i = 0; i < last; ++i) {
            Doubles sum = a(i, i) * v[i];
            for (Index j = 0; j < i; ++j) {
                sum = xsimd::fma(a(i, j), v[j], sum);
                w[j] = xsimd::fma(a(i, j), v[i], w[j]);
            }
            w[i] = sum;
        }
        Doubles along = zero;
        for (Index i = 0; i < last; ++i) along = xsimd::fma(w[i], v[i], along);
        along *= 0.5 * scale;
        for (Index i = 0; i < last; ++i) {
            w[i] = scale * xsimd::fnma(along, v[i], w[i]);
            for (Index j = 0; j <= i; ++j) {
                a(i, j) = xsimd::fnma(v[i], w[j], xsimd::fnma(w[i], v[j], a(i, j)));
            }
        }
    }
}

// Laguerre's step down from x towards the largest root of the characteristic polynomial, which it
// never passes. It is 0 once x is no longer above every root.
inline Doubles laguerre_step(const LaneMatrix& tridiagonal, Doubles x) {
    struct Minor {
        Doubles value, slope, half_curvature;
    };
    const Doubles zero(0.0), one(1.0);
    Minor before{one, zero, zero}, p{x - tridiagonal(0, 0), one, zero};
    auto is_above = p.value > zero;
    for (Index i = 1; i < tridiagonal.rows; ++i) {
        const Doubles gap = x - tridiagonal(i, i), square = tridiagonal(i, i - 1);
        const Minor next{
            xsimd::fms(gap, p.value, square * before.value),
            xsimd::fma(gap, p.slope, xsimd::fnma(square, before.slope, p.value)),
            xsimd::fma(gap, p.half_curvature, xsimd::fnma(square, before.half_curvature, p.slope))};
        before = p;
        p = next;
        is_above = is_above & (p.value > zero);
    }
    const double n = tridiagonal.rows;
    const Doubles spread = (n - 1) * p.slope * p.slope - 2 * n * p.value * p.half_curvature;
    const Doubles divisor = p.slope + xsimd::sqrt(xsimd::max((n - 1) * spread, zero));
    return xsimd::select(is_above, ratio_or_zero(n * p.value, divisor), zero);
}

// It overwrites `a`. No lane's result depends on another's.
inline Doubles largest_eigenvalue(const LaneMatrix& a) {
    constexpr int kMostSteps = 100;  // a simple root takes about four, and a repeated one thirty
    const Doubles zero(0.0), tolerance(1e-13);
    Doubles trace = zero;
    for (Index i = 0; i < a.rows; ++i) trace += a(i, i);
    const Doubles gain = xsimd::select(trace > Doubles(1e-100), 1.0 / trace, zero);
    for (Index i = 0; i < a.rows; ++i) {
        for (Index j = 0; j <= i; ++j) a(i, j) *= gain;
    }
    tridiagonalize_lanes(a);

    // The Frobenius norm is above the eigenvalue, and nearer than the trace.
    Doubles x = a(0, 0) * a(0, 0);
    for (Index i = 1; i < a.rows; ++i) x += a(i, i) * a(i, i) + 2.0 * a(i, i - 1);
    x = xsimd::sqrt(x);
    auto is_moving = x > zero;
    for (int i = 0; i < kMostSteps && xsimd::any(is_moving); ++i) {
        const Doubles step = xsimd::select(is_moving, laguerre_step(a, x), zero);
        x -= step;
        is_moving = step > tolerance;
    }
    return x * trace;
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
