#include "classifiers/panels.hpp"

#include "simd/vector.hpp"

namespace ranvier {
namespace {

constexpr int kSums = 8;  // independent sums in flight

template <int Vectors, int Count, class Column, class Term>
void sum_block(const double* panel, Index height, Queries queries, Index terms, Column column_of,
               Term add_term, double* out, Index out_pitch) {
    Doubles sums[Count][Vectors];
    unrolled<Count>([&](auto q) { unrolled<Vectors>([&](auto v) { sums[q][v] = 0.0; }); });
    for (Index i = 0; i < terms; ++i) {
        const Index column = column_of(i);
        unrolled<Count>([&](auto q) {
            const Doubles x(queries.data[q * queries.pitch + column]);
            unrolled<Vectors>([&](auto v) {
                const Doubles stored = Doubles::load_aligned(panel + column * height + v * kWidth);
                sums[q][v] = add_term(stored, x, sums[q][v]);
            });
        });
    }
    unrolled<Count>([&](auto q) {
        unrolled<Vectors>(
            [&](auto v) { sums[q][v].store_aligned(out + q * out_pitch + v * kWidth); });
    });
}

template <int Count, class Column, class Term>
void sum_rows(const Panels& matrix, Queries queries, Index terms, Column column_of, Term add_term,
              double* out) {
    constexpr int kVectors = std::min<Index>(kSums / Count, Panels::kHeight / kWidth);
    for (Index first = 0; first < matrix.rows(); first += Panels::kHeight) {
        const Index height = matrix.panel_height(first);
        for (Index row = 0; row < height; row += kVectors * kWidth) {
            with_constant<kVectors>((height - row) / kWidth, [&](auto vectors) {
                sum_block<decltype(vectors)::value, Count>(matrix.panel(first) + row, height,
                                                           queries, terms, column_of, add_term,
                                                           out + first + row, matrix.padded_rows());
            });
        }
    }
}

template <class Column, class Term>
void sum_all(const Panels& matrix, Queries queries, Index terms, Column column_of, Term add_term,
             double* out) {
    if (queries.count == kMaxQueries) {
        return sum_rows<kMaxQueries>(matrix, queries, terms, column_of, add_term, out);
    }
    for (Index q = 0; q < queries.count; ++q) {
        sum_rows<1>(matrix, {queries.data + q * queries.pitch, 1, 0}, terms, column_of, add_term,
                    out + q * matrix.padded_rows());
    }
}

}  // namespace

template <simd::Level Level, class T>
void DotKernel<Level, T>::run(const Panels& matrix, Queries queries, double* out) {
    const auto product = [](Doubles a, Doubles b, Doubles sum) { return xsimd::fma(a, b, sum); };
    sum_all(matrix, queries, matrix.columns(), [](Index i) { return i; }, product, out);
}

template <simd::Level Level, class T>
void DistanceKernel<Level, T>::run(const Panels& matrix, Queries queries,
                                   const std::vector<Index>* columns, double* out) {
    const auto squared_gap = [](Doubles a, Doubles b, Doubles sum) {
        return xsimd::fma(b - a, b - a, sum);
    };
    if (columns) {
        const auto listed = [list = columns->data()](Index i) { return list[i]; };
        sum_all(matrix, queries, columns->size(), listed, squared_gap, out);
    } else {
        sum_all(matrix, queries, matrix.columns(), [](Index i) { return i; }, squared_gap, out);
    }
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
template struct ElementwiseKernel<kTarget, double>;

}  // namespace ranvier
