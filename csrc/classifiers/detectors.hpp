#pragma once

#include "classifiers/network.hpp"

namespace ranvier {

// For each class, a Gaussian-kernel machine that tells it from everything else. Scores are their
// log odds, and confidence is the logistic function of the largest, whatever the others are.
class Detectors final : public Classifier {
  public:
    // Class c's score is biases[c] + the sum of weights[c][v] exp(-gamma |x - vectors[v]|^2).
    Detectors(MatrixView vectors, double gamma, MatrixView weights, std::vector<double> biases);

  private:
    Index scoring_vectors(Index queries) const override {
        return queries * Arena::vectors(vectors_.padded_rows() + sums_.weights.padded_rows());
    }
    double query_nanoseconds() const override { return 0.2 * vectors_.rows() * (features() + 30); }
    void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const override;

    Panels vectors_;
    double gamma_;
    Network::Layer sums_;
};

}  // namespace ranvier
