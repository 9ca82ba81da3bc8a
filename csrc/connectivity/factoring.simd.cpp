#include "connectivity/factoring.hpp"

#include "connectivity/gaussian.lanes.hpp"
#include "connectivity/phase.lanes.hpp"
#include "linalg/gram.lanes.hpp"

namespace ranvier {
namespace {

// Adds the Gaussians of Height rows from `row` with Columns rows from `column`.
template <class T, int Height, int Columns>
RANVIER_INLINE void add_gaussian_block(const GramTile& tile, Vec<T> gain, Index row, Index column,
                                       const Triangle& sums) {
    using V = Vec<T>;
    constexpr Index lanes = kLanes<T>;
    constexpr int kPairs = Height * Columns;
    const V zero(T(0));
    const T *x[Height], *y[Columns];
    unrolled<Height>([&](auto i) { x[i] = tile.row<T>(row + i); });
    unrolled<Columns>([&](auto j) { y[j] = tile.row<T>(column + j); });
    V totals[kPairs];
    unrolled<kPairs>([&](auto k) { totals[k] = zero; });
    const auto add = [&](Index t) RANVIER_INLINE_LAMBDA {
        // The difference comes before the gain, so that a shared offset costs no digits.
        V distances[kPairs];
        unrolled<kPairs>([&](auto k) {
            distances[k] =
                (V::load_aligned(x[k / Columns] + t) - V::load_aligned(y[k % Columns] + t)) * gain;
        });
        add_gaussians<T>(distances, totals);
    };
    // A partial vector comes first, when the terms of its padding can simply be cleared.
    const Index whole = tile.length / lanes * lanes;
    if (whole < tile.length) {
        add(whole);
        const auto inside = first_lanes<T>(tile.length - whole);
        unrolled<kPairs>([&](auto k) { totals[k] = xsimd::select(inside, totals[k], zero); });
    }
    for (Index t = 0; t < whole; t += lanes) add(t);

    unrolled<Height>([&](auto i) RANVIER_INLINE_LAMBDA {
        V strip[kStrip] = {zero, zero, zero, zero};
        unrolled<Columns>([&](auto j) { strip[j] = totals[i * Columns + j]; });
        StripTotals(strip).add_to(sums[row + i] + column, 1);
    });
}

// values[i][j] = value(i, j, its place in a triangle), for a vector of columns at a time.
template <class Value>
RANVIER_INLINE void fill_triangle(const Triangle& values, Value&& value) {
    for (Index i = 0; i < values.size; ++i) {
        const Index start = Triangle::doubles(i);
        for (Index j = 0; j <= i; j += kWidth)
            value(i, j, start + j).store_aligned(values.data + start + j);
    }
}

}  // namespace

template <simd::Level Level, class T>
void PhasorTileKernel<Level, T>::run(const GramTile& tile, Index first, Index end) {
    using V = Vec<T>;
    const V zero(T(0)), one(T(1));
    for (Index i = first; i < end; ++i) {
        T *const cosines = tile.row<T>(i), *const sines = tile.plane(1).row<T>(i);
        for (Index t = 0; t < tile.length; t += kLanes<T>) {
            const V tangent = V::load_aligned(cosines + t);
            const V scale = V(T(2)) / xsimd::fma(tangent, tangent, one);
            const auto has_phase = (tangent == tangent) & first_lanes<T>(tile.length - t);
            xsimd::select(has_phase, scale - one, zero).store_aligned(cosines + t);
            xsimd::select(has_phase, scale * tangent, zero).store_aligned(sines + t);
        }
    }
}

template <simd::Level Level, class T>
void GaussianTileKernel<Level, T>::run(const GramTile& tile, double sigma, Index first, Index end,
                                       const Triangle& sums) {
    const Vec<T> gain(distance_gain<T>(sigma));
    // With 32 registers, two rows go in step wherever both have whole strips.
    constexpr int kHeight = sizeof(Doubles) == 64 ? 2 : 1;
    for (Index top = first; top < tile.rows; top += kHeight) {
        const Index bottom = std::min(top + kHeight, tile.rows);
        Index rest = first;
        for (; bottom - top == kHeight && rest + kStrip <= std::min(end, top); rest += kStrip)
            add_gaussian_block<T, kHeight, kStrip>(tile, gain, top, rest, sums);
        for (Index row = top; row < bottom; ++row) {
            for (Index column = rest; column < std::min(end, row); column += kStrip) {
                with_constant<kStrip>(row - column, [&](auto columns) RANVIER_INLINE_LAMBDA {
                    add_gaussian_block<T, 1, decltype(columns)::value>(tile, gain, row, column,
                                                                       sums);
                });
            }
            if (row < end) sums[row][row] += double(tile.length);
        }
    }
}

template <simd::Level Level, class T>
void ReadingKernel<Level, T>::run(const Factoring& factoring, Index band, const GramSums& sums,
                                  const Triangle& values, Arena scratch) {
    const Index rows = sums.rows;
    const double *real = sums.triangle(0).data, *imaginary = sums.triangle(sums.parts - 1).data;
    const Doubles zero(0.0), one(1.0), samples(sums.samples());
    if (factoring.reading == Reading::mean) {
        const Doubles share = one / samples;
        fill_triangle(values, [&](Index, Index, Index place) { return at(real + place) * share; });
        for (Index i = 0; i < rows; ++i) values[i][i] = 1;
        return;
    }

    double* const gains = scratch.take(rows);
    for (Index i = 0; i < round_up(rows, kWidth); ++i)
        gains[i] = i < rows ? sums.triangle()[i][i] : 0;
    for (Index i = 0; i < rows; i += kWidth)
        ratio_or_zero(one, xsimd::sqrt(at(gains + i))).store_aligned(gains + i);
    const auto normalized = [&](const double* part, Index i, Index j, Index place) {
        return at(part + place) * (at(gains + j) * gains[i]);
    };
    if (!factoring.is_complex()) {
        const bool information = factoring.reading == Reading::information;
        fill_triangle(values, [&](Index i, Index j, Index place) {
            const Doubles r = xsimd::clip(normalized(real, i, j, place), -one, one);
            if (!information) return r;
            const Doubles unexplained =
                xsimd::max((one - r) * (one + r), Doubles(kLeastUnexplained));
            return xsimd::abs(xsimd::log(unexplained)) * 0.5;
        });
        for (Index i = 0; information && i < rows; ++i) values[i][i] = 0;
        return;
    }

    const auto reading = [&](Index i, Index j, Index place) {
        if (factoring.reading == Reading::imaginary_part) return at(imaginary + place);
        if (factoring.reading == Reading::mean_modulus) {
            const Doubles re = at(real + place), im = at(imaginary + place);
            return xsimd::sqrt(xsimd::fma(re, re, im * im)) / samples;
        }
        const Doubles re = normalized(real, i, j, place), im = normalized(imaginary, i, j, place);
        return factoring.reading == Reading::coherence ? xsimd::fma(re, re, im * im) : im;
    };
    const Doubles share(1.0 / factoring.bands);
    fill_triangle(values, [&](Index i, Index j, Index place) {
        const Doubles total = (band > 0 ? at(values.data + place) : zero) + reading(i, j, place);
        return band + 1 < factoring.bands ? total : xsimd::min(xsimd::abs(total) * share, one);
    });
}

template <simd::Level Level, class T>
void RowScatterKernel<Level, T>::run(const Signals& signals, double* scatter, Arena scratch) {
    constexpr Index kSamples = GramTile::kMostBytes / sizeof(double);
    const GramSums means = GramSums::take(scratch, signals.count, 0);
    GramTile tile = GramTile::take(scratch, signals.count, kSamples, sizeof(double));
    means.clear();
    std::fill_n(scatter, signals.count, 0.0);
    for (Index begin = 0; begin < signals.length; begin += kSamples) {
        tile.length = std::min(kSamples, signals.length - begin);
        LoadTileKernel<Level, double>::run(signals.slice(begin, tile.length), 0, tile.rows, tile,
                                           &means);
        means.samples() += double(tile.length);
        for (Index i = 0; i < tile.rows; ++i) {
            double* const row = tile.row<double>(i);
            std::fill(row + round_up(tile.length, kWidth), row + padded(tile.length), 0.0);
            scatter[i] += dot(row, row, padded(tile.length));
        }
    }
}

template struct PhasorTileKernel<kTarget, float>;
template struct PhasorTileKernel<kTarget, double>;
template struct GaussianTileKernel<kTarget, float>;
template struct GaussianTileKernel<kTarget, double>;
template struct ReadingKernel<kTarget, double>;
template struct RowScatterKernel<kTarget, double>;

}  // namespace ranvier
