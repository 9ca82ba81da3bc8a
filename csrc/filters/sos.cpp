#include "filters/sos.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {
namespace {

void settle_row(const Sections& sections, SectionState* state, Index row, double level) {
    for (const Section& s : sections) {
        const double output = level * ((s.b0 + s.b1 + s.b2) / (1 + s.a1 + s.a2));
        state->z0[row] = output - s.b0 * level;
        state->z1[row] = s.b2 * level - s.a2 * output;
        level = output;
        ++state;
    }
}

// Stretches take half as much arithmetic again, but fill the lanes from one row. Strides have no
// say, so that they change no bit.
bool suits_stretches(Index rows, Index length) { return length >= 4096 && rows < 8; }

}  // namespace

Sections make_sections(const double* sos, Index count) {
    require(count >= 1, "sos must hold at least one section");
    Sections sections(count);
    for (Index i = 0; i < count; ++i, sos += 6) {
        require(std::all_of(sos, sos + 6, [](double c) { return std::isfinite(c); }), "section ", i,
                " of sos has a coefficient that is not finite");
        require(sos[3] == 1, "section ", i, " of sos has a0 = ", sos[3],
                "; divide the section by it, so that sos[:, 3] is all ones");
        const Section s{sos[0], sos[1], sos[2], sos[4], sos[5]};
        require(s.is_stable(), "section ", i, " of sos is unstable: a1 = ", s.a1,
                " and a2 = ", s.a2, " put a pole on or outside the unit circle");
        sections[i] = s;
    }
    return sections;
}

Cascade::Cascade(Sections sections, Index rows, Index length) : sections_(std::move(sections)) {
    if (!suits_stretches(rows, length)) return;
    stretches_.reserve(sections_.size());
    for (const Section& section : sections_) stretches_.emplace_back(section);
}

// Sixteen rows keep the arithmetic units busy, and still let two threads share 32 channels.
Index Cascade::grain(bool contiguous) const { return contiguous && !stretches_.empty() ? 1 : 16; }

double Cascade::pass_nanoseconds(Index length) const {
    return 20 + length * (0.5 + 0.2 * sections_.size());
}

template <class T>
void Cascade::run(const RowGroup<const T>& in, const RowGroup<T>& out, SectionState* state,
                  bool backward) const {
    if (stretches_.empty())
        return simd::kernel<SosKernel, T>()(sections_, in, out, state, backward);
    simd::kernel<StretchKernel, T>()(stretches_, in, out, state, backward);
}

template <class T>
void sosfilt(const Sections& sections, const Rows<const T>& in, const Rows<T>& out,
             double* delays) {
    const Cascade cascade(sections, in.count(), in.length());
    const Index n_sections = sections.size();
    const double cost = cascade.pass_nanoseconds(in.length());
    parallel_for(in.count(), cascade.grain(in.stride() == 1 && out.stride() == 1), cost,
                 [&](Index begin, Index end) {
                     std::vector<SectionState> state;
                     for (Index first = begin; first < end; first += kGroupRows) {
                         const RowGroup<const T> group = in.group(first, end);
                         const auto for_each_delay = [&](auto&& visit) {
                             for (Index s = 0; delays && s < n_sections; ++s) {
                                 double* pair = delays + 2 * (s * in.count() + first);
                                 for (Index row = 0; row < group.count; ++row) {
                                     visit(state[s].z0[row], pair[2 * row]);
                                     visit(state[s].z1[row], pair[2 * row + 1]);
                                 }
                             }
                         };
                         state.assign(n_sections, SectionState{});
                         for_each_delay([](double& ours, double& theirs) { ours = theirs; });
                         cascade.run(group, out.group(first, end), state.data(), false);
                         for_each_delay([](double& ours, double& theirs) { theirs = ours; });
                     }
                 });
}

ZeroPhase::ZeroPhase(Sections sections, Padding padding, Index pad, Index length, Index rows)
    : cascade_(std::move(sections), rows, length), padding_(padding), pad_(pad), length_(length) {
    check_padding(pad, length);
}

