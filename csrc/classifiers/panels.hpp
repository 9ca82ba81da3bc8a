// The arithmetic under every classifier: a few queries against all the rows of a stored matrix.
#pragma once

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// A C-contiguous matrix that someone else owns.
struct MatrixView {
    const double* data;
    Index rows, columns;
};

// A matrix stored in panels of rows, column by column, so that rows lie across lanes and memory is
// read front to back. Each result is summed in column order, however many queries come with it.
class Panels {
  public:
    static constexpr Index kHeight = 32;

    explicit Panels(MatrixView matrix);

    Index rows() const { return rows_; }
    Index columns() const { return columns_; }
    // Results are this long: rows(), and then values to ignore.
    Index padded_rows() const { return round_up(rows_, kMaxDoubleLanes); }

    Index panel_height(Index first_row) const {
        return std::min(kHeight, padded_rows() - first_row);
    }
    const double* panel(Index first_row) const { return values_.data() + first_row * columns_; }

  private:
    Index rows_, columns_;
    AlignedVector<double> values_;
};

// So many queries share each load from a matrix.
constexpr Index kQueriesAtOnce = 6;

// Vectors that lie `pitch` apart.
struct Queries {
    const double* data;
    Index count, pitch;
};

// out[q * padded_rows + r] = row r . query q + bias[r]. `bias` is padded, or null for zeros.
template <simd::Level, class>
struct DotKernel {
    static void run(const Panels& matrix, Queries queries, const double* bias, double* out);
};

// out[q * padded_rows + r] = |row r - query q|^2
template <simd::Level, class>
struct DistanceKernel {
    static void run(const Panels& matrix, Queries queries, double* out);
};

// Feature i becomes (x - center[i]) / scale[i]. Both arrays are aligned and padded, and a null
// `scale` stands for ones. Returns the first of the rows that is not finite, or -1.
template <simd::Level, class T>
struct ScaleFeaturesKernel {
    static Index run(const RowGroup<const T>& rows, const double* center, const double* scale,
                     double* out, Index out_pitch);
};

// y = f(scale * x + shift)
struct Elementwise {
    enum class Function { identity, relu, logistic, tanh, exp, power };

    Function function;
    double scale = 1, shift = 0;
    int exponent = 1;  // for power
};

// In place on aligned values[0..n), n a multiple of kMaxDoubleLanes.
template <simd::Level, class>
struct ElementwiseKernel {
    static void run(const Elementwise& map, double* values, Index n);
};

}  // namespace ranvier
