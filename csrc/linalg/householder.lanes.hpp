// From a symmetric matrix to a tridiagonal one by Householder reflections, and back.
#pragma once

#include <cmath>

#include "linalg/multiply.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {
namespace eigensolver {

// The matrix is scaled to a largest entry of 1. Entries this small are dropped, which keeps their
// squares far from underflow.
constexpr double kNegligible = 1e-40;

constexpr Index vector_start(Index column) { return column / kWidth * kWidth; }

RANVIER_INLINE double inner_product(const double* a, const double* b, Index from, Index end) {
    Doubles sum(0.0);
    for (Index j = from; j < end; j += kWidth) sum = xsimd::fma(at(a + j), at(b + j), sum);
    return xsimd::reduce_add(sum);
}

// Gives emit(column, vector) the sum over the rows of `m` of weights[i] * m[i].
template <class Emit>
void combine_rows(const double* weights, const Matrix& m, Emit&& emit) {
    const Index width = m.padded_columns();
    for (Index column = 0; column < width; column += 4 * kWidth) {
        with_constant<4>((width - column) / kWidth, [&](auto vectors) {
            multiply_block<1, decltype(vectors)::value>(
                {weights, 0, 1}, m, 0, column, [&](Index, Index j, Doubles sum) { emit(j, sum); });
        });
    }
}

// Turns row k into the v of the reflection I - v v' that clears it beyond its next entry.
// Returns what that entry becomes.
inline double make_reflection(double* v, Index k, Index n) {
    const double next = k + 1 < n ? v[k + 1] : 0;
    std::fill_n(v, std::min(k + 2, n), 0.0);
    const Index from = vector_start(k + 1);
    const double tail = inner_product(v, v, from, n);
    if (tail < kNegligible * kNegligible) {
        std::fill(v + from, v + n, 0.0);
        return next;
    }
    const double length = std::copysign(std::sqrt(tail + next * next), next);
    const double gain = 1 / std::sqrt(length * (next + length));
    for (Index j = from; j < n; j += kWidth) (at(v + j) * gain).store_aligned(v + j);
    v[k + 1] = (next + length) * gain;
    return -length;
}

// One pass over the trailing block both subtracts v w' + w v', which ends a reflection, and
// multiplies by the next. It covers only the upper triangle, and the squares on the diagonal.
struct ReflectionPass {
    const double *v, *w, *next;
    double *column_sums, *row_sums;  // the product with `next` is the sum of these two

