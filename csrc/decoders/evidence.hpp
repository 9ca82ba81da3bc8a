// From the scores of a letter's flashes to the evidence for each symbol.
#pragma once

#include <vector>

#include "core/rows.hpp"

namespace ranvier {

using SpellerLayout = std::vector<std::vector<Index>>;  // the symbols that each code lights

// Adds up the log likelihood ratios of one letter's flashes. docs/speller.md has the formulas.
//
// With a `separation` of 0 it takes each ratio at its word. Otherwise that is how many standard
// deviations apart the training's targets and other flashes lay, and it allows that today's scores
// have another offset, more noise, and another separation.
class Evidence {
  public:
    Evidence(SpellerLayout layout, Index symbols, double separation);

    Index codes() const { return layout_.size(); }
    Index count(Index code) const { return counts_[code]; }
    void clear();

    void add(Index code, double ratio);
    // One more flash, where `ratio` is that of the mean of all the code's flashes.
    void add_to_mean(Index code, double ratio);

    // Each symbol's log likelihood, less that of nobody attending. It is valid until the next call.
    const std::vector<double>& of_symbols();
    // How many symbols nobody attending is as likely as, before any flash.
    double idle_weight() const;

  private:
    void allow_for_today();

    SpellerLayout layout_;
    double separation_;
    std::vector<double> sums_, of_symbols_, lit_;
    std::vector<Index> counts_;
    double squares_ = 0;
    bool of_means_ = false;
};

}  // namespace ranvier
