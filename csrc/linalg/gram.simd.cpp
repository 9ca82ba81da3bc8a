#include "linalg/gram.lanes.hpp"

#include <cmath>

#include "core/gather.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

// ---- Loading ----

// Rows [first, end) of signals whose channels are adjacent.
template <class T, class Source>
void transpose_into_tile(const Signals& stretch, Index first, Index end, const GramTile& tile) {
    const auto store = [tile](Index row, Index t, const Vec<T>* square) RANVIER_INLINE_LAMBDA {
        unrolled<kLanes<T>>([&](auto i) { square[i].store_unaligned(tile.row<T>(row + i) + t); });
    };
    for_each_square<Vec<T>>(stretch.row<Source>(0), stretch.stride, first, end, tile.length, store);
}

// By their bits, whose maximum has a quarter of the latency. `magnitude` is not negative.
RANVIER_INLINE Vec<float> larger_magnitude(Vec<float> magnitude, Vec<float> value) {
    return xsimd::bitwise_cast<float>(
        xsimd::max(xsimd::bitwise_cast<std::int32_t>(magnitude),
                   xsimd::bitwise_cast<std::int32_t>(xsimd::abs(value))));
}

// Rows [first, end) of the tile, from rows of `x` that are `step` apart and may be its own.
//
// Joining n samples to `seen` earlier ones adds their own scatter, and n seen / (n + seen) times
// the products of the gaps between the two means. Leaving the right share of its gap in each row
// makes the plain products do both, so the means need no pass of their own through far memory.
template <class T, class Source>
float write_tile_rows(const Source* x, Index step, Index first, Index end, const GramTile& tile,
                      const GramSums* centering) {
    using V = Vec<T>;
    constexpr Index lanes = kLanes<T>;
    const Index n = tile.length, whole = n / lanes * lanes;
    // The last samples cannot be read as a vector where they are.
    for (Index i = first; whole < n && i < end; ++i) {
        T* const row = tile.row<T>(i);
        if (whole > 0) {
            load_as<V>(x + i * step + n - lanes).store_unaligned(row + n - lanes);
        } else {
            for (Index t = 0; t < n; ++t) row[t] = T(x[i * step + t]);
        }
    }
    const auto inside = first_lanes<T>(n - whole);
    const auto last = [&](Index i, auto&& change) RANVIER_INLINE_LAMBDA {
        return xsimd::select(inside, change(V::load_aligned(tile.row<T>(i) + whole)), V(T(0)));
    };
    V peak(T(0));
    const auto write = [&](Index i, auto&& change) RANVIER_INLINE_LAMBDA {
        const Source* const from = x + i * step;
        T* const row = tile.row<T>(i);
        V row_peak(T(0));
        const auto store = [&](V value, Index t) RANVIER_INLINE_LAMBDA {
            value.store_aligned(row + t);
            if constexpr (std::is_same_v<T, float>) row_peak = larger_magnitude(row_peak, value);
        };
        for (Index t = 0; t < whole; t += lanes) store(change(load_as<V>(from + t)), t);
        if (whole < n) store(last(i, change), whole);
        peak = xsimd::max(peak, row_peak);
    };
    if (!centering) {
        for (Index i = first; i < end; ++i) write(i, [](V value) { return value; });
        return 0;
    }

    double *const origins = centering->origins(), *const offsets = centering->offsets();
    const double seen = centering->samples(), per_sample = 1.0 / n;
    const double new_share = n / (seen + n), share_left = std::sqrt(seen / (seen + n));
    for (Index i = first; seen == 0 && i < end; ++i) origins[i] = x[i * step];
    for (Index strip = first; strip < end; strip += kStrip) {
        const Source* from[kStrip];
        V origin[kStrip], sums[kStrip];
        unrolled<kStrip>([&](auto j) RANVIER_INLINE_LAMBDA {
            const Index i = std::min(strip + j, end - 1);
            from[j] = x + i * step;
            origin[j] = T(origins[i]);
            sums[j] = whole < n ? last(i, [&](V value) { return value - origin[j]; }) : V(T(0));
        });
        for (Index t = 0; t < whole; t += lanes)
            unrolled<kStrip>([&](auto j) { sums[j] += load_as<V>(from[j] + t) - origin[j]; });
        alignas(kMaxVectorBytes) double means[kStrip] = {};
        StripTotals(sums).add_to(means, per_sample);
        for (Index i = strip; i < std::min(strip + kStrip, end); ++i) {
            const double mean = means[i - strip], gap = mean - offsets[i];
            offsets[i] += new_share * gap;
            const V base{T(origins[i])}, shift{T(mean - share_left * gap)};
            write(i, [=](V value) { return (value - base) - shift; });
        }
    }
    return float(xsimd::reduce_max(peak));
}

