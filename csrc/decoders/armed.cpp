#include "decoders/armed.hpp"

#include <limits>

#include "core/advance.hpp"
#include "core/require.hpp"

namespace ranvier {

ArmedStream::ArmedStream(DecoderStream commands, DecoderStream waker, Index wake,
                         std::int64_t awake)
    : commands_(std::move(commands)), waker_(std::move(waker)), wake_(wake), awake_(awake) {
    require(waker_.channels() <= channels(), "the wake gesture's decoder takes ", waker_.channels(),
            " channels, and the stream has ", channels());
    require(wake >= 0 && wake < waker_.n_scores() && awake >= 1 && awake <= std::int64_t{1} << 60,
            "the wake gesture or its duration is out of range");
}

void ArmedStream::reset() {
    commands_.reset();
    waker_.reset();
    fall_asleep();
}

Index ArmedStream::push(const Rows<const double>& block, Decision* decisions, double* scores) {
    Index count = 0;
    advance_whole(*this, decisions_due(block.length()),
                  commands_.nanoseconds() + waker_.nanoseconds(),
                  commands_.fallible() || waker_.fallible(), [&](ArmedStream& stream, auto&&) {
                      count = stream.push_in_place(block, decisions, scores);
                  });
    return count;
}

Index ArmedStream::push_in_place(const Rows<const double>& block, Decision* decisions,
                                 double* scores) {
    // The commands go first: they see every channel, and so refuse whatever the waker would.
    const Index n_commands = commands_.push(block, decisions, scores);
    const Index pitch = channels() > 1 ? block.row(1) - block.row(0) : 0;
    const auto first_channels = Rows<const double>(block.row(0), block.length(), block.stride())
                                    .repeat(waker_.channels(), pitch);
    Decision* wake = decisions + n_commands;
    const Decision* const wakes_end = wake + waker_.push(first_channels, wake);
    const auto wake_up_to = [&](std::int64_t sample) {
        for (; wake != wakes_end && wake->sample <= sample; ++wake) {
            if (wake->label == wake_ && wake->confidence > 0) asleep_from_ = wake->sample + awake_;
        }
    };

    Index count = 0;
    for (Index i = 0; i < n_commands; ++i) {
        Decision decision = decisions[i];
        wake_up_to(decision.sample);
        if (decision.sample >= asleep_from_) {
            if (commands_.gives_events()) continue;
            decision.label = kNoLabel;
            decision.speed = 0;
        }
        decisions[count++] = decision;
    }
    wake_up_to(std::numeric_limits<std::int64_t>::max());
    return count;
}

}  // namespace ranvier
