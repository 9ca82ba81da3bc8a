#pragma once

#include "classifiers/classifier.hpp"

namespace ranvier {

// One-against-one support vector machines, laid out and voted as in libsvm. Scores are the votes
// plus scikit-learn's bounded sum of margins; with two classes, minus and plus the margin.
class Svm final : public Classifier {
  public:
    // kernel(x, v) = map(x . v), or map(|x - v|^2) if `radial`.
    struct Kernel {
        bool radial;
        Elementwise map;
    };

    // `vectors` are grouped by class, `counts` in each. `coefficients` is (vectors, classes - 1)
    // and `intercepts` has an entry per pair; a positive margin is for the pair's first class.
    Svm(Scaler scaler, Kernel kernel, MatrixView vectors, const std::vector<Index>& counts,
        MatrixView coefficients, std::vector<double> intercepts);

  private:
    Index rivals_pitch() const { return round_up(classes() - 1, kMaxDoubleLanes); }
    Index folded_pitch() const { return round_up(vectors_.columns(), kMaxDoubleLanes); }
    Index scoring_vectors(Index queries) const override {
        return queries *
               Arena::vectors(folded_pitch() + vectors_.padded_rows() + classes() * rivals_pitch());
    }
    Index batch_size() const override { return 2 * kQueriesAtOnce; }
    double query_nanoseconds() const override { return 0.1 * vectors_.rows() * (features() + 30); }
    void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const override;

    Kernel kernel_;
    // For a product kernel, the column of vectors_ that stands for each feature. Features that are
    // multiples of each other, as mav and iemg are, share one once scaled: a fifth less to read.
    std::vector<Index> column_of_;
    Panels vectors_;
    std::vector<Panels> coefficients_;  // per class: (rival classes, its vectors)
    std::vector<double> intercepts_;
};

}  // namespace ranvier
