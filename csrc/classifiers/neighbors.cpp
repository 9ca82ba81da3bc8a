#include "classifiers/neighbors.hpp"

#include <cmath>
#include <limits>

#include "core/require.hpp"

namespace ranvier {

Neighbors::Neighbors(Scaler scaler, Index classes, MatrixView points, std::vector<Index> labels,
                     Index k, bool weigh_by_distance, std::vector<std::vector<Index>> subspaces)
    : Classifier(std::move(scaler), classes),
      points_(points),
      labels_(std::move(labels)),
      k_(k),
      weigh_by_distance_(weigh_by_distance),
      subspaces_(std::move(subspaces)) {
    const auto all_below = [](const std::vector<Index>& list, Index end) {
        return std::all_of(list.begin(), list.end(), [end](Index i) { return i >= 0 && i < end; });
    };
    require(points.columns == features() && Index(labels_.size()) == points.rows &&
                all_below(labels_, classes),
            "the neighbours' points and labels do not fit together");
    require(k >= 1 && k <= points.rows, "the classifier asks for ", k, " neighbours, but has only ",
            points.rows, " training examples");
    for (const std::vector<Index>& subspace : subspaces_) {
        require(all_below(subspace, features()), "a subspace names a feature that does not exist");
    }
}

void Neighbors::add_shares(const double* squared_distances, double* scores, Arena scratch) const {
    // The k nearest so far, nearest first. Few points get past the comparison with the last.
    double* const nearest = scratch.take(k_);
    Index* const owners = scratch.take<Index>(k_);
    double* const weights = scratch.take(classes());
    std::fill_n(nearest, k_, std::numeric_limits<double>::infinity());
    std::fill_n(owners, k_, 0);
    double limit = nearest[k_ - 1];
    for (Index point = 0, n = points_.rows(); point < n; ++point) {
        const double distance = squared_distances[point];
        if (!(distance < limit)) continue;
        Index place = k_ - 1;
        for (; place > 0 && nearest[place - 1] > distance; --place) {
            nearest[place] = nearest[place - 1];
            owners[place] = owners[place - 1];
        }
        nearest[place] = distance;
        owners[place] = labels_[point];
        limit = nearest[k_ - 1];
    }

    std::fill_n(weights, classes(), 0.0);
    double total = 0;
    for (Index i = 0; i < k_; ++i) {
        double weight = std::isfinite(nearest[i]);
        // Exact matches, if there are any, take the whole vote.
        if (weigh_by_distance_)
            weight = nearest[0] == 0 ? nearest[i] == 0 : 1 / std::sqrt(nearest[i]);
        weights[owners[i]] += weight;
        total += weight;
    }
    for (Index c = 0; c < classes(); ++c) scores[c] += weights[c] / total;
}

void Neighbors::score(Queries x, double* scores, Verdict* verdicts, Arena scratch) const {
    const Index n = classes(), pitch = points_.padded_rows();
    const Index voters = std::max<Index>(subspaces_.size(), 1);
    double* const distances = scratch.take(kMaxQueries * pitch);
    std::fill_n(scores, x.count * n, 0.0);
    for (Index voter = 0; voter < voters; ++voter) {
        const auto* columns = subspaces_.empty() ? nullptr : &subspaces_[voter];
        simd::kernel<DistanceKernel>()(points_, x, columns, distances);
        for (Index q = 0; q < x.count; ++q) {
            add_shares(distances + q * pitch, scores + q * n, scratch);
        }
    }
    for (Index q = 0; q < x.count; ++q, scores += n) {
        for (Index c = 0; c < n; ++c) scores[c] /= voters;
        const Index best = argmax(scores, n);
        verdicts[q] = {best, scores[best]};
    }
}

}  // namespace ranvier
