#pragma once

#include <optional>

#include "classifiers/classifier.hpp"
#include "classifiers/tree.hpp"

namespace ranvier {

// Euclidean nearest neighbours, alone or averaged over subspaces of the features. Scores are the
// classes' shares of the vote. Of equally near points, the earlier counts.
class Neighbors final : public Classifier {
  public:
    // With no `subspaces` there is one vote, over all the features.
    Neighbors(Scaler scaler, Index classes, MatrixView points, std::vector<Index> labels, Index k,
              bool weigh_by_distance, std::vector<std::vector<Index>> subspaces);

  private:
    Index scoring_vectors(Index queries) const override;
    // A larger batch saves reading wide points again, and a smaller one keeps its bounds in cache.
    Index batch_size() const override { return (most_columns_ > 128 ? 12 : 4) * kQueriesAtOnce; }
    double query_nanoseconds() const override;
    void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const override;
    void vote_by_all(Queries scaled, double* scores, Arena scratch) const;
    void vote_by_screen(Queries scaled, double* scores, Arena scratch) const;
    void vote_by_tree(Queries scaled, double* scores, Arena scratch) const;
    void add_shares(Neighbor* nearest, double* scores, Arena scratch) const;

    std::optional<Panels> all_;  // one of these three
    std::optional<ScreenedPoints> screen_;
    std::optional<PointTree> tree_;
    std::vector<Index> labels_;
    Index k_;
    bool weigh_by_distance_;
    std::vector<std::vector<Index>> subspaces_;  // one at least
    Index most_columns_ = 0;                     // of a subspace
};

}  // namespace ranvier
