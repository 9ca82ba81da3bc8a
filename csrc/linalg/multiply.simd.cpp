// A large product is taken in panels of the right factor, each copied to fit the first-level cache,
// against as many rows of the left factor as stay in the second.
#include "linalg/multiply.lanes.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

// Whole blocks of the product, and whole padded rows.
constexpr Index kRightPanelColumns = kHasManyRegisters ? 32 : 24;
constexpr Index kRightPanelDoubles = 3072;
constexpr Index kRightPanelDepth = kRightPanelDoubles / kRightPanelColumns;
constexpr Index kLeftPanelRows = 288;

void multiply_panel(const Factor& left, const Matrix& right, const Matrix& out, bool adds) {
    multiply(left, out.rows, right,
             [data = out.data, pitch = out.pitch(), adds](Index i, Index j, Doubles sum) {
                 double* const place = data + i * pitch + j;
                 (adds ? sum + at(place) : sum).store_aligned(place);
             });
}

Matrix copy_of_panel(const Matrix& panel, double* memory) {
    const Matrix copy{memory, panel.rows, panel.columns};
    const Index width = copy.pitch(), pitch = panel.pitch();
    const double* const from = panel.data;
    for (Index k = 0, depth = panel.rows; k < depth; ++k) {
        unrolled<kRightPanelColumns / kWidth>([&](auto v) {
            const Index j = v * kWidth;
            if (j < width) at(from + k * pitch + j).store_aligned(memory + k * width + j);
        });
    }
    return copy;
}

// Rows [first, end) of the product, over `depth` terms from `term`.
void multiply_rows(const MatrixProduct& product, Index first, Index end, Index term, Index depth) {
    alignas(kMaxVectorBytes) double memory[kRightPanelDoubles];
    const Matrix& right = product.right;
    // Few rows do not repay the copying of panels, and a small right factor needs none.
    const bool is_cached = depth * right.pitch() <= kRightPanelDoubles;
    if ((end - first <= 2 * kMultiplyHeight || is_cached) && !product.upper_only) {
        return multiply_panel(
            product.left.from(first, term), right.part(term, 0, depth, right.columns),
            product.out.part(first, 0, end - first, right.columns), product.adds || term > 0);
    }
    for (Index column = 0; column < right.columns; column += kRightPanelColumns) {
        const Index width = std::min(kRightPanelColumns, right.columns - column);
        const Index rows = (product.upper_only ? std::min(end, column + width) : end) - first;
        if (rows <= 0) continue;
        const Matrix panel = right.part(term, column, depth, width);
        const bool is_worth_copying = !is_cached && rows > 2 * kMultiplyHeight;
        multiply_panel(product.left.from(first, term),
                       is_worth_copying ? copy_of_panel(panel, memory) : panel,
                       product.out.part(first, column, rows, width), product.adds || term > 0);
    }
}

}  // namespace

template <simd::Level Level, class T>
void DenseProductKernel<Level, T>::run(const MatrixProduct& product) {
    const Index rows = product.out.rows, terms = product.right.rows;
    if (terms == 0 && !product.adds) product.out.clear();
    if (terms == 0) return;
    const Index depth =
        terms <= kRightPanelDepth ? terms : ceil_div(terms, ceil_div(terms, kRightPanelDepth));
    for (Index first = 0; first < rows; first += kLeftPanelRows) {
        const Index end = std::min(first + kLeftPanelRows, rows);
        for (Index term = 0; term < terms; term += depth) {
            multiply_rows(product, first, end, term, std::min(depth, terms - term));
        }
    }
}

template <simd::Level Level, class T>
void MultiplyKernel<Level, T>::run(const Factor& left, const Matrix& right, const Matrix& out) {
    DenseProductKernel<Level, T>::run({left, right, out});
}

template <simd::Level Level, class T>
void TransposeMatrixKernel<Level, T>::run(const Matrix& in, const Matrix& out) {
    for (Index row = 0; row < out.padded_columns(); row += kWidth) {
        for (Index column = 0; column < in.columns; column += kWidth) {
            Doubles square[kWidth];
            unrolled<kWidth>([&](auto i) {
                square[i] = row + i < in.rows ? at(in[row + i] + column) : Doubles(0.0);
            });
            transpose(square);
            unrolled<kWidth>([&](auto i) {
                if (column + i < out.rows) square[i].store_aligned(out[column + i] + row);
            });
        }
    }
}

template struct DenseProductKernel<kTarget, double>;
template struct MultiplyKernel<kTarget, double>;
template struct TransposeMatrixKernel<kTarget, double>;

}  // namespace ranvier
