#include "connectivity/sliding_sums.hpp"

namespace ranvier {
namespace {

// A window is cut into at most this many stretches, and fewer if their sums would take more bytes.
constexpr Index kMostStretches = 64, kMostStretchBytes = 32 << 20;
constexpr Index kLeastStretches = 3, kLeastSharedWindow = 64;

}  // namespace

Index SlidingSums::stretch_length(Index rows, Index size, Index step) {
    const Index affordable = kMostStretchBytes / (GramSums::vectors(rows, 1) * kMaxVectorBytes);
    return round_up(ceil_div(size, std::clamp(affordable, 2 * kLeastStretches, kMostStretches)),
                    step);
}

bool SlidingSums::pays(Index rows, Index size, Index step) {
    return size >= kLeastSharedWindow && size >= kLeastStretches * stretch_length(rows, size, step);
}

SlidingSums::SlidingSums(Index rows, Index size, Index step)
    : rows_(rows),
      step_(step),
      stretch_(stretch_length(rows, size, step)),
      slots_(size / stretch_),
      sums_((slots_ + 1) * GramSums::doubles(rows, 1)) {}

Index SlidingSums::scratch_vectors(const GramTerms::Shape& shape) const {
    return 2 * GramSums::vectors(rows_, 1) + GramPlan(shape, rows_, stretch_).scratch_vectors();
}

double SlidingSums::window_nanoseconds(const GramTerms::Shape& shape) const {
    return 2 * GramPlan(shape, rows_, (step_ + stretch_) / 2).nanoseconds();
}

GramSums SlidingSums::slot(Index index) {
    return {sums_.data() + index * GramSums::doubles(rows_, 1), rows_, 1};
}

GramSums SlidingSums::slide(const GramTerms& terms, const Signals& window, std::int64_t start,
                            Arena& scratch) {
    const GramSums total = GramSums::take(scratch, rows_, 1);
    Arena spare = scratch;
    const GramSums edge = GramSums::take(spare, rows_, 1), recent = slot(slots_);
    const GramPlan plan(terms.shape, rows_, stretch_);
    const auto merge = simd::kernel<MergeSumsKernel>();
    const auto stretch = [&](std::int64_t k) { return slot(k % slots_); };

    const std::int64_t stop = start + window.length;
    const std::int64_t first = (start + stretch_ - 1) / stretch_, end = stop / stretch_;
    const bool moves = first >= shared_;
    for (std::int64_t k = std::max(end_, first); k < end; ++k) {
        plan.compute(terms, window.slice(k * stretch_ - start, stretch_), stretch(k), spare);
        if (!moves) merge(recent, stretch(k), recent, spare);
    }
    end_ = end;
    if (moves) {
        for (std::int64_t k = end - 2; k >= first; --k)
            merge(stretch(k), stretch(k + 1), stretch(k), spare);
        recent.samples() = 0;
        shared_ = end;
    }
    merge(stretch(first), recent, total, spare);

    const auto add_edge = [&](std::int64_t from, std::int64_t to) {
        if (from == to) return;
        plan.compute(terms, window.slice(from - start, to - from), edge, spare);
        merge(total, edge, total, spare);
    };
    add_edge(start, first * stretch_);
    add_edge(end * stretch_, stop);
    return total;
}

}  // namespace ranvier
