// The steps of long_fft.hpp. In its matrix, rows lie across the lanes: the rows from `first` on
// have their point t at vector pair first / lanes * pitch + t.
#pragma once

#include "simd/transpose.lanes.hpp"
#include "spectral/fft.lanes.hpp"
#include "spectral/long_fft.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

template <class T>
RANVIER_INLINE ComplexLanes<T>* matrix_rows(const LongFftPlan<T>& plan, const T* matrix,
                                            Index first) {
    return reinterpret_cast<ComplexLanes<T>*>(const_cast<T*>(matrix) + 2 * first * plan.pitch());
}

// Tile `number` of those that lie together in `tiles`.
template <class T>
RANVIER_INLINE ComplexLanes<T>* nth_tile(const LongFftPlan<T>& plan, void* tiles, Index number) {
    return static_cast<ComplexLanes<T>*>(tiles) + number * plan.tile_vectors() / 2;
}

// Calls visit(first) for each vector of rows in the groups [begin, end).
template <class T, class Visit>
RANVIER_INLINE void for_each_row_vector(const LongFftPlan<T>& plan, Index begin, Index end,
                                        Visit&& visit) {
    const Index stop = std::min(end * plan.kGroup, plan.rows());
    for (Index first = begin * plan.kGroup; first < stop; first += kLanes<T>) visit(first);
}

// Likewise for each two vectors of columns, which are transformed as real and imaginary parts.
template <class T, class Visit>
RANVIER_INLINE void for_each_column_pair(const LongFftPlan<T>& plan, Index begin, Index end,
                                         Visit&& visit) {
    const Index stop = std::min(2 * end * plan.kGroup, plan.width);
    for (Index first = 2 * begin * plan.kGroup; first < stop; first += 2 * kLanes<T>) visit(first);
}

// A table's values for a vector of rows.
template <class T>
class TableRows {
  public:
    TableRows(const LongFftPlan<T>& plan, const T* table, Index first)
        : values_(table + plan.table_place(first, 0)) {}

    RANVIER_INLINE Vec<T> operator[](Index k) const {
        return Vec<T>::load_aligned(values_ + k * LongFftPlan<T>::kGroup);
    }

  private:
    const T* values_;
};

template <class T>
class RowTwiddles {
  public:
    RowTwiddles(const LongFftPlan<T>& plan, Index first)
        : of_group_(plan.group_twiddles.data() + first / kGroup * plan.width),
          of_lanes_(plan.lane_twiddles.data() + first % kGroup) {}

    RANVIER_INLINE ComplexLanes<T> operator[](Index t) const {
        const T* const lanes = of_lanes_ + 2 * t * kGroup;
        return ComplexLanes<T>{Vec<T>::load_aligned(lanes), Vec<T>::load_aligned(lanes + kGroup)} *
               of_group_[t];
    }

  private:
    static constexpr Index kGroup = LongFftPlan<T>::kGroup;
    const Complex<T>* of_group_;
    const T* of_lanes_;
};

// The spectra of a vector of rows, in `tile`.
template <class T>
Scrambled<T> transform_rows(const LongFftPlan<T>& plan, const T* matrix, Index first,
                            ComplexLanes<T>* tile) {
    const ComplexLanes<T>* const rows = matrix_rows(plan, matrix, first);
    const RowTwiddles<T> twiddles(plan, first);
    for (Index t = 0, n = plan.width; t < n; ++t) tile[t] = complex_product(rows[t], twiddles[t]);
    return scrambled_fft(plan.row_fft, tile);
}

// Undoes transform_rows. `tile` has the spectra in order, with their parts swapped.
template <class T>
void restore_rows(const LongFftPlan<T>& plan, ComplexLanes<T>* tile, T* matrix, Index first) {
    ComplexLanes<T>* const rows = matrix_rows(plan, matrix, first);
    const RowTwiddles<T> twiddles(plan, first);
    const Scrambled<T> z = scrambled_fft(plan.row_fft, tile);
    const Index width = plan.width;
    for (Index t = 0; t < width; ++t) rows[t] = swap_parts(complex_product(z[t], twiddles[t]));
    // Spare columns share a transform with real ones, and must add no rounding error to them.
    const Vec<T> zero(T(0));
    std::fill(rows + width, rows + plan.pitch(), ComplexLanes<T>{zero, zero});
}

// Two vectors of columns of the signal.
template <class T>
struct ColumnPair {
    // In row r, of the first vector or the second. The inverse transform leaves them swapped.
    RANVIER_INLINE const T* samples(Index r, bool second) const {
        return reinterpret_cast<const T*>(second ? &rows[r].re : &rows[r].im);
    }

    Scrambled<T> rows;
};

// Undoes the transform of the columns from `first` on.
template <class T>
ColumnPair<T> restore_column_pair(const LongFftPlan<T>& plan, const T* matrix, Index first,
                                  ComplexLanes<T>* tile) {
    using V = Vec<T>;
    constexpr int kSide = V::size;
    const Index height = plan.height, rows = plan.rows();
    for (Index row = 0; row < rows; row += kSide) {
        const V* const from = &matrix_rows(plan, matrix, row)[first].re;
        V parts[4][kSide];  // of the first columns, real and imaginary; then of the second
        for (int part = 0; part < 4; ++part) {
            V square[kSide];
            unrolled<kSide>(
                [&](auto i) { square[i] = from[2 * (part / 2 * kSide + i) + part % 2]; });
            transpose(square);
            unrolled<kSide>([&](auto i) { parts[part][i] = square[i]; });
        }
        for (Index i = 0; i < std::min<Index>(kSide, rows - row); ++i) {
            const ComplexLanes<T> a{parts[0][i], parts[1][i]}, b{parts[2][i], parts[3][i]};
            tile[row + i] = swap_parts(plus_i(a, b));
            if (row + i > 0) tile[height - row - i] = {b.re - a.im, a.re + b.im};
        }
    }
    return {scrambled_fft(plan.column_fft, tile)};
}

// Calls visit(t, n, r, second) wherever a ColumnPair's samples(r, second) are the signal's
// [t, t + n), as far as `count`.
template <class T, class Visit>
RANVIER_INLINE void for_each_restored(const LongFftPlan<T>& plan, Index first, Index count,
                                      Visit&& visit) {
    const Index width = plan.width;
    for (Index r = 0, t = first; t < count; ++r, t += width) {
        const Index left = std::min(width - first, count - t);
        visit(t, std::min(left, kLanes<T>), r, false);
        if (left > kLanes<T>) visit(t + kLanes<T>, std::min(left - kLanes<T>, kLanes<T>), r, true);
    }
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
