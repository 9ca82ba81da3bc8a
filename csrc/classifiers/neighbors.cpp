#include "classifiers/neighbors.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "core/require.hpp"

namespace ranvier {
namespace {

// Of so few points, a screen would rule out too few to pay for itself.
bool are_few(Index points, Index k) { return points <= std::min<Index>(8 * k, 128); }

// NaN cannot be sorted.
Neighbor sortable(double squared_distance, Index point) {
    const bool is_nan = std::isnan(squared_distance);
    return {is_nan ? std::numeric_limits<double>::infinity() : squared_distance, point};
}

}  // namespace

Neighbors::Neighbors(Scaler scaler, Index classes, MatrixView points, std::vector<Index> labels,
                     Index k, bool weigh_by_distance, std::vector<std::vector<Index>> subspaces)
    : Classifier(std::move(scaler), classes),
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
    require(std::all_of(points.data, points.data + points.rows * points.columns,
                        [](double value) { return std::isfinite(value); }),
            "the model has a weight that is not finite");
    if (subspaces_.empty() && PointTree::suits(points, k)) {
        tree_.emplace(points);
    } else if (subspaces_.empty() && are_few(points.rows, k)) {
        all_.emplace(points);
    } else {
        screen_.emplace(points);
    }
    if (subspaces_.empty()) {
        subspaces_.emplace_back(features());
        std::iota(subspaces_[0].begin(), subspaces_[0].end(), 0);
    }
    for (const std::vector<Index>& subspace : subspaces_) {
        most_columns_ = std::max<Index>(most_columns_, subspace.size());
        require(all_below(subspace, features()), "a subspace names a feature that does not exist");
    }
}

Index Neighbors::scoring_vectors(Index queries) const {
    const Index voting = Arena::vectors(classes());
    if (tree_) return Arena::vectors<Neighbor>(k_) + std::max(tree_->scratch_vectors(), voting);
    if (all_)
        return Arena::vectors<Neighbor>(k_) + Arena::vectors(queries * all_->padded_rows()) +
               voting;
    const Index rows = screen_->padded_rows();
    const Index largest_step = std::max({Arena::vectors<float>(queries * most_columns_),
                                         Arena::vectors<float>(2 * rows), features(), voting});
    return DistanceBounds::vectors(*screen_, queries) + Arena::vectors<Index>(rows) +
           Arena::vectors(rows) + Arena::vectors<Neighbor>(rows) + largest_step;
}

double Neighbors::query_nanoseconds() const {
    if (tree_) return (200 + 30.0 * k_) * (1 << features());
    if (all_) return 300 + 30.0 * k_ + 0.05 * all_->padded_rows() * features();
    return (300 + 30.0 * k_ + 0.03 * screen_->rows * (most_columns_ + 20)) * subspaces_.size();
}

void Neighbors::add_shares(Neighbor* nearest, double* scores, Arena scratch) const {
    // Weights are added from the nearest on, so that their sums round alike however they were
    // found.
    if (weigh_by_distance_) std::sort(nearest, nearest + k_);
    double* const weights = scratch.take(classes());
    std::fill_n(weights, classes(), 0.0);
    double total = 0;
    for (Index i = 0; i < k_; ++i) {
        const double square = nearest[i].squared_distance;
        double weight = std::isfinite(square);
        // Exact matches, if there are any, take the whole vote.
        if (weigh_by_distance_) {
            weight = nearest[0].squared_distance == 0 ? square == 0 : 1 / std::sqrt(square);
        }
        weights[labels_[nearest[i].point]] += weight;
        total += weight;
    }
    for (Index c = 0; c < classes(); ++c) scores[c] += weights[c] / total;
}

void Neighbors::vote_by_all(Queries x, double* scores, Arena scratch) const {
    Neighbor* const nearest = scratch.take<Neighbor>(k_);
    double* const distances = scratch.take(x.count * all_->padded_rows());
    simd::kernel<DistanceKernel>()(*all_, x, distances);
    for (Index q = 0; q < x.count; ++q) {
        for (Index point = 0; point < all_->rows(); ++point) {
            const Neighbor next = sortable(distances[q * all_->padded_rows() + point], point);
            if (point >= k_ && !(next < nearest[k_ - 1])) continue;
            Index place = std::min(point, k_ - 1);
            for (; place > 0 && next < nearest[place - 1]; --place)
                nearest[place] = nearest[place - 1];
            nearest[place] = next;
        }
        add_shares(nearest, scores + q * classes(), scratch);
    }
}

void Neighbors::vote_by_screen(Queries x, double* scores, Arena scratch) const {
    const ScreenedPoints& points = *screen_;
    const DistanceBounds bounds(points, x.count, scratch);
    Index* const listed = scratch.take<Index>(points.padded_rows());
    double* const distances = scratch.take(points.padded_rows());
    Neighbor* const nearest = scratch.take<Neighbor>(points.padded_rows());
    for (const std::vector<Index>& columns : subspaces_) {
        simd::kernel<BoundDistancesKernel>()(points, x, columns, bounds, scratch);
        for (Index q = 0; q < x.count; ++q) {
            const Index count =
                simd::kernel<ShortlistKernel>()(points, bounds, q, k_, listed, scratch);
            simd::kernel<ListedDistancesKernel>()(
                points.view(), listed, count, x.data + q * x.pitch, columns, distances, scratch);
            for (Index i = 0; i < count; ++i) nearest[i] = sortable(distances[i], listed[i]);
            std::nth_element(nearest, nearest + k_, nearest + count);
            add_shares(nearest, scores + q * classes(), scratch);
        }
    }
}

void Neighbors::vote_by_tree(Queries x, double* scores, Arena scratch) const {
    Neighbor* const nearest = scratch.take<Neighbor>(k_);
    for (Index q = 0; q < x.count; ++q) {
        tree_->find(x.data + q * x.pitch, nearest, k_, scratch);
        add_shares(nearest, scores + q * classes(), scratch);
    }
}

void Neighbors::score(Queries x, double* scores, Verdict* verdicts, Arena scratch) const {
    const Index n = classes(), voters = subspaces_.size();
    std::fill_n(scores, x.count * n, 0.0);
    if (all_) vote_by_all(x, scores, scratch);
    if (screen_) vote_by_screen(x, scores, scratch);
    if (tree_) vote_by_tree(x, scores, scratch);
    for (Index q = 0; q < x.count; ++q, scores += n) {
        for (Index c = 0; c < n; ++c) scores[c] /= voters;
        const Index best = argmax(scores, n);
        verdicts[q] = {best, scores[best]};
    }
}

}  // namespace ranvier
