#pragma once

#include "classifiers/network.hpp"

namespace ranvier {

// Continuous outputs from one hidden layer of rectified units, each kept within its range. The
// outputs are the scores, one for each "class", and every verdict is the first, with confidence 1.
class Regression final : public Classifier {
  public:
    Regression(Scaler scaler, Network::Layer hidden, Network::Layer output, std::vector<double> low,
               std::vector<double> high);

  private:
    Index scoring_vectors(Index queries) const override {
        return queries *
               Arena::vectors(hidden_.weights.padded_rows() + output_.weights.padded_rows());
    }
    double query_nanoseconds() const override {
        return 0.1 * hidden_.weights.rows() * (features() + classes());
    }
    void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const override;

    Network::Layer hidden_, output_;
    std::vector<double> low_, high_;
};

}  // namespace ranvier
