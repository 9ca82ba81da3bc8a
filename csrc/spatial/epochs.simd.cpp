#include "spatial/epochs.hpp"

#include "simd/row.lanes.hpp"

namespace ranvier {
namespace {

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
    const Index p = tiles.channels, stride = epoch.rows.stride();
    const Matrix tile = Matrix::take(scratch, p, tiles.samples);
    double* const means = scratch.take(p);
    double total = 0;
    for (Index begin = 0; begin < tiles.length; begin += tiles.samples) {
        const Index n = std::min(tiles.samples, tiles.length - begin);
        for (Index c = 0; c < p; ++c) {
            const T* x = epoch.channel(c);
            if (begin == 0) means[c] = row_mean(x, tiles.length, stride);
            copy_shifted(x + begin * stride, n, stride, means[c], tile[c], tiles.samples);
        }
        total += sum_of_fourth_powers(tile, n);
    }
    return total;
}

template struct FourthMomentKernel<kTarget, float>;
template struct FourthMomentKernel<kTarget, double>;

}  // namespace ranvier
