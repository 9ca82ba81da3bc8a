// Trained classifiers. They never change, so any number of threads and streams may share one.
#pragma once

#include <vector>

#include "classifiers/panels.hpp"

namespace ranvier {

struct Verdict {
    Index label;        // an index into the classes
    double confidence;  // from 0 to 1
};

// Feature i becomes (x - center[i]) / scale[i].
struct Scaler {
    std::vector<double> center, scale;
};

class Classifier {
  public:
    virtual ~Classifier() = default;

    Index features() const { return features_; }
    Index classes() const { return classes_; }
    Index scratch_vectors(Index queries = 1) const {
        return queries * Arena::vectors(scaled_pitch()) + scoring_vectors(queries);
    }

    // Allocates nothing. `scores` is (count, classes). A row's bits do not depend on the others.
    void classify(Queries rows, double* scores, Verdict* verdicts, Arena scratch) const;

    // Any number of rows, on all threads. Throws RowNotFinite.
    template <class T>
    void classify_all(const Rows<const T>& rows, double* scores, Verdict* verdicts) const;

    // The same for the labels alone, which can be quicker.
    template <class T>
    void label_all(const Rows<const T>& rows, Index* labels) const;

    // Whether classify() may throw even on good input.
    virtual bool fallible() const { return false; }

  protected:
    Classifier(Scaler scaler, Index classes, Index fewest_classes = 2);

    // The scratch that score() takes.
    virtual Index scoring_vectors(Index queries) const = 0;
    // How many queries a batch takes through the model together: a multiple of kQueriesAtOnce.
    virtual Index batch_size() const { return 4 * kQueriesAtOnce; }
    virtual double query_nanoseconds() const = 0;
    virtual void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const = 0;

    // score()'s labels. `scratch` has room for its scores and verdicts besides.
    virtual void label(Queries scaled, Index* labels, Arena scratch) const;

    // The first of the largest, as NumPy and libsvm choose.
    template <class T>
    static Index argmax(const T* values, Index n) {
        // Without a branch, which would be mispredicted for most rows.
        Index best = 0;
        T largest = values[0];
        for (Index i = 1; i < n; ++i) {
            best += (i - best) * (largest < values[i]);
            largest = std::max(largest, values[i]);
        }
        return best;
    }

  private:
    // An odd number of cache lines, so that the queries do not compete for one cache set.
    Index scaled_pitch() const { return round_up(features(), kMaxDoubleLanes) | kMaxDoubleLanes; }

    // Writes rows [first, end) from `out`, and returns the first that is not finite, or -1.
    template <class T>
    Index scale(const Rows<const T>& rows, Index first, Index end, double* out) const;
    // Calls body(first row, scaled rows, scratch) for each batch, on all threads.
    template <class T, class Body>
    void for_each_batch(const Rows<const T>& rows, Body&& body) const;
    void judge(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const;

    AlignedVector<double> center_, scale_;  // the second is empty if it would be all ones
    Index features_, classes_;
};

}  // namespace ranvier
