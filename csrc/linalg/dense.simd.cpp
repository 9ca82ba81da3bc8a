// The eigensolver reduces to tridiagonal form by Householder reflections, then runs implicit QL
// steps with Wilkinson's shift. Every update is a sum of whole rows, so it needs no shuffles.
#include "linalg/dense.hpp"

#include <cmath>
#include <limits>

#include "linalg/multiply.lanes.hpp"

namespace ranvier {
namespace {

// The matrix is scaled to a largest entry of 1. Entries this small are dropped, which keeps their
// squares far from underflow.
constexpr double kNegligible = 1e-40;
constexpr int kMaxSteps = 60;  // per eigenvalue; it takes two or three

// out[from..) = the sum over rows i >= first of v[i] * m[i][from..)
void combine_rows(const Matrix& m, Index first, Index from, const double* v, double* out) {
    const Index pitch = m.pitch();
    for (Index column = from; column < pitch; column += 8 * kWidth) {
        with_constant<8>((pitch - column) / kWidth, [&](auto vectors) {
            const Matrix trailing{m[first], m.rows - first, m.columns};
            multiply_block<1, decltype(vectors)::value>(
                {v + first, 0, 1}, trailing, 0, column,
                [out](Index, Index j, Doubles sum) { sum.store_aligned(out + j); });
        });
    }
}

// Leaves reflection k, I - v v', in row k of `a`; the diagonal in d and the one beside it in e.
void tridiagonalize(const Matrix& a, double* d, double* e, double* w) {
    const Index n = a.rows, pitch = a.pitch();
    for (Index k = 0; k < n; ++k) {
        double* const v = a[k];
        d[k] = v[k];
        e[k] = k + 1 < n ? v[k + 1] : 0;
        double tail = 0;
        for (Index j = k + 2; j < n; ++j) tail += v[j] * v[j];
        if (tail < kNegligible * kNegligible) {
            std::fill_n(v, n, 0.0);
            continue;
        }
        const double length = std::copysign(std::sqrt(tail + e[k] * e[k]), e[k]);
        std::fill_n(v, k + 1, 0.0);
        v[k + 1] += length;
        e[k] = -length;
        const double gain = 1 / std::sqrt(length * v[k + 1]);
        for (Index j = k + 1; j < n; ++j) v[j] *= gain;

        // The trailing block becomes A - v w' - w v'.
        const Index from = (k + 1) / kWidth * kWidth;
        combine_rows(a, k + 1, from, v, w);
        Doubles overlap(0.0);
        for (Index j = from; j < pitch; j += kWidth)
            overlap = xsimd::fma(at(v + j), at(w + j), overlap);
        const Doubles half(xsimd::reduce_add(overlap) / 2);
        for (Index j = from; j < pitch; j += kWidth) {
            xsimd::fnma(half, at(v + j), at(w + j)).store_aligned(w + j);
        }
        std::fill(w + from, w + k + 1, 0.0);
        for (Index i = k + 1; i < n; ++i) {
            const Doubles vi(v[i]), wi(w[i]);
            double* const row = a.data + i * pitch;
            for (Index j = from; j < pitch; j += kWidth) {
                xsimd::fnma(vi, at(w + j), xsimd::fnma(wi, at(v + j), at(row + j)))
                    .store_aligned(row + j);
            }
        }
    }
}

// q = the transposed product of the reflections.
void accumulate(const Matrix& reflections, const Matrix& q, double* w) {
    const Index n = q.rows, pitch = q.pitch();
    q.clear();
    for (Index i = 0; i < n; ++i) q[i][i] = 1;
    for (Index k = n - 3; k >= 0; --k) {
        const double* v = reflections[k];
        const Index from = (k + 1) / kWidth * kWidth;
        combine_rows(q, k + 1, from, v, w);
        for (Index i = k + 1; i < n; ++i) {
            const Doubles vi(v[i]);
            double* const row = q.data + i * pitch;
            for (Index j = from; j < pitch; j += kWidth) {
                xsimd::fnma(vi, at(w + j), at(row + j)).store_aligned(row + j);
            }
        }
    }
    for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j < i; ++j) std::swap(q.data[i * pitch + j], q.data[j * pitch + i]);
    }
}

