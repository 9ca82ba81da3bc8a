// A measure of whole trials, for all pairs of their channels at once, from Gram matrices.
#pragma once

#include <vector>

#include "connectivity/factoring.hpp"

namespace ranvier {

struct ChannelPair {
    Index first, second;
};

class AllAtOncePlan {
  public:
    // Gives a value for each of `pairs`, or the channels x channels matrix if there are none.
    AllAtOncePlan(const MeasureSpec& spec, Factoring factoring, Index channels, Index length,
                  std::vector<ChannelPair> pairs);

    const Factoring& factoring() const { return factoring_; }
    Index width() const { return pairs_.empty() ? channels_ * channels_ : Index(pairs_.size()); }
    Index scratch_vectors() const;
    double trial_nanoseconds() const;

    // On one thread it allocates nothing. Throws RowNotFinite, counting rows from `first_row`.
    template <class Out>
    void compute(const Signals& trial, Index first_row, Out* out, Arena scratch,
                 Threads threads) const;

  private:
    // One trial's work.
    struct Job {
        const Signals& trial;
        Index first_row;
        Threads threads;
    };

    Index passes() const { return ceil_div(factoring_.bands, factoring_.bands_per_pass); }
    Index factor_bytes() const { return factoring_.stores_floats ? sizeof(float) : sizeof(double); }
    Index factor_length() const { return factoring_.bands_per_pass * factoring_.band_length(); }
    Index sample_bytes() const { return factoring_.single ? sizeof(float) : sizeof(double); }
    Index writer_vectors() const;
    Index pair_vectors() const;
    Index value_doubles() const;
    double pairs_nanoseconds() const;

    // Checks every channel, and gives their pooled deviation.
    double survey(const Job& job, Arena scratch) const;
    void write_factors(const Job& job, Index pass, const GramTile& factors, Arena scratch) const;
    // Sums the terms, and again in double if they are products beyond the range of a float.
    void sum_terms(const CouplingTerms& terms, const Signals& factors, const GramSums& sums,
                   Arena scratch, Threads threads) const;
    void read_each_pair(const Job& job, const CouplingTerms& terms, const Signals& factors,
                        Index band, double* values, Arena scratch) const;
    // The values as a triangle, or one for each pair if `sparse_`. They lie in `scratch`.
    double* measure(const Job& job, Arena scratch) const;

    Factoring factoring_;
    KernelWidth kernel_width_;
    Index channels_, length_;
    GramPlan gram_;
    std::optional<GramPlan> gram_in_double_;  // if gram_ multiplies samples in float
    std::vector<Index> chosen_;       // the channels whose factors are written, if not all are
    Index rows_;                      // of factors
    std::vector<ChannelPair> pairs_;  // of those rows, the later one first
    bool sparse_ = false;             // whether the pairs are too few to pay for the whole matrix
};

}  // namespace ranvier
