// Cascades of second-order sections.
#pragma once

#include <vector>

#include "filters/padding.hpp"
#include "filters/stretches.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// From SciPy's rows of six. Rejects sections that are not finite, normalised and stable.
Sections make_sections(const double* sos, Index count);

// Filters a group, from its last sample to its first if `backward`. `in` may be `out`.
template <simd::Level, class T>
struct SosKernel {
    static void run(const Sections& sections, const RowGroup<const T>& in, const RowGroup<T>& out,
                    SectionState* state, bool backward);
};

// Sections with the method that suits a batch of `rows` signals of `length`. The methods agree to
// rounding.
class Cascade {
  public:
    Cascade(Sections sections, Index rows, Index length);

    const Sections& sections() const { return sections_; }
    // The fewest rows that are worth a thread.
    Index grain(bool contiguous) const;
    double pass_nanoseconds(Index length) const;

    // As SosKernel.
    template <class T>
    void run(const RowGroup<const T>& in, const RowGroup<T>& out, SectionState* state,
             bool backward) const;

  private:
    Sections sections_;
    std::vector<StretchTable> stretches_;  // empty if rows lie across the lanes
};

// `delays`, if given, is (sections, rows, 2) and is replaced by the final state.
template <class T>
void sosfilt(const Sections& sections, const Rows<const T>& in, const Rows<T>& out, double* delays);

// Forward and backward over signals of `length`, with `pad` < length extra samples at each end.
class ZeroPhase {
  public:
    ZeroPhase(Sections sections, Padding padding, Index pad, Index length, Index rows = kGroupRows);

    const Cascade& cascade() const { return cascade_; }
    Index scratch_vectors(Index rows) const;
    double row_nanoseconds() const;

    // `x` may be `y`.
    template <class T>
    void filter(const RowGroup<const T>& x, const RowGroup<T>& y, void* scratch) const;

  private:
    Cascade cascade_;
    Padding padding_;
    Index pad_, length_;
};

template <class T>
void sosfiltfilt(const Sections& sections, const Rows<const T>& in, const Rows<T>& out,
                 Padding padding, Index pad);

// A cascade that keeps its state between blocks.
class SosFilter {
  public:
    SosFilter(Sections sections, Index channels);

    Index channels() const { return channels_; }
    Index output_length(Index input_length) const { return input_length; }
    void reset();

    // Puts a channel in the state that `level`, held for ever, would have left.
    void settle(Index channel, double level);

    template <class T>
    void process(const Rows<const T>& in, const Rows<T>& out);

  private:
    Sections sections_;
    Index channels_;
    std::vector<SectionState> state_;
};

}  // namespace ranvier
