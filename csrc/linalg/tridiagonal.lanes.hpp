// The eigenproblem of a tridiagonal matrix with diagonal d, and e beside it. Both solvers leave the
// eigenvalues in d, in no order, and the eigenvectors in the rows of q.
#pragma once

#include "linalg/householder.lanes.hpp"
#include "linalg/secular.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {
namespace eigensolver {

RANVIER_INLINE void rotate_rows(double* upper, double* lower, Index n, Doubles cosine,
                                Doubles sine) {
    for (Index j = 0; j < n; j += kWidth) {
        const Doubles a = at(upper + j), b = at(lower + j);
        xsimd::fnma(sine, b, cosine * a).store_aligned(upper + j);
        xsimd::fma(sine, a, cosine * b).store_aligned(lower + j);
    }
}

// One QL step on the unreduced block [top, bottom]: a bulge is chased from its foot to its head.
inline void ql_step(double* d, double* e, Index top, Index bottom, const Matrix q) {
    const double ratio = (d[top + 1] - d[top]) / (2 * e[top]);
    const double shift =
        d[top] - e[top] / (ratio + std::copysign(std::sqrt(ratio * ratio + 1), ratio));
    double pivot = d[bottom] - shift, sine = 1, cosine = 1, moved = 0;
    for (Index i = bottom - 1; i >= top; --i) {
        const double bulge = sine * e[i], beside = cosine * e[i];
        const double length = std::sqrt(bulge * bulge + pivot * pivot);
        if (i + 1 < bottom) e[i + 1] = length;
        if (length == 0) {  // the block has split here by underflow
            d[i + 1] -= moved;
            return;
        }
        sine = bulge / length;
        cosine = pivot / length;
        const double below = d[i + 1] - moved;
        const double mix = (d[i] - below) * sine + 2 * cosine * beside;
        moved = sine * mix;
        d[i + 1] = below + moved;
        pivot = cosine * mix - beside;
        rotate_rows(q[i], q[i + 1], q.columns, cosine, sine);
    }
    d[top] -= moved;
    e[top] = pivot;
}

// Implicit QL steps with Wilkinson's shift, which rotate the rows that q holds already.
inline void diagonalize(double* d, double* e, const Matrix& q) {
    constexpr int kMaxSteps = 60;  // per eigenvalue; it takes two or three
    const Index n = q.rows;
    const auto negligible = [&](Index i) {
        return std::abs(e[i]) <= kEpsilon / 2 * (std::abs(d[i]) + std::abs(d[i + 1])) + kNegligible;
    };
    for (Index top = 0; top < n; ++top) {
        for (int step = 0; step < kMaxSteps; ++step) {
            Index bottom = top;
            while (bottom + 1 < n && !negligible(bottom)) ++bottom;
            e[bottom] = 0;
            if (bottom == top) break;
            ql_step(d, e, top, bottom, q);
        }
    }
}

// Joins the solutions of two halves. In their eigenvectors' terms, the whole is diag(d) + z z'.
class Merge {
  public:
    // The halves meet at `half`, where `link` stood beside the diagonal.
    Merge(double* d, const Matrix& q, Index half, double link, Arena scratch)
        : d_(d),
          q_(q),
          half_(half),
          scratch_(scratch),
          z_(scratch_.take(q.rows)),
          halves_(scratch_.take<Halves>(q.rows)),
          kept_(scratch_.take<Index>(q.rows)),
          deflated_(scratch_.take<Index>(q.rows)),
          z_length_(std::sqrt(2 * std::abs(link))) {
        const double gain = std::sqrt(std::abs(link));
        for (Index i = 0; i < q.rows; ++i) {
            z_[i] = i < half ? gain * q[i][half - 1] : std::copysign(gain, link) * q[i][half];
            halves_[i] = i < half ? Halves::first : Halves::second;
        }
    }

    // Sets aside the rows that are eigenvectors of the whole already, to within `tolerance`.
    void deflate(double tolerance) {
        Index* const order = scratch_.take<Index>(q_.rows);
        for (Index i = 0; i < q_.rows; ++i) order[i] = i;
        std::sort(order, order + q_.rows, [d = d_](Index a, Index b) { return d[a] < d[b]; });
        for (Index place = 0; place < q_.rows; ++place) {
            const Index row = order[place];
            if (std::abs(z_[row]) * z_length_ <= tolerance) {
                deflated_[n_deflated_++] = row;
                continue;
            }
            if (n_kept_ > 0 && take_over(kept_[n_kept_ - 1], row, tolerance)) {
                deflated_[n_deflated_++] = kept_[--n_kept_];
            }
            kept_[n_kept_++] = row;
        }
    }