RANVIER_INLINE void rotate_rows(double* upper, Index pitch, Doubles cosine, Doubles sine) {
    double* const lower = upper + pitch;
    for (Index j = 0; j < pitch; j += kWidth) {
        const Doubles a = at(upper + j), b = at(lower + j);
        xsimd::fnma(sine, b, cosine * a).store_aligned(upper + j);
        xsimd::fma(sine, a, cosine * b).store_aligned(lower + j);
    }
}

// One QL step on the unreduced block [top, bottom]: a bulge is chased from its foot to its head.
void ql_step(double* d, double* e, Index top, Index bottom, const Matrix& q) {
    const double ratio = (d[top + 1] - d[top]) / (2 * e[top]);
    const double shift =
        d[top] - e[top] / (ratio + std::copysign(std::sqrt(ratio * ratio + 1), ratio));
    const Index pitch = q.pitch();
    double pivot = d[bottom] - shift, sine = 1, cosine = 1, moved = 0;
    for (Index i = bottom - 1; i >= top; --i) {
        const double bulge = sine * e[i], beside = cosine * e[i];
        const double length = std::sqrt(bulge * bulge + pivot * pivot);
        if (i + 1 < bottom) e[i + 1] = length;
        if (length == 0) {  // the block has split here by underflow
            d[i + 1] -= moved;
            return;
        }
        sine = bulge / length;
        cosine = pivot / length;
        const double below = d[i + 1] - moved;
        const double mix = (d[i] - below) * sine + 2 * cosine * beside;
        moved = sine * mix;
        d[i + 1] = below + moved;
        pivot = cosine * mix - beside;
        rotate_rows(q.data + i * pitch, pitch, cosine, sine);
    }
    d[top] -= moved;
    e[top] = pivot;
}

void diagonalize(double* d, double* e, const Matrix& q) {
    const Index n = q.rows;
    const auto negligible = [&](Index i) {
        constexpr double kEpsilon = std::numeric_limits<double>::epsilon() / 2;
        return std::abs(e[i]) <= kEpsilon * (std::abs(d[i]) + std::abs(d[i + 1])) + kNegligible;
    };
    for (Index top = 0; top < n; ++top) {
        for (int step = 0; step < kMaxSteps; ++step) {
            Index bottom = top;
            while (bottom + 1 < n && !negligible(bottom)) ++bottom;
            e[bottom] = 0;
            if (bottom == top) break;
            ql_step(d, e, top, bottom, q);
        }
    }
}

}  // namespace

template <simd::Level Level, class T>
void MultiplyKernel<Level, T>::run(const Factor& left, const Matrix& right, const Matrix& out) {
    multiply(left, out.rows, right,
             [data = out.data, pitch = out.pitch()](Index i, Index j, Doubles sum) {
                 sum.store_aligned(data + i * pitch + j);
             });
}

template <simd::Level Level, class T>
void EigenKernel<Level, T>::run(const Matrix& a, double* values, const Matrix& vectors) {
    const Index n = a.rows, pitch = a.pitch();
    Doubles sizes(0.0);
    for (Index i = 0; i < n * pitch; i += kWidth)
        sizes = xsimd::max(sizes, xsimd::abs(at(a.data + i)));
    const double largest = xsimd::reduce_max(sizes), scale = largest > 0 ? largest : 1;
    const Doubles gain(1 / scale);
    for (Index i = 0; i < n * pitch; i += kWidth) (at(a.data + i) * gain).store_aligned(a.data + i);

    double *const beside = values + pitch, *const work = values + 2 * pitch;
    tridiagonalize(a, values, beside, work);
    accumulate(a, vectors, work);
    diagonalize(values, beside, vectors);

    for (Index i = 0; i < n; ++i) {
        const Index least = std::min_element(values + i, values + n) - values;
        if (least != i) {
            std::swap(values[i], values[least]);
            std::swap_ranges(vectors[i], vectors[i] + n, vectors[least]);
        }
        values[i] *= scale;
    }
}

template struct MultiplyKernel<kTarget, double>;
template struct EigenKernel<kTarget, double>;

}  // namespace ranvier
