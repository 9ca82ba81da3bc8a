#include "linalg/gram.lanes.hpp"

#include <cmath>

#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

// ---- Loading ----

// Rows [first, end) of signals whose channels are adjacent, by squares. The last square of each
// direction overlaps the one before it.
template <class T, class Source>
void transpose_into_tile(const Signals& stretch, Index first, Index end, const GramTile& tile) {
    constexpr Index lanes = kLanes<T>;
    for (Index next_t = 0; next_t < tile.length; next_t += lanes) {
        const Index t = std::min(next_t, tile.length - lanes);
        const Source* instants[lanes];
        unrolled<lanes>(
            [&](auto i) { instants[i] = stretch.row<Source>(0) + (t + i) * stretch.stride; });
        for (Index next_row = first; next_row < end; next_row += lanes) {
            const Index row = std::min(next_row, end - lanes);
            Vec<T> square[lanes];
            load_transposed(instants, row, square);
            unrolled<lanes>([&](auto i) { square[i].store_unaligned(tile.row<T>(row + i) + t); });
        }
    }
}

// One row of a tile, from contiguous samples that may be that row itself.
template <class T, class Source>
class TileRow {
  public:
    using V = Vec<T>;
    static constexpr Index lanes = kLanes<T>;

    RANVIER_INLINE TileRow(const Source* x, Index n, T* row)
        : x_(x), row_(row), whole_(n / lanes * lanes), rest_(n - whole_) {
        // The last samples cannot be read as a vector where they are.
        for (Index t = whole_; t < n; ++t) row[t] = T(x[t]);
    }

    RANVIER_INLINE double sum_about(T origin) const {
        const auto at_time = [&](Index t) { return V::load_unaligned(x_ + t) - origin; };
        V even(T(0)), odd(T(0));
        Index t = 0;
        for (; t + lanes < whole_; t += 2 * lanes) {
            even += at_time(t);
            odd += at_time(t + lanes);
        }
        if (t < whole_) even += at_time(t);
        if (rest_) odd += last([&](V value) { return value - origin; });
        return xsimd::reduce_add(even + odd);
    }

    template <class Change>
    RANVIER_INLINE void write(Change&& change) const {
        for (Index t = 0; t < whole_; t += lanes)
            change(V::load_unaligned(x_ + t)).store_aligned(row_ + t);
        if (rest_) last(change).store_aligned(row_ + whole_);
    }

  private:
    template <class Change>
    RANVIER_INLINE V last(Change&& change) const {
        return xsimd::select(first_lanes<T>(rest_), change(V::load_aligned(row_ + whole_)),
                             V(T(0)));
    }

    const Source* x_;
    T* row_;
    Index whole_, rest_;
};

// Rows [first, end) of the tile, from rows of `x` that are `step` apart.
//
// Joining n samples to `seen` earlier ones adds their own scatter, and n seen / (n + seen) times
// the products of the gaps between the two means. Leaving the right share of its gap in each row
// makes the plain products do both, so the means need no pass of their own through far memory.
template <class T, class Source>
void write_tile_rows(const Source* x, Index step, Index first, Index end, const GramTile& tile,
                     const GramSums* centering) {
    const Index n = tile.length;
    const double seen = centering ? centering->samples() : 0;
    const double new_share = n / (seen + n), share_left = std::sqrt(seen / (seen + n));
    for (Index i = first; i < end; ++i) {
        const TileRow<T, Source> row(x + i * step, n, tile.row<T>(i));
        if (!centering) {
            row.write([](Vec<T> value) { return value; });
            continue;
        }
        if (seen == 0) centering->origins()[i] = x[i * step];
        const T origin = T(centering->origins()[i]);
        const double mean = row.sum_about(origin) / n, gap = mean - centering->offsets()[i];
        centering->offsets()[i] += new_share * gap;
        const T shift = T(mean - share_left * gap);
        row.write([=](Vec<T> value) { return (value - origin) - shift; });
    }
}

template <class T, class Source>
void load_tile(const Signals& stretch, Index first, Index end, const GramTile& tile,
               const GramSums* centering) {
    if (stretch.stride == 1 && sizeof(Source) <= sizeof(T)) {
        return write_tile_rows<T>(stretch.row<Source>(0), stretch.step, first, end, tile,
                                  centering);
    }
    if (sizeof(Source) <= sizeof(T) && stretch.step == 1 &&
        std::min(end - first, tile.length) >= kLanes<T>) {
        transpose_into_tile<T, Source>(stretch, first, end, tile);
    } else {
        for (Index i = first; i < end; ++i) {
            const Source* const x = stretch.row<Source>(i);
            T* const row = tile.row<T>(i);
            for (Index t = 0; t < tile.length; ++t) row[t] = T(x[t * stretch.stride]);
        }
    }
    write_tile_rows<T>(tile.row<T>(0), tile.pitch_bytes / Index(sizeof(T)), first, end, tile,
                       centering);
}

// ---- Multiplying ----

// Rows that stay in the first-level cache while strips of columns pass, and how many of them have
// their sums in registers at once.
constexpr Index kBandRows = 6;
constexpr int kBlockRows = sizeof(Doubles) == 64 ? 6 : 3;

// A float sum of more terms than this would blur the rank of a covariance.
constexpr Index kFloatTerms = 16;

