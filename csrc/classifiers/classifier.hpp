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

    Index features() const { return scaler_.center.size(); }
    Index classes() const { return classes_; }
    Index scratch_vectors() const {
        return Arena::vectors(kMaxQueries * (scaled_pitch() + scratch_per_query()));
    }

    // Classifies up to kMaxQueries rows, without allocating. `scores` is (count, classes).
    void classify(Queries rows, double* scores, Verdict* verdicts, Arena scratch) const;

    // Any number of rows, on all threads.
    void classify_all(MatrixView rows, double* scores, Verdict* verdicts) const;

    // Whether classify() may throw even on good input.
    virtual bool fallible() const { return false; }

  protected:
    Classifier(Scaler scaler, Index classes);

    // A multiple of kMaxDoubleLanes.
    virtual Index scratch_per_query() const = 0;
    virtual double query_nanoseconds() const = 0;
    virtual void score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const = 0;

    // The first of the largest, as NumPy and libsvm choose.
    template <class T>
    static Index argmax(const T* values, Index n) {
        return std::max_element(values, values + n) - values;
    }

  private:
    Index scaled_pitch() const { return round_up(features(), kMaxDoubleLanes); }

    Scaler scaler_;
    Index classes_;
};

}  // namespace ranvier
