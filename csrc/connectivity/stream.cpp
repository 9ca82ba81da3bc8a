#include "connectivity/stream.hpp"

#include "core/advance.hpp"

namespace ranvier {

PairwiseStream::PairwiseStream(const MeasureSpec& spec, Sections sections, Index channels,
                               Index size, Index step, OnBad on_bad)
    : singles_(std::make_shared<PairwisePlan>(spec, channels, size, true)),
      doubles_(std::make_shared<PairwisePlan>(spec, channels, size, false)),
      input_(std::move(sections), channels, channels, size, step, on_bad),
      sigma_(KernelWidth(spec)(0)),
      sums_(sums_to_share(spec, size, step)),
      scratch_(scratch_vectors()) {}

std::optional<SlidingSums> PairwiseStream::sums_to_share(const MeasureSpec& spec, Index size,
                                                         Index step) const {
    // Ranks, phases, tapers and a width that follows the data make each term depend on its window.
    const Factoring* const factoring = doubles_->factoring();
    if (!factoring || factoring->write || KernelWidth::follows_data(spec)) return std::nullopt;
    if (!SlidingSums::pays(channels(), size, step)) return std::nullopt;
    return SlidingSums(channels(), size, step);
}

Index PairwiseStream::scratch_vectors() const {
    if (sums_) return sums_->scratch_vectors(CouplingTerms(*doubles_->factoring()).shape);
    return std::max(singles_->scratch_vectors(), doubles_->scratch_vectors());
}

void PairwiseStream::reset() {
    input_.reset();
    if (sums_) sums_->forget();
}

template <class T>
void PairwiseStream::write_matrix(const PairwisePlan& plan, T* out) {
    const Rows<const double> rows = input_.window();
    const Epoch<double> window{rows, 0, channels()};
    Arena scratch = scratch_.arena();
    if (!sums_) return plan.compute(window, out, scratch);

    const Factoring& factoring = *plan.factoring();
    if (factoring.single != sums_in_float_) sums_->forget();
    sums_in_float_ = factoring.single;
    const GramSums sums = sums_->slide(CouplingTerms(factoring, sigma_), window.signals(),
                                       input_.seen() - rows.length(), scratch);
    simd::kernel<ReadingKernel>()(factoring, 0, sums, sums.triangle(), scratch);
    simd::kernel<UnfoldKernel, T>()(sums.triangle(), 1, out, channels());
}

template <class T>
void PairwiseStream::push(const Rows<const double>& block, T* out) {
    // Shared sums could not be made again in double, should their products not fit a float.
    const bool shares_products = sums_ && doubles_->factoring()->multiplies_samples();
    const PairwisePlan& plan =
        sizeof(T) == sizeof(float) && !shares_products ? *singles_ : *doubles_;
    const double nanoseconds =
        sums_ ? sums_->window_nanoseconds(CouplingTerms(*plan.factoring()).shape)
              : plan.trial_nanoseconds();
    advance_whole(*this, matrices_due(block.length()), nanoseconds, false,
                  [&](PairwiseStream& stream, auto&& poll) {
                      stream.input_.feed(block, [&] {
                          stream.write_matrix(plan, out);
                          out += plan.width();
                          poll();
                      });
                  });
}

template void PairwiseStream::push(const Rows<const double>&, float*);
template void PairwiseStream::push(const Rows<const double>&, double*);

}  // namespace ranvier
