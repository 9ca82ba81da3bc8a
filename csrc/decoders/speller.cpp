#include "decoders/speller.hpp"

#include <cmath>
#include <utility>

#include "core/advance.hpp"

namespace ranvier {
namespace {

constexpr std::size_t kLiveFlashes = 1024, kLiveLetters = 16;

SpellingRules checked(SpellingRules rules, const WindowFeatures& features, Index codes) {
    require(std::abs(rules.slope) < 1e100 && std::abs(rules.intercept) < 1e100,
            "the calibration must be finite");
    require(rules.pause >= 0 && rules.pause < Index{1} << 30 && rules.lateness >= 0 &&
                rules.lateness <= (1 << 22) / features.channels(),
            "the pause or the allowed lateness is too long");
    require(!rules.averages || codes * features.width() <= 1 << 25,
            "there are too many codes and features to average");
    return rules;
}

}  // namespace

SpellerStream::SpellerStream(std::shared_ptr<const WindowFeatures> features,
                             std::shared_ptr<const Classifier> classifier,
                             std::shared_ptr<const LevelRange> range, Evidence evidence,
                             SpellingRules rules)
    : features_(std::move(features)),
      classifier_(std::move(classifier)),
      range_(std::move(range)),
      evidence_(std::move(evidence)),
      rules_(checked(rules, *features_, evidence_.codes())),
      input_(features_->channels(), features_->size() + rules_.lateness + 1, rules_.on_bad),
      vector_(features_->width()),
      sums_(rules_.averages ? evidence_.codes() * vector_.size() : 0),
      scratch_(std::max({features_->scratch_vectors(), classifier_->scratch_vectors(),
                         range_ ? range_->scratch_vectors() : 0})) {
    if (range_) range_->require_window(features_->channels(), features_->size());
    require(features_->width() == classifier_->features() && classifier_->classes() == 2 &&
                !classifier_->fallible() && !features_->fallible(),
            "a speller needs a native classifier of its features into two classes");
    reset();
}

void SpellerStream::reset() {
    input_.reset();
    waiting_.clear();
    waiting_.reserve(kLiveFlashes);
    letters_.reserve(kLiveLetters);
    next_waiting_ = last_announced_ = closed_until_ = last_onset_ = 0;
    begin_letter();
}

void SpellerStream::begin_letter() {
    std::fill(sums_.begin(), sums_.end(), 0.0);
    evidence_.clear();
    flashes_ = 0;
    decided_ = skipped_held_ = false;
}

void SpellerStream::check(const Flash* flashes, Index count) const {
    Index earliest = last_announced_;
    for (const Flash* flash = flashes; flash < flashes + count; earliest = flash++->onset) {
        require(flash->code >= 0 && flash->code < evidence_.codes(), "a code is not there");
        require(flash->onset >= earliest, "flashes must come in order from sample 0, but one at ",
                flash->onset, " follows sample ", earliest);
        require(flash->onset < Index{1} << 60, "a flash at sample ", flash->onset,
                " is too far off");
        require(flash->onset + features_->size() + rules_.lateness >= seen(),
                "the flash at sample ", flash->onset, " comes too late: the stream is at sample ",
                seen(), ", and no longer has its signal");
        require(flash->onset >= closed_until_, "the flash at sample ", flash->onset,
                " comes too late: a pause has ended its letter");
    }
}

const std::vector<Letter>& SpellerStream::push(const Rows<const double>& block,
                                               const Flash* flashes, Index count) {
    check(flashes, count);
    const Index most_due = std::min<Index>(waiting_.size() + count, block.length());
    const double cost = 5e3 + features_->window_nanoseconds();
    advance_whole(*this, most_due, cost, false, [&](SpellerStream& stream, auto&& poll) {
        bool begun = false;
        // Nothing may change until the guard has accepted the block.
        const auto begin = [&] {
            begun = true;
            stream.letters_.clear();
            stream.waiting_.insert(stream.waiting_.end(), flashes, flashes + count);
            if (count) stream.last_announced_ = flashes[count - 1].onset;
        };
        stream.input_.feed(block, [&] {
            if (!begun) begin();
            if (stream.catch_up()) poll();
        });
        if (!begun) begin();
        stream.catch_up();
        auto& waiting = stream.waiting_;
        waiting.erase(waiting.begin(), waiting.begin() + std::exchange(stream.next_waiting_, 0));
    });
    return letters_;
}

bool SpellerStream::catch_up() {
    for (bool any = false;; any = true) {
        const Flash* next = next_waiting_ < waiting_.size() ? &waiting_[next_waiting_] : nullptr;
        const Index pause_end = last_onset_ + rules_.pause;
        const bool paused = flashes_ && rules_.pause && (!next || next->onset >= pause_end);
        if (paused && seen() >= pause_end) {
            const Index sample = std::max(pause_end, last_onset_ + features_->size());
            if (!decided_) letters_.push_back(verdict(sample));
            closed_until_ = pause_end;
            begin_letter();
        }
        if (!next || seen() < next->onset + features_->size()) return any;
        ++next_waiting_;
        ++flashes_;
        last_onset_ = next->onset;
        if (decided_) continue;
        weigh(*next);

        const Index codes = evidence_.codes(), repetitions = flashes_ / codes;
        if (flashes_ % codes || repetitions < rules_.fewest_repetitions) continue;
        const Letter letter = verdict(last_onset_ + features_->size());
        if (letter.confidence < rules_.confidence && repetitions < rules_.most_repetitions)
            continue;
        letters_.push_back(letter);
        decided_ = true;
        if (!rules_.pause) begin_letter();
    }
}

void SpellerStream::weigh(const Flash& flash) {
    const Index size = features_->size(), width = vector_.size();
    const bool held = input_.has_held_sample(flash.onset, size);
    skipped_held_ |= held;
    // A dead sensor is far from all training data, which is where classifiers are surest.
    if (held || input_.is_flat(flash.onset, size)) return;
    const auto epoch = input_.window(flash.onset, size);
    if (range_ && !range_->holds(epoch, 0, scratch_.arena())) return;
    features_->compute(epoch, 0, 1, vector_.data(), scratch_.arena());
    if (!rules_.averages) return evidence_.add(flash.code, ratio(vector_.data()));

    const Index count = evidence_.count(flash.code) + 1;
    double* const sums = sums_.data() + flash.code * width;
    for (Index i = 0; i < width; ++i) vector_[i] = (sums[i] += vector_[i]) / count;
    evidence_.add_to_mean(flash.code, ratio(vector_.data()));
}

double SpellerStream::ratio(const double* vector) {
    double scores[2];
    Verdict unused;
    classifier_->classify({vector, 1, 0}, scores, &unused, scratch_.arena());
    const double ratio = rules_.slope * scores[1] + rules_.intercept;
    return std::abs(ratio) < 1e100 ? ratio : 0;
}

Letter SpellerStream::verdict(std::int64_t sample) {
    const std::vector<double>& of_symbols = evidence_.of_symbols();
    const auto best = std::max_element(of_symbols.begin(), of_symbols.end());
    if (std::count(best, of_symbols.end(), *best) != 1) {
        return {kNoLabel, 0, sample, flashes_, skipped_held_};
    }
    double total = evidence_.idle_weight() * std::exp(-*best);
    for (const double evidence : of_symbols) total += std::exp(evidence - *best);
    return {best - of_symbols.begin(), 1 / total, sample, flashes_, skipped_held_};
}

}  // namespace ranvier
