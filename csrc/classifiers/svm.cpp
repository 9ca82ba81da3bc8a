#include "classifiers/svm.hpp"

#include <cmath>
#include <limits>

#include "core/require.hpp"

namespace ranvier {
namespace {

MatrixView checked(MatrixView vectors, Index features) {
    require(vectors.columns == features, "the SVM's vectors do not fit its scaler");
    return vectors;
}

// Numbers the columns, giving one number to near neighbours that are equal but for rounding.
std::vector<Index> number_columns(MatrixView matrix, bool merge) {
    constexpr Index kReach = 64;
    const auto equal = [&](Index a, Index b) {
        double largest = 0, gap = 0;
        for (Index row = 0; row < matrix.rows && gap < 1e-9; ++row) {
            const double* x = matrix.data + row * matrix.columns;
            largest = std::max(largest, std::abs(x[a]));
            gap = std::max(gap, std::isfinite(x[a] - x[b]) ? std::abs(x[a] - x[b]) : 1);
        }
        return gap < 1e-9 && gap <= 1e-14 * largest;
    };
    std::vector<Index> numbers(matrix.columns);
    for (Index column = 0, count = 0; column < matrix.columns; ++column) {
        Index twin = merge ? std::max<Index>(column - kReach, 0) : column;
        while (twin < column && !equal(twin, column)) ++twin;
        numbers[column] = twin < column ? numbers[twin] : count++;
    }
    return numbers;
}

Panels one_of_each(MatrixView matrix, const std::vector<Index>& numbers) {
    const Index count = numbers.empty() ? 0 : 1 + *std::max_element(numbers.begin(), numbers.end());
    std::vector<double> kept(matrix.rows * count);
    for (Index i = 0; i < matrix.rows * matrix.columns; ++i) {
        kept[i / matrix.columns * count + numbers[i % matrix.columns]] = matrix.data[i];
    }
    return Panels({kept.data(), matrix.rows, count});
}

}  // namespace

Svm::Svm(Scaler scaler, Kernel kernel, MatrixView vectors, const std::vector<Index>& counts,
         MatrixView coefficients, std::vector<double> intercepts)
    : Classifier(std::move(scaler), counts.size()),
      kernel_(kernel),
      column_of_(number_columns(checked(vectors, features()), !kernel.radial)),
      vectors_(one_of_each(vectors, column_of_)),
      intercepts_(std::move(intercepts)) {
    const Index rivals = classes() - 1;
    require(coefficients.rows == vectors.rows && coefficients.columns == rivals &&
                Index(intercepts_.size()) == classes() * rivals / 2,
            "the SVM's arrays do not fit together");
    Index first = 0;
    for (const Index count : counts) {
        require(count >= 0 && count <= vectors.rows - first, "the SVM's counts are too large");
        std::vector<double> transposed(rivals * count);
        for (Index i = 0; i < count * rivals; ++i) {
            transposed[i % rivals * count + i / rivals] = coefficients.data[first * rivals + i];
        }
        coefficients_.emplace_back(MatrixView{transposed.data(), rivals, count});
        first += count;
    }
    require(first == vectors.rows, "the SVM's counts are too small");
}

void Svm::score(Queries x, double* scores, Verdict* verdicts, Arena scratch) const {
    const auto dot = simd::kernel<DotKernel>();
    const Index n = classes(), pitch = vectors_.padded_rows();
    double* const folded_queries = scratch.take(x.count * folded_pitch());
    double* const similarity = scratch.take(x.count * pitch);
    if (vectors_.columns() < features()) {
        std::fill_n(folded_queries, x.count * folded_pitch(), 0.0);
        for (Index q = 0; q < x.count; ++q) {
            double* const folded = folded_queries + q * folded_pitch();
            for (Index i = 0, end = features(); i < end; ++i)
                folded[column_of_[i]] += x.data[q * x.pitch + i];
        }
        x = {folded_queries, x.count, folded_pitch()};
    }
    if (kernel_.radial) {
        simd::kernel<DistanceKernel>()(vectors_, x, similarity);
    } else {
        dot(vectors_, x, nullptr, similarity);
    }
    simd::kernel<ElementwiseKernel>()(kernel_.map, similarity, x.count * pitch);

    // What each class's vectors add to its margin against each rival: (class, query, rival).
    double* const parts = scratch.take(x.count * n * rivals_pitch());
    const Index class_pitch = x.count * rivals_pitch();
    for (Index c = 0, first = 0; c < n; first += coefficients_[c++].columns()) {
        dot(coefficients_[c], {similarity + first, x.count, pitch}, nullptr,
            parts + c * class_pitch);
    }

    for (Index q = 0; q < x.count; ++q, scores += n) {
        const double* part = parts + q * rivals_pitch();
        const auto margin = [&](Index i, Index j) {  // i < j
            const Index pair = i * (2 * n - i - 1) / 2 + j - i - 1;
            return part[i * class_pitch + j - 1] + part[j * class_pitch + i] + intercepts_[pair];
        };
        Index most_votes = -1;
        for (Index c = 0; c < n; ++c) {
            Index votes = 0;
            double total = 0, narrowest = std::numeric_limits<double>::infinity();
            for (Index rival = 0; rival < n; ++rival) {
                if (rival == c) continue;
                const double lead = c < rival ? margin(c, rival) : -margin(rival, c);
                votes += c < rival ? lead > 0 : lead >= 0;
                total += lead;
                narrowest = std::min(narrowest, lead);
            }
            scores[c] = n == 2 ? total : votes + total / (3 * (std::abs(total) + 1));
            if (votes > most_votes) {
                most_votes = votes;
                verdicts[q] = {c, narrowest};
            }
        }
        // Not calibrated: 0.5 on the boundary with the nearest rival, and 0.88 a margin from it.
        verdicts[q].confidence = 1 / (1 + std::exp(-2 * verdicts[q].confidence));
    }
}

}  // namespace ranvier
