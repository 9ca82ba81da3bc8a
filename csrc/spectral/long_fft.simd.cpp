#include "spectral/long_fft.lanes.hpp"

namespace ranvier {
namespace {

// The vector from sample t on, where the signal ends within it.
template <class T>
Vec<T> last_samples(const LongSignal<T>& x, Index t) {
    alignas(kMaxVectorBytes) T some[kLanes<T>] = {};
    for (Index i = 0; i < std::min(kLanes<T>, x.length - t); ++i) {
        some[i] = x.data[t + i] - x.origin - (x.offset + x.slope * T(t + i));
        if (x.taper) some[i] *= x.taper[t + i];
    }
    return Vec<T>::load_aligned(some);
}

// Columns past the width read on into the next row. Nothing comes of them.
template <class T>
void load_column_pair(const LongFftPlan<T>& plan, const LongSignal<T> x, Index first,
                      ComplexLanes<T>* tile) {
    using V = Vec<T>;
    alignas(kMaxVectorBytes) T start_of_line[V::size];
    for (Index i = 0; i < kLanes<T>; ++i) start_of_line[i] = x.offset + x.slope * T(i);
    const V line = V::load_aligned(start_of_line), origin(x.origin), slope(x.slope), zero(T(0));
    const bool sloped = x.slope != 0;
    const auto samples = [&](Index t) RANVIER_INLINE_LAMBDA {
        const V trend = sloped ? xsimd::fma(slope, V(T(t)), line) : line;
        const V value = V::load_unaligned(x.data + t) - origin - trend;
        return x.taper ? value * V::load_unaligned(x.taper + t) : value;
    };
    const Index height = plan.height, width = plan.width;
    Index r = 0, t = first;
    for (; r < height && t + 2 * kLanes<T> <= x.length; ++r, t += width) {
        tile[r] = {samples(t), samples(t + kLanes<T>)};
    }
    for (; r < height && t < x.length; ++r, t += width) {
        tile[r] = {last_samples(x, t), last_samples(x, t + kLanes<T>)};
    }
    for (; r < height; ++r) tile[r] = {zero, zero};
}

// Separates the spectra of the two vectors of columns, and turns them so that rows take the lanes.
template <class T>
void store_column_pair(const LongFftPlan<T>& plan, const Scrambled<T> z, Index first, T* matrix) {
    using V = Vec<T>;
    constexpr int kSide = V::size;
    const Index height = plan.height, rows = plan.rows();
    for (Index row = 0; row < rows; row += kSide) {
        V parts[4][kSide];  // of the first columns, real and imaginary; then of the second
        for (Index i = 0; i < kSide; ++i) {
            const Index k = std::min(row + i, rows - 1);
            const ComplexLanes<T>&a = z[k], &b = z[k ? height - k : 0];
            parts[0][i] = a.re + b.re;
            parts[1][i] = a.im - b.im;
            parts[2][i] = a.im + b.im;
            parts[3][i] = b.re - a.re;
        }
        V* const to = &matrix_rows(plan, matrix, row)[first].re;
        for (int part = 0; part < 4; ++part) {
            V square[kSide];
            unrolled<kSide>([&](auto i) { square[i] = parts[part][i]; });
            transpose(square);
            unrolled<kSide>([&](auto i) { to[2 * (part / 2 * kSide + i) + part % 2] = square[i]; });
        }
    }
}

}  // namespace

template <simd::Level Level, class T>
void ColumnFftKernel<Level, T>::run(const LongFftPlan<T>& plan, const LongSignal<T>& signal,
                                    Index begin, Index end, T* matrix, void* tile) {
    auto* const data = nth_tile(plan, tile, 0);
    for_each_column_pair(plan, begin, end, [&](Index first) {
        load_column_pair(plan, signal, first, data);
        store_column_pair(plan, scrambled_fft(plan.column_fft, data), first, matrix);
    });
}

template <simd::Level Level, class T>
void InverseColumnFftKernel<Level, T>::run(const LongFftPlan<T>& plan, const T* matrix, Index begin,
                                           Index end, T* out, Index count, void* tile) {
    for_each_column_pair(plan, begin, end, [&](Index first) {
        const auto columns = restore_column_pair(plan, matrix, first, nth_tile(plan, tile, 0));
        for_each_restored(plan, first, count, [&](Index t, Index n, Index r, bool second) {
            const T* const samples = columns.samples(r, second);
            if (n == kLanes<T>) return Vec<T>::load_aligned(samples).store_unaligned(out + t);
            std::copy_n(samples, n, out + t);
        });
    });
}

template <simd::Level Level, class T>
void RowTableKernel<Level, T>::run(const LongFftPlan<T>& plan, const T* matrix, Index begin,
                                   Index end, T* real, T* imaginary, void* tile) {
    for_each_row_vector(plan, begin, end, [&](Index first) {
        const Scrambled<T> z = transform_rows(plan, matrix, first, nth_tile(plan, tile, 0));
        for (Index k = 0; k < plan.width; ++k) {
            if (real) z[k].re.store_aligned(real + plan.table_place(first, k));
            if (imaginary) z[k].im.store_aligned(imaginary + plan.table_place(first, k));
        }
    });
}

template struct ColumnFftKernel<kTarget, float>;
template struct ColumnFftKernel<kTarget, double>;
template struct InverseColumnFftKernel<kTarget, float>;
template struct InverseColumnFftKernel<kTarget, double>;
template struct RowTableKernel<kTarget, float>;
template struct RowTableKernel<kTarget, double>;

}  // namespace ranvier
