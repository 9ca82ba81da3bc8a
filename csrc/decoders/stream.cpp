#include "decoders/stream.hpp"

#include <cmath>

#include "core/advance.hpp"

namespace ranvier {

DecoderStream::DecoderStream(Sections sections, Index step,
                             std::shared_ptr<const WindowFeatures> features,
                             std::shared_ptr<const Classifier> classifier, Control control)
    : judge_(features, classifier, control.reject),
      control_(std::move(control)),
      input_(std::move(sections), features->channels(), features->filtered_channels(),
             features->size(), step, control_.on_bad),
      vote_(control_.vote, classifier->classes()) {
    require(control_.speed_weights.empty() ||
                Index(control_.speed_weights.size()) == classifier->classes() * channels(),
            "there must be a speed weight for each class and channel");
}

void DecoderStream::reset() {
    input_.reset();
    vote_.reset();
}

Index DecoderStream::push(const Rows<const double>& block, Decision* decisions) {
    const Index due = decisions_due(block.length());
    advance_whole(*this, due, judge_.nanoseconds(), judge_.fallible(),
                  [&](DecoderStream& stream, auto&& poll) {
                      stream.input_.feed(block, [&] {
                          *decisions++ = stream.decide();
                          poll();
                      });
                  });
    return due;
}

Decision DecoderStream::decide() {
    const Verdict verdict = vote_.add(judge_.judge(input_));
    if (input_.has_held_sample()) return {kNoLabel, 0, 0, input_.seen(), true};
    return {verdict.label, verdict.confidence, speed(verdict.label), input_.seen(), false};
}

double DecoderStream::speed(Index label) const {
    if (label == kNoLabel || control_.speed_weights.empty()) return 0;
    const Index n_channels = channels(), size = input_.window().length();
    const double* x = input_.window().row(0);
    const double* weights = control_.speed_weights.data() + label * n_channels;
    double total = 0;
    // Blocks of a fixed width stay in registers. The last may overrun the channels.
    constexpr Index kSpeedBlock = SlidingWindow::kOverrun;
    for (Index first = 0; first < n_channels; first += kSpeedBlock) {
        double sums[kSpeedBlock] = {};
        for (Index t = 0; t < size; ++t) {
            const double* sample = x + t * n_channels + first;
            for (Index c = 0; c < kSpeedBlock; ++c) sums[c] += std::abs(sample[c]);
        }
        for (Index c = first; c < std::min(first + kSpeedBlock, n_channels); ++c) {
            total += weights[c] * sums[c - first];
        }
    }
    return total / size;
}

}  // namespace ranvier