template <class T, class Source>
float load_tile(const Signals& stretch, Index first, Index end, const GramTile& tile,
                const GramSums* centering) {
    bool transposed = false;
    if constexpr (sizeof(Source) <= sizeof(T)) {  // vectors widen as they load, but do not narrow
        if (stretch.stride == 1) {
            return write_tile_rows<T>(stretch.row<Source>(0), stretch.step, first, end, tile,
                                      centering);
        }
        transposed = stretch.step == 1 && std::min(end - first, tile.length) >= kLanes<T>;
        if (transposed) transpose_into_tile<T, Source>(stretch, first, end, tile);
    }
    for (Index i = first; !transposed && i < end; ++i)
        gather_samples(stretch.row<Source>(i), stretch.stride, tile.length, tile.row<T>(i));
    return write_tile_rows<T>(tile.row<T>(0), tile.pitch_bytes / Index(sizeof(T)), first, end, tile,
                              centering);
}

// ---- Multiplying ----

// Rows that stay in the first-level cache while strips of columns pass, and how many of them have
// their sums in registers at once.
constexpr Index kBandRows = 6;
constexpr int kBlockRows = sizeof(Doubles) == 64 ? 6 : 3;

// A float sum of more terms than this would blur the rank of a covariance.
constexpr Index kFloatTerms = 16;

// Hands out the addresses of what will be needed next, a row's length at each: the next band, if
// the tile is too large for the second-level cache, and else the samples of the next tile.
class TilePrefetcher {
  public:
    TilePrefetcher(const GramTile& tile, Index first, Index end)
        : tile_(tile), upcoming_(first), upcoming_end_(tile.upcoming ? end : first) {}

    void expect_band(Index first, Index end) {
        constexpr Index kCachedBytes = 200 << 10;
        band_ = tile_.rows * tile_.pitch_bytes > kCachedBytes ? first : end;
        band_end_ = end;
    }
    std::uintptr_t next() {
        if (band_ < band_end_) return std::uintptr_t(tile_.row<char>(band_++));
        if (upcoming_ < upcoming_end_) return tile_.upcoming + upcoming_++ * tile_.upcoming_step;
        return std::uintptr_t(tile_.data);
    }

  private:
    const GramTile& tile_;
    Index upcoming_, upcoming_end_, band_ = 0, band_end_ = 0;
};

// Keeps a loop to this one pointer and fixed offsets. The compiler would advance one for each row.
RANVIER_INLINE void keep_as_base([[maybe_unused]] const char*& pointer) {
#ifdef __GNUC__
    asm("" : "+r"(pointer));
#endif
}

// Adds the products of Height rows from `row` with the strip from `column`.
template <class T, int Height>
RANVIER_INLINE void multiply_strip(const GramTile& left, const GramTile& right, Index row,
                                   Index column, double sign, TilePrefetcher& prefetcher,
                                   const Triangle& sums) {
    using V = Vec<T>;
    constexpr Index lanes = kLanes<T>;
    const Index pitch = left.pitch_bytes;
    const char *a = left.row<char>(row), *b = right.row<char>(column);
    Index columns[kStrip];
    unrolled<kStrip>([&](auto j) { columns[j] = column + j < right.rows ? j * pitch : 0; });
    const std::uintptr_t to_ahead = prefetcher.next() - std::uintptr_t(a);
    const auto load = [](const char* at) {
        return V::load_aligned(reinterpret_cast<const T*>(at));
    };

    V block[Height][kStrip];
    const auto each = [&](auto&& visit) RANVIER_INLINE_LAMBDA {
        unrolled<Height>([&](auto i) RANVIER_INLINE_LAMBDA {
            unrolled<kStrip>([&](auto j) RANVIER_INLINE_LAMBDA { visit(i, j); });
        });
    };
    const auto sum = [&](Index samples) RANVIER_INLINE_LAMBDA {
        each([&](auto i, auto j) { block[i][j] = T(0); });
        const char* const end = a + samples * sizeof(T);
        do {
            keep_as_base(a);
            keep_as_base(b);
            prefetch(reinterpret_cast<const void*>(std::uintptr_t(a) + to_ahead));
            V factors[Height];
            unrolled<Height>([&](auto i) { factors[i] = load(a + i * pitch); });
            unrolled<kStrip>([&](auto j) RANVIER_INLINE_LAMBDA {
                const V term = load(b + columns[j]);
                unrolled<Height>(
                    [&](auto i) { block[i][j] = xsimd::fma(factors[i], term, block[i][j]); });
            });
            a += sizeof(V);
            b += sizeof(V);
        } while (a < end);
    };
    const Index n = left.length;
    if constexpr (std::is_same_v<T, double>) {
        sum(n);
    } else {
        alignas(V) T earlier[Height][kStrip][lanes];
        for (Index t = 0;; t += kFloatTerms * lanes) {
            const Index end = std::min(t + kFloatTerms * lanes, n);
            sum(end - t);
            if (t > 0) each([&](auto i, auto j) { block[i][j] += V::load_aligned(earlier[i][j]); });
            if (end == n) break;
            each([&](auto i, auto j) { block[i][j].store_aligned(earlier[i][j]); });
        }
    }
    double* totals = sums[row] + column;
    unrolled<Height>([&](auto i) RANVIER_INLINE_LAMBDA {
        StripTotals(block[i]).add_to(totals, sign);
        prefetch(totals + 4 * kStrip);
        totals += Triangle::row_doubles(row + i);
    });
}

}  // namespace

