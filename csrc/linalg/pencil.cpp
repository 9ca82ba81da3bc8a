// With rows W that whiten b, the pencil becomes the plain eigenproblem of W a W'.
#include "linalg/pencil.hpp"

#include <cmath>
#include <limits>

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {
namespace {

// Calls visit(i, j) for j >= i, in squares whose mirror images stay in the cache.
template <class Visit>
void for_each_upper_entry(Index n, Visit&& visit) {
    constexpr Index kSide = 8;
    for (Index top = 0; top < n; top += kSide) {
        for (Index j = top; j < n; ++j) {
            for (Index i = top; i < std::min(top + kSide, j + 1); ++i) visit(i, j);
        }
    }
}

void load_symmetric_part(const double* from, const Matrix to) {
    const Index n = to.rows;
    for (Index i = 0; i < n; ++i) std::fill(to[i] + n, to[i] + to.padded_columns(), 0.0);
    for_each_upper_entry(n, [=](Index i, Index j) {
        to[i][j] = to[j][i] = from[i * n + j] / 2 + from[j * n + i] / 2;
    });
}

// Four sums take turns, so that each addition has time to finish.
template <class Term>
double sum_of_terms(const double* x, Index n, Term term) {
    double sums[4] = {};
    Index j = 0;
    for (; j + 4 <= n; j += 4) {
        for (int turn = 0; turn < 4; ++turn) sums[turn] += term(x[j + turn]);
    }
    for (; j < n; ++j) sums[0] += term(x[j]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Makes `out` the inverse of b's Cholesky factor, and tells whether b is clearly of full rank.
bool whiten_by_cholesky(const Algebra& algebra, const Matrix& b, double tolerance,
                        const Matrix& out) {
    const Index n = b.rows;
    double above_largest = 0;  // no eigenvalue exceeds the heaviest row
    for (Index i = 0; i < n; ++i) {
        const double weight = sum_of_terms(b[i], n, [](double v) { return std::abs(v); });
        above_largest = std::max(above_largest, weight);
    }
    if (!algebra.invert_cholesky(b, out)) return false;
    double sum_of_inverses = 0;  // of the eigenvalues
    for (Index i = 0; i < n; ++i) {
        sum_of_inverses += sum_of_terms(out[i], i + 1, [](double v) { return v * v; });
    }
    return tolerance * above_largest * sum_of_inverses < 1;
}

struct Whitener {
    Matrix rows;
    bool is_triangular;  // lower

    // The columns that the rows before `end` use.
    Index reach(Index end) const { return is_triangular ? end : rows.columns; }
};

class PencilSolver {
  public:
    PencilSolver(Index n, const Lapack* lapack)
        : n_(n),
          algebra_(lapack),
          scratch_(3 * Matrix::staggered_vectors(n, n) +
                   std::max(algebra_.eigen_scratch_vectors(n), Algebra().eigen_scratch_vectors(n))),
          memory_(scratch_.arena()),
          given_(Matrix::take_staggered(memory_, n, n)),
          found_(Matrix::take_staggered(memory_, n, n)) {}

    void solve_plain(const double* a, double* values, double* vectors) const {
        load_symmetric_part(a, given_);
        algebra_.eigen(given_, values, found_, memory_);
        found_.store(vectors);
    }

    // `values` is scratch.
    Whitener whiten(const double* b, double tolerance, double* values) {
        const Matrix basis = Matrix::take_staggered(memory_, n_, n_);
        load_symmetric_part(b, given_);
        if (whiten_by_cholesky(algebra_, given_, tolerance, basis)) return {basis, true};

        load_symmetric_part(b, given_);
        algebra_.eigen(given_, values, basis, memory_);
        const double largest = values[n_ - 1];
        require(values[0] >= -1e-6 * largest, "b must be positive semidefinite");
        const Index rank =
            std::count_if(values, values + n_, [&](double v) { return v > tolerance * largest; });
        for (Index i = n_ - rank; i < n_; ++i) {
            const double gain = 1 / std::sqrt(values[i]);
            for (Index j = 0; j < n_; ++j) basis[i][j] *= gain;
        }
        return {basis.part(n_ - rank, 0, rank, n_), false};
    }

    void solve(const double* a, const Whitener& whitener, double* values, double* vectors) const {
        const Matrix& w = whitener.rows;
        const Index rank = w.rows;
        const Matrix whitened = given_.part(0, 0, rank, rank);
        const Matrix rotation = found_.part(0, 0, rank, rank);
        load_symmetric_part(a, given_);
        transform(whitener);
        check_interrupt();
        algebra_.eigen(whitened, values, rotation, memory_);
        for_each_band(n_, [&](Index column, Index width) {
            const Index row = whitener.is_triangular ? column : 0;
            algebra_.multiply({Factor::of(rotation).from(0, row),
                               w.part(row, column, rank - row, width),
                               given_.part(0, column, rank, width)});
        });
        given_.part(0, 0, rank, n_).store(vectors);
    }

  private:
    // Calls body(first, count) on all threads. Products in bands can leave out most of a triangle's
    // zeros. The bands depend on the size alone, and so does every bit of the result.
    template <class Body>
    void for_each_band(Index count, Body&& body) const {
        const Index band = round_up(std::max<Index>(64, n_ / 8), 32);
        parallel_for(ceil_div(count, band), 1, 0.03 * band * n_ * n_, [&](Index begin, Index end) {
            for (Index first = begin * band; first < std::min(end * band, count); first += band) {
                body(first, std::min(band, count - first));
            }
        });
    }

    // Replaces the upper triangle of a, in given_, by that of W a W'.
    void transform(const Whitener& whitener) const {
        const Factor w = Factor::of(whitener.rows);
        const Index rank = whitener.rows.rows;
        Arena memory = memory_;
        const Matrix half = Matrix::take_staggered(memory, n_, n_);
        for_each_band(rank, [&](Index row, Index height) {
            const Index reach = whitener.reach(row + height);
            const Matrix band = half.part(row, 0, height, reach);
            algebra_.multiply({w.from(row, 0), given_.part(0, 0, reach, reach), band});
            simd::kernel<TransposeMatrixKernel>()(band, found_.part(0, row, reach, height));
        });
        for_each_band(rank, [&](Index row, Index height) {
            const Index reach = whitener.reach(row + height);
            algebra_.multiply({w.from(row, 0), found_.part(0, row, reach, rank - row),
                               given_.part(row, row, height, rank - row)});
        });
    }

    Index n_;
    Algebra algebra_;
    Scratch scratch_;
    Arena memory_;
    Matrix given_, found_;
};

}  // namespace

double asymmetry(const double* matrices, Index count, Index n) {
    double largest = 0, gap = 0;
    bool is_finite = true;
    for (const double* m = matrices; m < matrices + count * n * n; m += n * n) {
        for_each_upper_entry(n, [&](Index i, Index j) {
            const double upper = m[i * n + j], lower = m[j * n + i];
            is_finite &= std::isfinite(upper) && std::isfinite(lower);
            largest = std::max(largest, std::max(std::abs(upper), std::abs(lower)));
            gap = std::max(gap, std::abs(upper - lower));
        });
    }
    if (!is_finite) return std::numeric_limits<double>::quiet_NaN();
    return gap > 0 ? gap / largest : 0;
}

void are_clearly_definite(const double* matrices, Index count, Index n, double tolerance,
                          bool* answers, const Lapack* lapack) {
    parallel_for(count, 1, 100 + n * n * (4 + 0.05 * n), [&](Index begin, Index end) {
        Scratch scratch(2 * Matrix::staggered_vectors(n, n));
        Arena memory = scratch.arena();
        const Matrix given = Matrix::take_staggered(memory, n, n);
        const Matrix whitener = Matrix::take_staggered(memory, n, n);
        for (Index i = begin; i < end; ++i) {
            load_symmetric_part(matrices + i * n * n, given);
            answers[i] = whiten_by_cholesky(Algebra(lapack), given, tolerance, whitener);
        }
    });
}

Index generalized_eigh(const double* a, const double* b, Index n, double tolerance, double* values,
                       double* vectors, const Lapack* lapack) {
    FlushSubnormals flush;
    PencilSolver solver(n, lapack);
    if (!b) {
        solver.solve_plain(a, values, vectors);
        return n;
    }
    const Whitener whitener = solver.whiten(b, tolerance, values);
    if (whitener.rows.rows > 0) solver.solve(a, whitener, values, vectors);
    return whitener.rows.rows;
}

}  // namespace ranvier
