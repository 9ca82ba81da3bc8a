// The eigenproblem of diag(poles) + z z', with one root of its secular equation in each lane:
//
//     f(x) = 1 + the sum over j of z[j]^2 / (poles[j] - x) = 0.
//
// A root is kept as an offset from its nearer pole, so that its distance from every pole is
// accurate. The eigenvectors are made of those distances.
#pragma once

#include <cmath>
#include <limits>

#include "linalg/dense.hpp"
#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {
namespace eigensolver {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Every array is aligned, with room for whole vectors.
struct SecularEquation {
    Index size;
    double* poles;              // ascending and distinct
    double* z;                  // none is zero
    double *origins, *offsets;  // root i, which follows pole i, is the sum of these
};

// What some of the poles add to f and to its derivative.
struct PoleSum {
    Doubles value{0.0}, slope{0.0};

    RANVIER_INLINE void add(Doubles ratio, double z) {
        value = xsimd::fma(ratio, Doubles(z), value);
        slope = xsimd::fma(ratio, ratio, slope);
    }
};

RANVIER_INLINE PoleSum sum_poles(const SecularEquation& equation, Index j, Index end,
                                 Doubles origin, Doubles offset) {
    const double *const poles = equation.poles, *const z = equation.z;
    PoleSum sum;
    for (; j + 2 <= end; j += 2) {  // two share a division, which is the slow part
        const Doubles a = (poles[j] - origin) - offset, b = (poles[j + 1] - origin) - offset;
        const Doubles inverse = 1.0 / (a * b);
        sum.add(inverse * (b * z[j]), z[j]);
        sum.add(inverse * (a * z[j + 1]), z[j + 1]);
    }
    if (j < end) sum.add(z[j] / ((poles[j] - origin) - offset), z[j]);
    return sum;
}

struct SecularValue {
    PoleSum below, above;

    // At a trial value for each of the roots from `first`.
    SecularValue(const SecularEquation& equation, Index first, Doubles origin, Doubles offset) {
        const Index end = std::min(first + kWidth, equation.size);
        below = sum_poles(equation, 0, first, origin, offset);
        above = sum_poles(equation, end, equation.size, origin, offset);
        const Doubles zero(0.0);
        for (Index j = first; j < end; ++j) {
            const Doubles distance = (equation.poles[j] - origin) - offset;
            const Doubles ratio = equation.z[j] / distance;
            below.add(xsimd::select(distance < zero, ratio, zero), equation.z[j]);
            above.add(xsimd::select(distance < zero, zero, ratio), equation.z[j]);
        }
    }