// Adds the products of Height rows from `row` with the strip from `column`. Meanwhile a row's
// length from `ahead` is fetched.
template <class T, int Height>
void multiply_strip(const GramTile& left, const GramTile& right, Index row, Index column,
                    const char* ahead, const Triangle& sums, const Triangle* twin) {
    using V = Vec<T>;
    constexpr Index lanes = kLanes<T>;
    const T *a[Height], *b[kStrip];
    unrolled<Height>([&](auto i) { a[i] = left.row<T>(row + i); });
    unrolled<kStrip>([&](auto j) { b[j] = right.row<T>(std::min(column + j, right.rows - 1)); });

    V block[Height][kStrip];
    const auto each = [&](auto&& visit) RANVIER_INLINE_LAMBDA {
        unrolled<Height>([&](auto i) RANVIER_INLINE_LAMBDA {
            unrolled<kStrip>([&](auto j) RANVIER_INLINE_LAMBDA { visit(i, j); });
        });
    };
    const auto sum = [&](Index t, Index end) RANVIER_INLINE_LAMBDA {
        each([&](auto i, auto j) { block[i][j] = T(0); });
        do {
            prefetch(ahead + t * sizeof(T));
            V factors[Height];
            unrolled<Height>([&](auto i) { factors[i] = V::load_aligned(a[i] + t); });
            unrolled<kStrip>([&](auto j) RANVIER_INLINE_LAMBDA {
                const V term = V::load_aligned(b[j] + t);
                unrolled<Height>(
                    [&](auto i) { block[i][j] = xsimd::fma(factors[i], term, block[i][j]); });
            });
        } while ((t += lanes) < end);
    };
    const Index n = left.length;
    if constexpr (std::is_same_v<T, double>) {
        sum(0, n);
    } else {
        alignas(V) T earlier[Height][kStrip][lanes];
        for (Index t = 0;; t += kFloatTerms * lanes) {
            const Index end = std::min(t + kFloatTerms * lanes, n);
            sum(t, end);
            if (t > 0) each([&](auto i, auto j) { block[i][j] += V::load_aligned(earlier[i][j]); });
            if (end == n) break;
            each([&](auto i, auto j) { block[i][j].store_aligned(earlier[i][j]); });
        }
    }
    Index place = Triangle::doubles(row) + column;
    unrolled<Height>([&](auto i) RANVIER_INLINE_LAMBDA {
        const StripTotals totals(block[i]);
        totals.add_to(sums.data + place);
        if (twin) totals.add_to(twin->data + place);
        place += ((row + i) | (kMaxDoubleLanes - 1)) + 1;
    });
}

}  // namespace

template <simd::Level Level, class T>
void LoadTileKernel<Level, T>::run(const Signals& stretch, Index first, Index end,
                                   const GramTile& tile, const GramSums* centering) {
    (stretch.single ? load_tile<T, float> : load_tile<T, double>)(stretch, first, end, tile,
                                                                  centering);
}

template <simd::Level Level, class T>
void TileProductKernel<Level, T>::run(const GramTile& left, const GramTile& right, Index first,
                                      Index end, const Triangle& sums, const Triangle* twin) {
    for (Index band = first; band < left.rows; band += kBandRows) {
        const Index band_end = std::min(band + kBandRows, left.rows);
        const Index last_ahead = std::min(band_end + kBandRows, left.rows) - 1;
        Index ahead = band_end;
        for (Index column = first; column < std::min(end, band_end); column += kStrip) {
            for (Index row = std::max(band, column); row < band_end; row += kBlockRows) {
                with_constant<kBlockRows>(band_end - row, [&](auto height) {
                    multiply_strip<T, decltype(height)::value>(
                        left, right, row, column, left.row<char>(std::min(ahead++, last_ahead)),
                        sums, twin);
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
            for (Index j = 0; j <= (i | (kMaxDoubleLanes - 1)); j += kWidth, place += kWidth) {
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
    // The square of rows from `top` and columns from `left`, and its mirror image.
    const auto unfold_square = [&](Index top, Index left) RANVIER_INLINE_LAMBDA {
        Doubles square[kWidth];
        unrolled<kWidth>([&](auto i) { square[i] = at(triangle[top + i] + left) * gain; });
        unrolled<kWidth>(
            [&](auto i) { square[i].store_unaligned(out + (top + i) * pitch + left); });
        transpose(square);
        unrolled<kWidth>(
            [&](auto i) { square[i].store_unaligned(out + (left + i) * pitch + top); });
    };
    // By panels of columns, whose mirror images are few enough rows to stay in the cache.
    constexpr Index kPanel = 32;
    for (Index panel = 0; panel < size; panel += kPanel) {
        for (Index next = panel; next < size; next += kWidth) {
            const Index top = std::min(next, size - kWidth);
            const Index columns_end = std::min(panel + kPanel, top / kWidth * kWidth);
            for (Index left = panel; left < columns_end; left += kWidth) unfold_square(top, left);
        }
    }
    for (Index i = 0; i < size; ++i) {
        const double* const row = triangle[i];
        for (Index j = std::min(i, size - kWidth) / kWidth * kWidth; j <= i; ++j)
            out[i * pitch + j] = out[j * pitch + i] = T(row[j] * gain);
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