template <simd::Level Level, class T>
float LoadTileKernel<Level, T>::run(const Signals& stretch, Index first, Index end,
                                    const GramTile& tile, const GramSums* centering) {
    return (stretch.single ? load_tile<T, float> : load_tile<T, double>)(stretch, first, end, tile,
                                                                         centering);
}

template <simd::Level Level, class T>
void TileProductKernel<Level, T>::run(const GramTile& left, const GramTile& right, double sign,
                                      Index first, Index end, const Triangle& sums) {
    TilePrefetcher prefetcher(left, first, end);
    for (Index band = first; band < left.rows; band += kBandRows) {
        const Index band_end = std::min(band + kBandRows, left.rows);
        prefetcher.expect_band(band_end, std::min(band_end + kBandRows, left.rows));
        for (Index column = first; column < std::min(end, band_end); column += kStrip) {
            for (Index row = std::max(band, column); row < band_end; row += kBlockRows) {
                with_constant<kBlockRows>(band_end - row, [&](auto height) RANVIER_INLINE_LAMBDA {
                    multiply_strip<T, decltype(height)::value>(left, right, row, column, sign,
                                                               prefetcher, sums);
                });
            }
        }
    }
}

template <simd::Level Level, class T>
void MergeSumsKernel<Level, T>::run(const GramSums& a, const GramSums& b, const GramSums& both,
                                    Arena scratch) {
    const double n_a = a.samples(), n_b = b.samples();
    if (n_a == 0 || n_b == 0) {
        const double* const only = n_a == 0 ? b.data : a.data;
        if (only != both.data) std::copy_n(only, GramSums::doubles(a.rows, a.parts), both.data);
        return;
    }
    double* const gaps = scratch.take(a.rows);
    for (Index i = 0; i < round_up(a.rows, kMaxDoubleLanes); i += kWidth) {
        const Doubles origin = at(a.origins() + i), offset = at(a.offsets() + i);
        const Doubles gap = (at(b.origins() + i) - origin) + (at(b.offsets() + i) - offset);
        (gap * std::sqrt(n_a * n_b / (n_a + n_b))).store_aligned(gaps + i);
        origin.store_aligned(both.origins() + i);
        (offset + gap * (n_b / (n_a + n_b))).store_aligned(both.offsets() + i);
    }
    both.samples() = n_a + n_b;
    for (Index part = 0; part < a.parts; ++part) {
        const double *from_a = a.triangle(part).data, *from_b = b.triangle(part).data;
        double* const to = both.triangle(part).data;
        for (Index i = 0, place = 0; i < a.rows; ++i) {
            const Doubles gap(gaps[i]);
            for (Index j = 0; j < Triangle::row_doubles(i); j += kWidth, place += kWidth) {
                xsimd::fma(gap, at(gaps + j), at(from_a + place) + at(from_b + place))
                    .store_aligned(to + place);
            }
        }
    }
}

template <simd::Level Level, class T>
void UnfoldKernel<Level, T>::run(const Triangle& triangle, double gain, T* out, Index pitch) {
    const Index size = triangle.size;
    if (size < kWidth) {
        for (Index i = 0; i < size; ++i) {
            for (Index j = 0; j <= i; ++j)
                out[i * pitch + j] = out[j * pitch + i] = T(triangle[i][j] * gain);
        }
        return;
    }
    using Square = Doubles[kWidth];
    const auto load = [&](Index top, Index left, Square& square) RANVIER_INLINE_LAMBDA {
        const double* const corner = triangle[top] + left;
        const Index step = Triangle::row_doubles(top);
        unrolled<kWidth>([&](auto i) {
            square[i] = at(corner + std::min<Index>(i, size - 1 - top) * step) * gain;
        });
    };
    // The output is written in order, which matters more than that the triangle is read twice.
    for (Index top = 0; top < size; top += kWidth) {
        for (Index left = 0; left < size; left += kWidth) {
            Square square;
            load(std::max(top, left), std::min(top, left), square);
            if (left >= top) transpose(square);
            if (left == top) {
                Square lower;
                load(top, top, lower);
                unrolled<kWidth>([&](auto i) {
                    square[i] = xsimd::select(first_lanes(i), lower[i], square[i]);
                });
            }
            T* const corner = out + top * pitch + left;
            if (std::max(top, left) + kWidth <= size) {
                unrolled<kWidth>([&](auto i) { store_as(square[i], corner + i * pitch); });
                continue;
            }
            T values[kWidth][kWidth];
            unrolled<kWidth>([&](auto i) { store_as(square[i], values[i]); });
            for (Index i = 0; i < std::min(kWidth, size - top); ++i) {
                unrolled<kWidth>([&](auto j) {
                    if (left + j < size) corner[i * pitch + j] = values[i][j];
                });
            }
        }
    }
}

template struct LoadTileKernel<kTarget, float>;
template struct LoadTileKernel<kTarget, double>;
template struct TileProductKernel<kTarget, float>;
template struct TileProductKernel<kTarget, double>;
template struct MergeSumsKernel<kTarget, double>;
template struct UnfoldKernel<kTarget, float>;
template struct UnfoldKernel<kTarget, double>;

}  // namespace ranvier
