// A whole live speller: signal and flashes in, letters out.
#pragma once

#include <memory>
#include <vector>

#include "classifiers/classifier.hpp"
#include "decoders/evidence.hpp"
#include "decoders/levels.hpp"
#include "decoders/rule.hpp"
#include "decoders/window_features.hpp"
#include "filters/history.hpp"

namespace ranvier {

struct Flash {
    Index onset;  // in samples since the stream began
    Index code;   // an index into the layout
};

struct Letter {
    Index symbol;  // kNoLabel if the evidence singles none out
    double confidence;
    std::int64_t sample;  // how many samples it took
    Index flashes;
    bool held;  // whether a flash was left out for a held sample
};

struct SpellingRules {
    // A flash's log likelihood ratio is slope * score + intercept. If `averages`, the score is that
    // of the mean features of its code's flashes.
    double slope, intercept;
    bool averages;
    double confidence;  // at which to stop; above 1, never
    Index fewest_repetitions, most_repetitions;
    Index pause;     // samples between flashes that separate two letters, or 0
    Index lateness;  // how many samples after its epoch ends a flash may still be announced
    OnBad on_bad;
};

class SpellerStream {
  public:
    // A flash outside `range`, if there is one, gives no evidence.
    SpellerStream(std::shared_ptr<const WindowFeatures> features,
                  std::shared_ptr<const Classifier> classifier,
                  std::shared_ptr<const LevelRange> range, Evidence evidence, SpellingRules rules);

    Index channels() const { return input_.channels(); }
    std::int64_t held() const { return input_.held(); }
    std::int64_t seen() const { return input_.seen(); }
    void reset();

    // The letters stay valid until the next call. If it throws, the stream is as it was. It
    // allocates only for more flashes or letters than a live block brings, or for a block so long
    // that it must answer an interrupt.
    const std::vector<Letter>& push(const Rows<const double>& block, const Flash* flashes,
                                    Index count);

  private:
    void check(const Flash* flashes, Index count) const;
    // Deals with whatever is due. Returns whether that included a flash.
    bool catch_up();
    void weigh(const Flash& flash);
    double ratio(const double* vector);
    Letter verdict(std::int64_t sample);
    void begin_letter();

    std::shared_ptr<const WindowFeatures> features_;
    std::shared_ptr<const Classifier> classifier_;
    std::shared_ptr<const LevelRange> range_;
    Evidence evidence_;
    SpellingRules rules_;
    History input_;
    std::vector<Flash> waiting_;
    std::size_t next_waiting_ = 0;
    std::vector<Letter> letters_;
    std::vector<double> vector_, sums_;
    Scratch scratch_;
    Index last_announced_, closed_until_, last_onset_, flashes_;
    bool decided_, skipped_held_;
};

}  // namespace ranvier
