#pragma once

#include "classifiers/classifier.hpp"

namespace ranvier {

// Euclidean nearest neighbours, alone or averaged over subspaces of the features. Scores are the
// classes' shares of the vote. Of equally near points, the earlier counts.
class Neighbors final : public Classifier {
  public:
    // With no `subspaces` there is one vote, over all the features.
    Neighbors(Scaler scaler, Index classes, MatrixView points, std::vector<Index> labels, Index k,
              bool weigh_by_distance, std::vector<std::vector<Index>> subspaces);

  private:
    Index scratch_per_query() const override {
        return points_.padded_rows() + 2 * round_up(k_, kMaxDoubleLanes) +
               round_up(classes(), kMaxDoubleLanes);
    }
    double query_nanoseconds() const override {
        return 0.1 * points_.rows() * (features() + 10.0) * (1 + subspaces_.size() / 2);
    }
    void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const override;
    void add_shares(const double* squared_distances, double* scores, Arena scratch) const;

    Panels points_;
    std::vector<Index> labels_;
    Index k_;
    bool weigh_by_distance_;
    std::vector<std::vector<Index>> subspaces_;
};

}  // namespace ranvier
