#pragma once

#include "linalg/dense.hpp"
#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// The largest block of a product whose sums fit the registers.
constexpr int kMultiplyHeight = kHasManyRegisters ? 6 : 4;
constexpr int kMultiplyVectors = kHasManyRegisters ? 4 : 3;

// Gives emit(row, column, vector) the Height x Vectors block of left * right at (row, column).
template <int Height, int Vectors, class Emit>
RANVIER_INLINE void multiply_block(const Factor& left, const Matrix& right, Index row, Index column,
                                   Emit&& emit) {
    Doubles sums[Height][Vectors];
    unrolled<Height>([&](auto i) { unrolled<Vectors>([&](auto v) { sums[i][v] = 0.0; }); });
    const Index pitch = right.pitch(), down = left.row_stride, along = left.column_stride;
    const double* const factors = left.data + row * down;
    const double* const terms = right.data + column;
    for (Index k = 0, depth = right.rows; k < depth; ++k) {
        Doubles term[Vectors];
        unrolled<Vectors>([&](auto v) { term[v] = at(terms + k * pitch + v * kWidth); });
        unrolled<Height>([&](auto i) {
            const Doubles factor(factors[k * along + i * down]);
            unrolled<Vectors>(
                [&](auto v) { sums[i][v] = xsimd::fma(factor, term[v], sums[i][v]); });
        });
    }
    unrolled<Height>([&](auto i) RANVIER_INLINE_LAMBDA {
        unrolled<Vectors>(
            [&](auto v) RANVIER_INLINE_LAMBDA { emit(row + i, column + v * kWidth, sums[i][v]); });
    });
}

// Calls body(height, row) for blocks of rows. They have few heights, since each is compiled.
template <int Height, class Body>
RANVIER_INLINE void for_each_row_block(Index row, Index end, Body&& body) {
    for (; row + Height <= end; row += Height) body(std::integral_constant<int, Height>{}, row);
    if constexpr (Height > 1) for_each_row_block<(Height > 4 ? 4 : Height / 2)>(row, end, body);
}

// Every vector of the product's `rows` rows, padding included. Each row's come from left to right.
template <class Emit>
void multiply(const Factor& left, Index rows, const Matrix& right, Emit&& emit) {
    // A band of the left factor stays in the second-level cache while every column passes.
    constexpr Index kBandDoubles = 1 << 15;
    const Index band = rows * right.rows <= kBandDoubles
                           ? rows
                           : round_up(1 + kBandDoubles / right.rows, kMultiplyHeight);
    const Index n_vectors = right.padded_columns() / kWidth;
    for (Index first = 0; first < rows; first += band) {
        const Index end = std::min(first + band, rows);
        for (Index done = 0; done < n_vectors;) {
            // A block of one vector would wait for its sums, so the last two blocks share evenly.
            const Index rest = n_vectors - done;
            const Index count = rest > kMultiplyVectors && rest < 2 * kMultiplyVectors - 1
                                    ? ceil_div(rest, 2)
                                    : rest;
            with_constant<kMultiplyVectors>(count, [&](auto vectors) {
                for_each_row_block<kMultiplyHeight>(first, end, [&](auto height, Index row) {
                    multiply_block<decltype(height)::value, decltype(vectors)::value>(
                        left, right, row, done * kWidth, emit);
                });
                done += vectors;
            });
        }
    }
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
