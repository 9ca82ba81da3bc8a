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
    const Matrix tile = Matrix::take(scratch, p, tiles.samples);
    double* const means = scratch.take(p);
    for (Index begin = 0; begin < tiles.length; begin += tiles.samples) {
        const Index n = std::min(tiles.samples, tiles.length - begin);
        for (Index c = 0; c < p; ++c) {
            const T* x = epoch.channel(c);
            if (begin == 0) means[c] = row_mean(x, tiles.length, stride);
            if (!std::isfinite(means[c])) return c;
            copy_shifted(x + begin * stride, n, stride, means[c], tile[c], tiles.samples);
        }
        visit(tile, n);
    }
    return -1;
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
double FourthMomentKernel<Level, T>::run(const EpochTiles& tiles, const Epoch<T>& epoch,
                                         Arena scratch) {
    double total = 0;
    for_each_tile(tiles, epoch, scratch,
                  [&](const Matrix& tile, Index n) { total += sum_of_fourth_powers(tile, n); });
    return total;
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

template struct FourthMomentKernel<kTarget, float>;
template struct FourthMomentKernel<kTarget, double>;
template struct FilteredEnergyKernel<kTarget, float>;
template struct FilteredEnergyKernel<kTarget, double>;

}  // namespace ranvier
