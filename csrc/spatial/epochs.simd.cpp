#include "spatial/epochs.hpp"

#include <cmath>

#include "linalg/multiply.lanes.hpp"
#include "simd/row.lanes.hpp"

namespace ranvier {
namespace {

// Calls visit(tile, samples) for each tile. Returns the first channel that is not finite, or -1.
template <class T, class Visit>
Index for_each_tile(const EpochTiles& tiles, const Epoch<T>& epoch, Arena scratch, Visit&& visit) {
    const Index p = tiles.channels, stride = epoch.rows.stride();
    const Matrix padded = Matrix::take(scratch, p + 3, tiles.samples);
    double* const means = scratch.take(p);
    std::fill(padded[p], padded[p + 3], 0.0);
    for (Index begin = 0; begin < tiles.length; begin += tiles.samples) {
        const Index n = std::min(tiles.samples, tiles.length - begin);
        for (Index c = 0; c < p; ++c) {
            const T* x = epoch.channel(c);
            if (begin == 0) means[c] = row_mean(x, tiles.length, stride);
            if (!std::isfinite(means[c])) return c;
            copy_shifted(x + begin * stride, n, stride, means[c], padded[c], tiles.samples);
        }
        visit(Matrix{padded.data, p, tiles.samples}, n);
    }
    return -1;
}

// Adds the products of four rows from `row` with three from `column`: twelve sums for seven loads.
void add_products(const Matrix& tile, Index n, Index row, Index column, const Matrix& out) {
    const Index pitch = tile.pitch();
    const double *left = tile[row], *right = tile[column];
    Doubles sums[4][3];
    unrolled<4>([&](auto i) { unrolled<3>([&](auto j) { sums[i][j] = 0.0; }); });
    for (Index t = 0; t < n; t += kWidth) {
        Doubles b[3];
        unrolled<3>([&](auto j) { b[j] = Doubles::load_aligned(right + j * pitch + t); });
        unrolled<4>([&](auto i) {
            const Doubles a = Doubles::load_aligned(left + i * pitch + t);
            unrolled<3>([&](auto j) { sums[i][j] = xsimd::fma(a, b[j], sums[i][j]); });
        });
    }
    double totals[4][3];
    unrolled<4>([&](auto i) {
        unrolled<3>([&](auto j) { totals[i][j] = xsimd::reduce_add(sums[i][j]); });
    });
    for (Index i = row; i < std::min(row + 4, tile.rows); ++i) {
        for (Index j = column; j < std::min(column + 3, i + 1); ++j)
            out[i][j] += totals[i - row][j - column];
    }
}

double sum_of_fourth_powers(const Matrix& tile, Index n) {
    Doubles total(0.0);
    for (Index t = 0; t < n; t += kWidth) {
        Doubles squares(0.0);
        for (Index c = 0; c < tile.rows; ++c) {
            const Doubles x = Doubles::load_aligned(tile[c] + t);
            squares = xsimd::fma(x, x, squares);
        }
        total = xsimd::fma(squares, squares, total);
    }
    return xsimd::reduce_add(total);
}

}  // namespace

template <simd::Level Level, class T>
Index ScatterKernel<Level, T>::run(const EpochTiles& tiles, const Epoch<T>& epoch,
                                   const Matrix& out, double* fourth, Arena scratch) {
    const Index p = tiles.channels, pitch = out.pitch();
    out.clear();
    const Index bad = for_each_tile(tiles, epoch, scratch, [&](const Matrix& tile, Index n) {
        for (Index row = 0; row < p; row += 4) {
            for (Index column = 0; column < std::min(row + 4, p); column += 3) {
                add_products(tile, n, row, column, out);
            }
        }
        if (fourth) *fourth += sum_of_fourth_powers(tile, n);
    });
    for (Index i = 0; i < p; ++i) {
        for (Index j = 0; j < i; ++j) out.data[j * pitch + i] = out.data[i * pitch + j];
    }
    return bad;
}

template <simd::Level Level, class T>
Index FilteredEnergyKernel<Level, T>::run(const EpochTiles& tiles, const Epoch<T>& epoch,
                                          const double* filters, Index n_filters, double* energies,
                                          Arena scratch) {
    Doubles* const sums = scratch.take<Doubles>(n_filters);
    std::fill_n(sums, n_filters, Doubles(0.0));
    const Index bad = for_each_tile(tiles, epoch, scratch, [&](const Matrix& tile, Index) {
        multiply({filters, tiles.channels, 1}, n_filters, tile,
                 [sums](Index i, Index, Doubles z) { sums[i] = xsimd::fma(z, z, sums[i]); });
    });
    for (Index i = 0; i < n_filters; ++i) energies[i] = xsimd::reduce_add(sums[i]);
    return bad;
}

template struct ScatterKernel<kTarget, float>;
template struct ScatterKernel<kTarget, double>;
template struct FilteredEnergyKernel<kTarget, float>;
template struct FilteredEnergyKernel<kTarget, double>;

}  // namespace ranvier
