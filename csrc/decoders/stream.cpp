#include "decoders/stream.hpp"

#include "core/advance.hpp"

namespace ranvier {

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
    Decision decision = judge_.judge(input_);
    judge_.conclude(input_, decision);
    return decision;
}

}  // namespace ranvier
