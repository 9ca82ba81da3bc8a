// Our own dense algebra. It allocates nothing and wakes no thread, so a live step may use it.
#pragma once

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// A view of aligned rows, each padded with zeros to a whole number of the widest vectors.
struct Matrix {
    double* data;
    Index rows, columns;
    Index row_stride = round_up(columns, kMaxDoubleLanes);

    static Index doubles(Index rows, Index columns) {
        return rows * round_up(columns, kMaxDoubleLanes);
    }
    static Index vectors(Index rows, Index columns) { return rows * Arena::vectors(columns); }
    static Matrix take(Arena& scratch, Index rows, Index columns) {
        return {scratch.take(doubles(rows, columns)), rows, columns};
    }

    // With rows an odd number of cache lines apart, so that a column does not crowd one cache set.
    static Index staggered_vectors(Index rows, Index columns) {
        return rows * (Arena::vectors(columns) | 1);
    }
    static Matrix take_staggered(Arena& scratch, Index rows, Index columns) {
        const Index pitch = staggered_vectors(1, columns) * kMaxDoubleLanes;
        return {scratch.take(rows * pitch), rows, columns, pitch};
    }

    Index pitch() const { return row_stride; }
    Index padded_columns() const { return round_up(columns, kMaxDoubleLanes); }
    double* operator[](Index row) const { return data + row * row_stride; }

    // `column` is a multiple of kMaxDoubleLanes, and so is `width` unless it reaches the last.
    Matrix part(Index row, Index column, Index height, Index width) const {
        return {(*this)[row] + column, height, width, row_stride};
    }

    void clear() const {
        if (row_stride == padded_columns()) return void(std::fill_n(data, rows * row_stride, 0.0));
        for (Index i = 0; i < rows; ++i) std::fill_n((*this)[i], padded_columns(), 0.0);
    }

    // From and to a C-contiguous array.
    template <class T>
    void load(const T* from) const {
        clear();
        for (Index i = 0; i < rows; ++i) std::copy_n(from + i * columns, columns, (*this)[i]);
    }
    template <class T>
    void store(T* to) const {
        for (Index i = 0; i < rows; ++i) std::copy_n((*this)[i], columns, to + i * columns);
    }
};

// A left factor, which may have any strides.
struct Factor {
    const double* data;
    Index row_stride, column_stride;

    static Factor of(const Matrix& m) { return {m.data, m.pitch(), 1}; }
    static Factor transposed(const Matrix& m) { return {m.data, 1, m.pitch()}; }

    Factor from(Index row, Index column) const {
        return {data + row * row_stride + column * column_stride, row_stride, column_stride};
    }
};

// out = left * right, where left is out.rows x right.rows.
struct MatrixProduct {
    Factor left;
    Matrix right, out;
    bool adds = false;        // to what `out` holds
    bool upper_only = false;  // what lies below the diagonal of `out` is then undefined

    MatrixProduct added() const { return {left, right, out, true, upper_only}; }
    MatrixProduct upper() const { return {left, right, out, adds, true}; }
};

template <simd::Level, class>
struct DenseProductKernel {
    static void run(const MatrixProduct& product);
};

// The plain product.
template <simd::Level, class>
struct MultiplyKernel {
    static void run(const Factor& left, const Matrix& right, const Matrix& out);
};

// out = in', with its padding.
template <simd::Level, class>
struct TransposeMatrixKernel {
    static void run(const Matrix& in, const Matrix& out);
};

// The eigenvalues of a finite symmetric matrix, ascending, and its eigenvectors as the rows of
// `vectors`. Only the upper triangle of `a` is read, and all of it is overwritten. `values` is
// aligned, and holds kEigenRows padded rows, of which the first gets the eigenvalues.
template <simd::Level, class>
struct EigenKernel {
    static void run(const Matrix& a, double* values, const Matrix& vectors);
};
constexpr Index kEigenRows = 5;

// The same by divide and conquer, which needs more memory, and is faster from about 24 rows.
template <simd::Level, class>
struct DividedEigenKernel {
    static void run(const Matrix& a, double* values, const Matrix& vectors, Arena scratch);
};
constexpr Index kRootsAtOnce = 192, kMostReflectionsAtOnce = 32;
inline Index divided_eigen_vectors(Index n) {
    const Index merging = Matrix::staggered_vectors(n, n) + Matrix::vectors(12, n) +
                          Matrix::staggered_vectors(n, std::min(n, kRootsAtOnce));
    const Index reflecting =
        Matrix::vectors(2 * n + kMostReflectionsAtOnce, kMostReflectionsAtOnce) +
        Matrix::staggered_vectors(kMostReflectionsAtOnce, n);
    return std::max(merging, reflecting);
}

// Directions with less than this share of the largest variance are taken to hold no signal. It is
// above what rounding to float32 leaves of a removed direction, and 100 dB below the strongest.
constexpr double kRankTolerance = 1e-10;

}  // namespace ranvier