    template <int Height>
    RANVIER_INLINE void over_rows(double* first, Index pitch, Index row, Index n) const {
        Doubles vi[Height], wi[Height], next_i[Height], sums[Height];
        unrolled<Height>([&](auto i) {
            vi[i] = v[row + i];
            wi[i] = w[row + i];
            next_i[i] = next[row + i];
            sums[i] = 0.0;
        });
        const auto update = [&](Index j, auto is_off_diagonal) RANVIER_INLINE_LAMBDA {
            const Doubles vj = at(v + j), wj = at(w + j), next_j = at(next + j);
            Doubles column_sum = at(column_sums + j);
            unrolled<Height>([&](auto i) {
                double* const place = first + i * pitch + j;
                const Doubles entry = xsimd::fnma(vi[i], wj, xsimd::fnma(wi[i], vj, at(place)));
                entry.store_aligned(place);
                column_sum = xsimd::fma(entry, next_i[i], column_sum);
                if (is_off_diagonal) sums[i] = xsimd::fma(entry, next_j, sums[i]);
            });
            column_sum.store_aligned(column_sums + j);
        };
        const Index from = vector_start(row);
        update(from, std::false_type{});
        for (Index j = from + kWidth; j < n; j += kWidth) update(j, std::true_type{});
        unrolled<Height>([&](auto i) { row_sums[row + i] = xsimd::reduce_add(sums[i]); });
    }
};

// Leaves reflection k in row k of `a`; the diagonal in d and the one beside it in e. `work` has
// three rows.
inline void tridiagonalize(const Matrix a, double* d, double* e, const Matrix work) {
    constexpr int kHeight = kWidth == 8 ? 4 : 2;
    const Index n = a.rows, pitch = a.pitch();
    work.clear();
    double *const w = work[0], *const column_sums = work[1], *const row_sums = work[2];
    const double* v = w;  // of the reflection that is yet to be applied: at first none
    for (Index k = 0; k < n; ++k) {
        double* const next = a[k];
        const Doubles vk(v[k]), wk(w[k]);
        for (Index j = vector_start(k); j < n; j += kWidth) {
            xsimd::fnma(vk, at(w + j), xsimd::fnma(wk, at(v + j), at(next + j)))
                .store_aligned(next + j);
        }
        d[k] = next[k];
        e[k] = make_reflection(next, k, n);

        const ReflectionPass pass{v, w, next, column_sums, row_sums};
        for (Index row = k + 1; row < n;) {
            if (row % kHeight == 0 && row + kHeight <= n) {
                pass.over_rows<kHeight>(a[row], pitch, row, n);
                row += kHeight;
            } else {
                pass.over_rows<1>(a[row], pitch, row, n);
                ++row;
            }
        }

        // Entries of w up to k mean nothing, and reach only columns that are done with.
        v = next;
        const Index from = vector_start(k + 1);
        for (Index j = from; j < n; j += kWidth) {
            (at(column_sums + j) + at(row_sums + j)).store_aligned(w + j);
            Doubles(0.0).store_aligned(column_sums + j);
        }
        const Doubles half(inner_product(v, w, from, n) / 2);
        for (Index j = from; j < n; j += kWidth) {
            xsimd::fnma(half, at(v + j), at(w + j)).store_aligned(w + j);
        }
    }
}

// q = the transposed product of the reflections. `w` is a row of scratch.
inline void accumulate_reflections(const Matrix reflections, const Matrix q, double* w) {
    const Index n = q.rows;
    q.clear();
    for (Index i = 0; i < n; ++i) q[i][i] = 1;
    for (Index k = n - 3; k >= 0; --k) {
        const double* v = reflections[k];
        combine_rows(v + k + 1, q.part(k + 1, 0, n - k - 1, n),
                     [w](Index j, Doubles sum) { sum.store_aligned(w + j); });
        for (Index i = k + 1; i < n; ++i) {
            const Doubles vi(v[i]);
            for (Index j = vector_start(k + 1); j < n; j += kWidth) {
                xsimd::fnma(vi, at(w + j), at(q[i] + j)).store_aligned(q[i] + j);
            }
        }
    }
    for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j < i; ++j) std::swap(q[i][j], q[j][i]);
    }
}

// Turns the rows of `q` from eigenvectors of the tridiagonal matrix into those of the whole one.
// A run of reflections with rows V is I + V' Y, which takes two matrix products to apply.
inline void apply_reflections(const Matrix reflections, const Matrix q, Arena scratch) {
    constexpr Index kRun = kHasManyRegisters ? kMostReflectionsAtOnce : 24;
    const auto product = DenseProductKernel<kTarget, double>::run;
    const Index n = q.rows, count = n - 2;
    for (Index first = (count - 1) / kRun * kRun; first >= 0; first -= kRun) {
        const Index run = std::min(kRun, count - first), width = n - first;
        Arena memory = scratch;
        const Matrix v = reflections.part(first, first, run, width);
        const Matrix transposed = Matrix::take(memory, width, run);
        const Matrix overlaps = Matrix::take(memory, run, run);
        const Matrix projections = Matrix::take(memory, n, run);
        const Matrix y = Matrix::take_staggered(memory, run, width);
        TransposeMatrixKernel<kTarget, double>::run(v, transposed);
        product({Factor::of(v), transposed, overlaps});
        for (Index k = 0; k < run; ++k) {
            combine_rows(overlaps[k], y.part(0, 0, k, width),
                         [from = v[k], to = y[k]](Index j, Doubles sum) {
                             (-(at(from + j) + sum)).store_aligned(to + j);
                         });
        }
        const Matrix trailing = q.part(0, first, n, width);
        product({Factor::of(trailing), transposed, projections});
        product(MatrixProduct{Factor::of(projections), y, trailing}.added());
    }
}

}  // namespace eigensolver
}  // namespace RANVIER_TARGET
}  // namespace ranvier
