// Dense algebra for matrices the size of a montage.
//
// It is written here rather than taken from LAPACK because a live step must not allocate or wake a
// pool of BLAS threads, and its bits must not depend on how many there are.
#pragma once

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// A view of aligned rows, each padded with zeros to a whole number of the widest vectors.
struct Matrix {
    double* data;
    Index rows, columns;

    static Index doubles(Index rows, Index columns) {
        return rows * round_up(columns, kMaxDoubleLanes);
    }
    static Index vectors(Index rows, Index columns) { return rows * Arena::vectors(columns); }
    static Matrix take(Arena& scratch, Index rows, Index columns) {
        return {scratch.take(doubles(rows, columns)), rows, columns};
    }

    Index pitch() const { return round_up(columns, kMaxDoubleLanes); }
    double* operator[](Index row) const { return data + row * pitch(); }
    void clear() const { std::fill_n(data, rows * pitch(), 0.0); }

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
};

// out = left * right, where left is out.rows x right.rows.
template <simd::Level, class>
struct MultiplyKernel {
    static void run(const Factor& left, const Matrix& right, const Matrix& out);
};

// The eigenvalues of a finite symmetric matrix, ascending, and its eigenvectors as the rows of
// `vectors`. `a` is overwritten. `values` is aligned, and holds kEigenRows padded rows, of which
// the first gets the eigenvalues.
template <simd::Level, class>
struct EigenKernel {
    static void run(const Matrix& a, double* values, const Matrix& vectors);
};
constexpr Index kEigenRows = 3;

// Directions with less than this share of the largest variance are taken to hold no signal. It is
// above what rounding to float32 leaves of a removed direction, and 100 dB below the strongest.
constexpr double kRankTolerance = 1e-10;

// Solves a w = value * b w within the range of b, for C-contiguous symmetric n x n matrices. Gives
// the rank of b, that many ascending values, and as many rows w with w' b w = 1. A null b is
// the identity.
Index generalized_eigh(const double* a, const double* b, Index n, double tolerance, double* values,
                       double* vectors);

}  // namespace ranvier
