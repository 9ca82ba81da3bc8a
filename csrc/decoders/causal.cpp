#include "decoders/causal.hpp"

#include <algorithm>

#include "decoders/stage.hpp"

namespace ranvier {

EpochFeatures::Shared causally_filtered(Sections sections, EpochFeatures::Shared inner) {
    const Index channels = inner->channels(), size = inner->size(), n_sections = sections.size();
    const Cascade cascade(std::move(sections), kGroupRows, size);
    const Index state_vectors = Arena::vectors<SectionState>(n_sections);
    const StageCosts costs{
        inner->width(),
        Arena::vectors(channels * size) + std::max(state_vectors, inner->scratch_vectors()),
        inner->window_nanoseconds() + channels * cascade.pass_nanoseconds(size)};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     double* const copy = scratch.take(channels * size);
                     auto* const state = scratch.borrow<SectionState>(state_vectors);
                     const auto rows = Rows<double>::matrix(copy, channels, size);
                     const Index stride = epoch.rows.stride();
                     for (Index c = 0; c < channels; ++c) {
                         const double* const x = epoch.channel(c);
                         for (Index t = 0; t < size; ++t) copy[c * size + t] = x[t * stride] - x[0];
                     }
                     for (Index first = 0; first < channels; first += kGroupRows) {
                         const RowGroup<double> group = rows.group(first, channels);
                         std::fill_n(state, n_sections, SectionState{});
                         cascade.run(read_only(group), group, state, false);
                     }
                     compute_on_copy(*inner, copy, out, scratch);
                 });
}

}  // namespace ranvier