Index ZeroPhase::scratch_vectors(Index rows) const {
    return cascade_.sections().size() * sizeof(SectionState) / kMaxVectorBytes +
           Arena::vectors(2 * pad_ * std::min(rows, kGroupRows));
}

double ZeroPhase::row_nanoseconds() const {
    return 2 * cascade_.pass_nanoseconds(length_ + 2 * pad_);
}

template <class T>
void ZeroPhase::filter(const RowGroup<const T>& x, const RowGroup<T>& y, void* scratch) const {
    const Sections& sections = cascade_.sections();
    const auto run_padding = simd::kernel<SosKernel, double>();
    auto* const state = static_cast<SectionState*>(scratch);
    std::fill_n(state, sections.size(), SectionState{});
    auto* const storage = reinterpret_cast<double*>(state + sections.size());
    const auto pads = Rows<double>::matrix(storage, x.count, 2 * pad_);
    const RowGroup<double> before = pads.slice(0, pad_).group(0, x.count);
    const RowGroup<double> after = pads.slice(pad_, pad_).group(0, x.count);

    for (Index row = 0; row < x.count; ++row) {
        extend_row(x.rows[row], x.length, x.stride, padding_, pad_, before.rows[row],
                   after.rows[row]);
        settle_row(sections, state, row, pad_ ? before.rows[row][0] : x.rows[row][0]);
    }
    run_padding(sections, read_only(before), before, state, false);
    cascade_.run(x, y, state, false);
    run_padding(sections, read_only(after), after, state, false);

    const Index last = (y.length - 1) * y.stride;
    for (Index row = 0; row < x.count; ++row) {
        settle_row(sections, state, row, pad_ ? after.rows[row][pad_ - 1] : y.rows[row][last]);
    }
    run_padding(sections, read_only(after), after, state, true);
    cascade_.run(read_only(y), y, state, true);
}

template <class T>
void sosfiltfilt(const Sections& sections, const Rows<const T>& in, const Rows<T>& out,
                 Padding padding, Index pad) {
    const ZeroPhase plan(sections, padding, pad, in.length(), in.count());
    const Index grain = plan.cascade().grain(in.stride() == 1 && out.stride() == 1);
    parallel_for(in.count(), grain, plan.row_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors(end - begin));
        for (Index first = begin; first < end; first += kGroupRows) {
            plan.filter(in.group(first, end), out.group(first, end), scratch.data());
        }
    });
}

SosFilter::SosFilter(Sections sections, Index channels)
    : sections_(std::move(sections)), channels_(channels) {
    require(channels >= 1, "n_channels must be at least 1, got ", channels);
    state_.resize(ceil_div(channels, kGroupRows) * sections_.size());
}

void SosFilter::reset() { std::fill(state_.begin(), state_.end(), SectionState{}); }

void SosFilter::settle(Index channel, double level) {
    SectionState* state = &state_[channel / kGroupRows * sections_.size()];
    settle_row(sections_, state, channel % kGroupRows, level);
}

template <class T>
void SosFilter::process(const Rows<const T>& in, const Rows<T>& out) {
    const auto filter = simd::kernel<SosKernel, T>();
    SectionState* state = state_.data();
    for (Index first = 0; first < channels_; first += kGroupRows, state += sections_.size()) {
        filter(sections_, in.group(first, channels_), out.group(first, channels_), state, false);
    }
}

template void sosfilt(const Sections&, const Rows<const float>&, const Rows<float>&, double*);
template void sosfilt(const Sections&, const Rows<const double>&, const Rows<double>&, double*);
template void sosfiltfilt(const Sections&, const Rows<const float>&, const Rows<float>&, Padding,
                          Index);
template void sosfiltfilt(const Sections&, const Rows<const double>&, const Rows<double>&, Padding,
                          Index);
template void ZeroPhase::filter(const RowGroup<const double>&, const RowGroup<double>&,
                                void*) const;
template void SosFilter::process(const Rows<const float>&, const Rows<float>&);
template void SosFilter::process(const Rows<const double>&, const Rows<double>&);

}  // namespace ranvier
