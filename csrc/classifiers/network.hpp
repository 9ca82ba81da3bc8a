#pragma once

#include "classifiers/classifier.hpp"

namespace ranvier {

// A feed-forward network; with one layer, a linear model. Scores are the last layer's outputs,
// and confidence is the largest share of their softmax.
class Network final : public Classifier {
  public:
    struct Layer {
        Panels weights;  // (outputs, inputs)
        std::vector<double> bias;
    };

    Network(Scaler scaler, Index classes, std::vector<Layer> layers,
            Elementwise::Function activation);

  private:
    Index scratch_per_query() const override { return 2 * widest_; }
    double query_nanoseconds() const override { return 0.1 * weights_; }
    void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const override;

    std::vector<Layer> layers_;
    Elementwise activation_;
    Index widest_ = 0, weights_ = 0;
};

}  // namespace ranvier
