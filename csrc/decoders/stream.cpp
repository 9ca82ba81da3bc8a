#include "decoders/stream.hpp"

#include "core/advance.hpp"

namespace ranvier {

Index DecoderStream::push(const Rows<const double>& block, Decision* decisions, double* scores) {
    Index count = 0;
    advance_whole(*this, decisions_due(block.length()), nanoseconds(), fallible(),
                  [&](DecoderStream& stream, auto&& poll) {
                      stream.input_.feed(block, [&] {
                          const Decision decision = stream.decide();
                          if (!gives_events() || decision.label != kNoLabel)
                              decisions[count++] = decision;
                          if (scores)
                              scores =
                                  std::copy_n(stream.judge_.scores().data(), n_scores(), scores);
                          poll();
                      });
                  });
    return count;
}

Decision DecoderStream::decide() {
    Decision decision = judge_.judge(input_);
    judge_.conclude(input_, decision);
    return decision;
}

}  // namespace ranvier