    // The new eigenvectors go in the first rows, and the deflated ones after them.
    void solve_the_rest() {
        const Index n = q_.rows, k = n_kept_;
        if (k == 0) return;
        const Matrix arrays = Matrix::take(scratch_, 5, n);
        const SecularEquation equation{k, arrays[0], arrays[1], arrays[2], arrays[3]};
        for (Index j = 0; j < k; ++j) {
            equation.poles[j] = d_[kept_[j]];
            equation.z[j] = z_[kept_[j]];
        }
        solve(equation);

        double* const values = arrays[4];
        for (Index j = 0; j < k; ++j) values[j] = equation.origins[j] + equation.offsets[j];
        for (Index j = k; j < n; ++j) values[j] = d_[deflated_[j - k]];
        std::copy_n(values, n, d_);
        combine(equation);
    }

  private:
    enum class Halves : char { first, both, second };  // of the columns, where a row is not zero

    // If their poles are close, rotates two rows so that the later has all of their z.
    bool take_over(Index earlier, Index later, double tolerance) {
        const double gap = d_[later] - d_[earlier];
        const double squares = z_[earlier] * z_[earlier] + z_[later] * z_[later];
        if (std::abs(gap * z_[earlier] * z_[later]) > tolerance * squares) return false;
        const double length = std::sqrt(squares);
        const double cosine = z_[later] / length, sine = z_[earlier] / length;
        rotate_rows(q_[earlier], q_[later], q_.columns, cosine, sine);
        d_[earlier] += sine * sine * gap;
        d_[later] -= sine * sine * gap;
        z_[later] = length;
        if (halves_[later] != halves_[earlier]) halves_[later] = Halves::both;
        return true;
    }

    void combine(const SecularEquation& equation) {
        const Index n = q_.rows, k = n_kept_, width = q_.padded_columns();
        // With the rows sorted by their halves, the products leave out the blocks of zeros.
        const Matrix old = Matrix::take_staggered(scratch_, n, n);
        Index* const row_of = scratch_.take<Index>(k);
        Index ends[3], row = 0;
        for (const Halves halves : {Halves::first, Halves::both, Halves::second}) {
            for (Index j = 0; j < k; ++j) {
                if (halves_[kept_[j]] != halves) continue;
                std::copy_n(q_[kept_[j]], width, old[row]);
                row_of[j] = row++;
            }
            ends[int(halves)] = row;
        }
        for (Index j = k; j < n; ++j) std::copy_n(q_[deflated_[j - k]], width, old[j]);
        for (Index j = k; j < n; ++j) std::copy_n(old[j], width, q_[j]);

        const auto product = MultiplyKernel<kTarget, double>::run;
        for (Index first = 0; first < k; first += kRootsAtOnce) {
            const Index count = std::min(kRootsAtOnce, k - first);
            Arena memory = scratch_;
            const Matrix weights = Matrix::take_staggered(memory, k, count);
            write_eigenvectors(equation, first, row_of, weights);
            product(Factor::transposed(weights), old.part(0, 0, ends[1], half_),
                    q_.part(first, 0, count, half_));
            product(Factor::transposed(weights).from(0, ends[0]),
                    old.part(ends[0], half_, k - ends[0], n - half_),
                    q_.part(first, half_, count, n - half_));
        }
    }

    double* d_;
    Matrix q_;
    Index half_;
    Arena scratch_;
    double* z_;
    Halves* halves_;
    Index *kept_, *deflated_;
    double z_length_;
    Index n_kept_ = 0, n_deflated_ = 0;
};

// Cuppen's method, for q that starts as zeros. Errors below `tolerance` are allowed.
inline void divide_and_conquer(double* d, double* e, const Matrix& q, double tolerance,
                               Arena scratch) {
    constexpr Index kLargestUndivided = 15;
    const Index n = q.rows;
    if (n <= kLargestUndivided) {
        for (Index i = 0; i < n; ++i) q[i][i] = 1;
        return diagonalize(d, e, q);
    }
    const Index half = (n + kMaxDoubleLanes) / (2 * kMaxDoubleLanes) * kMaxDoubleLanes;
    const double link = e[half - 1];
    d[half - 1] -= std::abs(link);
    d[half] -= std::abs(link);
    divide_and_conquer(d, e, q.part(0, 0, half, half), tolerance, scratch);
    divide_and_conquer(d + half, e + half, q.part(half, half, n - half, n - half), tolerance,
                       scratch);
    Merge merge(d, q, half, link, scratch);
    merge.deflate(tolerance);
    merge.solve_the_rest();
}

}  // namespace eigensolver
}  // namespace RANVIER_TARGET
}  // namespace ranvier
