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

        // Checks that it takes so many inputs, and pads the bias as the kernels need.
        void pad_for(Index inputs);
    };

    Network(Scaler scaler, Index classes, std::vector<Layer> layers,
            Elementwise::Function activation);

  private:
    Index scoring_vectors(Index queries) const override {
        return queries * Arena::vectors(2 * widest_ + round_up(classes(), kMaxDoubleLanes));
    }
    // Many queries share each panel of weights, unless there is one and the queries are long.
    Index batch_size() const override {
        const bool is_wide = widest_ <= Panels::kHeight && features() > 256;
        return (is_wide ? 1 : 16) * kQueriesAtOnce;
    }
    double query_nanoseconds() const override { return 0.1 * weights_; }
    void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const override;
    void label(Queries scaled, Index* labels, Arena scratch) const override;
    // The last layer's outputs, in memory that it takes from `scratch`.
    Queries logits(Queries scaled, Arena& scratch) const;

    std::vector<Layer> layers_;
    Elementwise activation_;
    Index widest_ = 0, weights_ = 0;
};

}  // namespace ranvier