    Doubles f() const { return 1.0 + below.value + above.value; }
    Doubles rounding() const { return kEpsilon * (1.0 - below.value + above.value); }
};

// The x between two poles, of which one is 0, where c + s / (left - x) + t / (right - x) = 0.
RANVIER_INLINE Doubles root_between(Doubles left, Doubles right, Doubles c, Doubles s, Doubles t) {
    const Doubles a = c * (left + right) + s + t, b = s * right + t * left;
    const Doubles skew = c * (right - left) + t - s;
    const Doubles radical = xsimd::sqrt(skew * skew + 4.0 * s * t);
    const auto is_positive = a > Doubles(0.0);
    return xsimd::select(is_positive, b + b, a - radical) /
           xsimd::select(is_positive, a + radical, c + c);
}

// Each step fits the two neighbouring poles to the value and the slopes, as in Li's "middle way".
// `reach` is how far beyond the last pole the last root can lie.
inline void find_roots(const SecularEquation& equation, Index first, double reach) {
    constexpr int kMaxSteps = 100;  // it takes three or four
    alignas(kMaxVectorBytes) double poles[2][kWidth], z[2][kWidth], gaps[kWidth];
    for (Index lane = 0; lane < kWidth; ++lane) {
        const Index i = std::min(first + lane, equation.size - 1);
        const bool is_last = i + 1 == equation.size;
        poles[0][lane] = equation.poles[i];
        poles[1][lane] = is_last ? 0 : equation.poles[i + 1];
        z[0][lane] = equation.z[i];
        z[1][lane] = is_last ? 0 : equation.z[i + 1];
        gaps[lane] = is_last ? 2 * reach : poles[1][lane] - poles[0][lane];
    }

    const Doubles zero(0.0), gap = at(gaps), half = 0.5 * gap;
    SecularValue value(equation, first, at(poles[0]), half);
    const auto is_nearer_next = (value.f() < zero) & (at(z[1]) != zero);
    const Doubles origin = xsimd::select(is_nearer_next, at(poles[1]), at(poles[0]));
    const Doubles left = xsimd::select(is_nearer_next, -gap, zero), right = left + gap;
    Doubles offset = left + half, low = left, high = right;
    Doubles s = at(z[0]) * at(z[0]), t = at(z[1]) * at(z[1]);
    Doubles::batch_bool_type is_found(false);
    for (int step = 0; step < kMaxSteps; ++step) {
        const Doubles f = value.f(), to_left = left - offset, to_right = right - offset;
        low = xsimd::select(f < zero, offset, low);
        high = xsimd::select(f < zero, high, offset);
        is_found = is_found | (xsimd::abs(f) <= 4.0 * value.rounding());

        // The first guess takes the two poles' own weights, and the others as constant.
        Doubles c = f + (s - t) / half;
        Doubles::batch_bool_type is_last_step(false);
        if (step > 0) {
            c = f - to_left * value.below.slope - to_right * value.above.slope;
            s = to_left * to_left * value.below.slope;
            t = to_right * to_right * value.above.slope;
            // A step leaves about f^2 / (slope * offset) of f.
            const Doubles slope = value.below.slope + value.above.slope;
            is_last_step = 4.0 * f * f <= value.rounding() * slope * xsimd::abs(offset);
        }
        const Doubles guess = root_between(left, right, c, s, t);
        const auto is_usable = is_last_step | ((guess > low) & (guess < high));
        offset =
            xsimd::select(is_found, offset, xsimd::select(is_usable, guess, 0.5 * (low + high)));
        is_found = is_found | is_last_step;
        if (xsimd::all(is_found)) break;
        value = SecularValue(equation, first, origin, offset);
    }
    origin.store_aligned(equation.origins + first);
    offset.store_aligned(equation.offsets + first);
}

// Replaces z by the vector for which the roots found are exact. That makes the eigenvectors
// orthogonal however close the roots are (Gu and Eisenstat 1995).
inline void fit_z_to_roots(const SecularEquation equation) {
    for (Index first = 0; first < equation.size; first += kWidth) {
        const Doubles pole = at(equation.poles + first), one(1.0);
        Doubles square = one;
        for (Index i = 0; i < equation.size;) {
            Doubles to_roots = one, to_poles = one;
            for (const Index end = std::min(i + 4, equation.size); i < end; ++i) {
                const Doubles other(equation.poles[i]);
                to_roots *= (equation.origins[i] - pole) + equation.offsets[i];
                to_poles *= xsimd::select(other == pole, one, other - pole);
            }
            square *= to_roots / to_poles;
        }
        xsimd::copysign(xsimd::sqrt(xsimd::abs(square)), at(equation.z + first))
            .store_aligned(equation.z + first);
    }
}

inline void solve(const SecularEquation& equation) {
    const Index n = equation.size;
    double reach = 0;
    for (Index j = 0; j < n; ++j) reach += equation.z[j] * equation.z[j];
    for (Index j = n; j < round_up(n, kWidth); ++j) {
        equation.poles[j] = equation.poles[n - 1];
        equation.z[j] = 0;
    }
    for (Index first = 0; first < n; first += kWidth) find_roots(equation, first, reach);
    fit_z_to_roots(equation);
}

// The columns of `out` get the eigenvectors of the roots from `first`, with entry j in row_of[j].
inline void write_eigenvectors(const SecularEquation equation, Index first, const Index* row_of,
                               const Matrix out) {
    for (Index column = 0; column < out.columns; column += kWidth) {
        const Doubles origin = at(equation.origins + first + column);
        const Doubles offset = at(equation.offsets + first + column);
        Doubles squares(0.0);
        for (Index j = 0; j < equation.size; ++j) {
            const Doubles entry = equation.z[j] / ((equation.poles[j] - origin) - offset);
            entry.store_aligned(out[row_of[j]] + column);
            squares = xsimd::fma(entry, entry, squares);
        }
        const Doubles gain = 1.0 / xsimd::sqrt(squares);
        for (Index j = 0; j < equation.size; ++j) {
            (at(out[j] + column) * gain).store_aligned(out[j] + column);
        }
    }
}

}  // namespace eigensolver
}  // namespace RANVIER_TARGET
}  // namespace ranvier
