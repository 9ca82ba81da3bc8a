#include "classifiers/panels.hpp"

#include "linalg/multiply.lanes.hpp"
#include "simd/row.lanes.hpp"

namespace ranvier {
namespace {

constexpr Index kCachedColumns = 96;  // of a panel, in the first-level cache

// Sums over columns [begin, end), which go on from those in `out` unless begin is 0.
template <int Vectors, int Count, class Term>
void sum_block(const double* panel, Index height, Queries queries, Index begin, Index end,
               Term add_term, double* out, Index out_pitch) {
    Doubles sums[Count][Vectors];
    unrolled<Count>([&](auto q) {
        unrolled<Vectors>([&](auto v) {
            sums[q][v] = begin == 0 ? Doubles(0.0) : at(out + q * out_pitch + v * kWidth);
        });
    });
    for (Index column = begin; column < end; ++column) {
        Doubles stored[Vectors];
        unrolled<Vectors>([&](auto v) { stored[v] = at(panel + column * height + v * kWidth); });
        unrolled<Count>([&](auto q) {
            const Doubles x(queries.data[q * queries.pitch + column]);
            unrolled<Vectors>([&](auto v) { sums[q][v] = add_term(stored[v], x, sums[q][v]); });
        });
    }
    unrolled<Count>([&](auto q) {
        unrolled<Vectors>(
            [&](auto v) { sums[q][v].store_aligned(out + q * out_pitch + v * kWidth); });
    });
}

// The panel from row `first`, against queries [q, q + Count).
template <int Count, class Term>
void sum_panel(const Panels& matrix, Index first, Queries queries, Index q, Index begin, Index end,
               Term add_term, double* out) {
    constexpr int kMostVectors = Count == 1 ? 8 : kHasManyRegisters ? 4 : 2;
    constexpr int kVectors = std::min<Index>(kMostVectors, Panels::kHeight / kWidth);
    const Index height = matrix.panel_height(first), out_pitch = matrix.padded_rows();
    const Queries some{queries.data + q * queries.pitch, Count, queries.pitch};
    for (Index row = 0; row < height; row += kVectors * kWidth) {
        with_constant<kVectors>((height - row) / kWidth, [&](auto vectors) {
            sum_block<decltype(vectors)::value, Count>(
                matrix.panel(first) + row, height, some, begin, end, add_term,
                out + q * out_pitch + first + row, out_pitch);
        });
    }
}

template <class Term>
void sum_all(const Panels& matrix, Queries queries, Term add_term, double* out) {
    const Index columns = matrix.columns(),
                grouped = queries.count / kQueriesAtOnce * kQueriesAtOnce;
    for (Index first = 0; first < matrix.rows(); first += Panels::kHeight) {
        const bool is_whole = matrix.panel_height(first) == Panels::kHeight;
        const Index span = is_whole ? kCachedColumns : 4 * kCachedColumns;
        for (Index begin = 0; grouped > 0 && begin < std::max<Index>(columns, 1); begin += span) {
            const Index end = std::min(begin + span, columns);
            for (Index q = 0; q < grouped; q += kQueriesAtOnce) {
                sum_panel<kQueriesAtOnce>(matrix, first, queries, q, begin, end, add_term, out);
            }
        }
        for (Index q = grouped; q < queries.count; ++q) {
            sum_panel<1>(matrix, first, queries, q, 0, columns, add_term, out);
        }
    }
}

}  // namespace

template <simd::Level Level, class T>
void DotKernel<Level, T>::run(const Panels& matrix, Queries queries, const double* bias,
                              double* out) {
    const auto product = [](Doubles a, Doubles b, Doubles sum) { return xsimd::fma(a, b, sum); };
    sum_all(matrix, queries, product, out);
    const Index pitch = matrix.padded_rows();
    for (Index q = 0; bias && q < queries.count; ++q, out += pitch) {
        for (Index r = 0; r < pitch; r += kWidth) {
            (at(out + r) + Doubles::load_unaligned(bias + r)).store_aligned(out + r);
        }
    }
}

template <simd::Level Level, class T>
void DistanceKernel<Level, T>::run(const Panels& matrix, Queries queries, double* out) {
    const auto squared_gap = [](Doubles a, Doubles b, Doubles sum) {
        return xsimd::fma(b - a, b - a, sum);
    };
    sum_all(matrix, queries, squared_gap, out);
}

template <simd::Level Level, class T>
Index ScaleFeaturesKernel<Level, T>::run(const RowGroup<const T>& rows, const double* center,
                                         const double* scale, double* out, Index out_pitch) {
    Index first_bad = -1;
    const Index count = rows.count, length = rows.length, stride = rows.stride;
    Doubles::batch_bool_type is_finite(true);
    for (Index row = 0; row < count; ++row, out += out_pitch) {
        for_each_vector(rows.rows[row], length, stride, 0, [&](Index i, Doubles x) {
            is_finite = is_finite & (x - x == Doubles(0.0));
            x -= at(center + i);
            (scale ? x / at(scale + i) : x).store_aligned(out + i);
        });
        if (first_bad < 0 && !xsimd::all(is_finite)) first_bad = row;
    }
    return first_bad;
}

template <simd::Level Level, class T>
void ElementwiseKernel<Level, T>::run(const Elementwise& map, double* values, Index n) {
    const Doubles scale(map.scale), shift(map.shift), one(1.0);
    const auto apply = [&](auto function) {
        for (Index i = 0; i < n; i += kWidth) {
            const Doubles x = xsimd::fma(scale, Doubles::load_aligned(values + i), shift);
            function(x).store_aligned(values + i);
        }
    };
    switch (map.function) {
        case Elementwise::Function::identity:
            return apply([](Doubles x) { return x; });
        case Elementwise::Function::relu:
            return apply([](Doubles x) { return xsimd::max(x, Doubles(0.0)); });
        case Elementwise::Function::logistic:
            return apply([&](Doubles x) { return one / (one + xsimd::exp(-x)); });
        case Elementwise::Function::tanh:
            // Not xsimd::tanh, whose formula for a lane depends on the other lanes.
            return apply([&](Doubles x) { return one - 2.0 / (xsimd::exp(x + x) + one); });
        case Elementwise::Function::exp:
            return apply([](Doubles x) { return xsimd::exp(x); });
        case Elementwise::Function::power:
            return apply([&, exponent = map.exponent](Doubles x) {
                Doubles result = one;
                for (int bits = exponent; bits > 0; bits /= 2, x *= x) {
                    if (bits % 2) result *= x;
                }
                return result;
            });
    }
}

template struct DotKernel<kTarget, double>;
template struct DistanceKernel<kTarget, double>;
template struct ScaleFeaturesKernel<kTarget, float>;
template struct ScaleFeaturesKernel<kTarget, double>;
template struct ElementwiseKernel<kTarget, double>;

}  // namespace ranvier
