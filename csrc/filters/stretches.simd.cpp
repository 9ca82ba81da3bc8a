#include "filters/stretches.hpp"

#include "filters/biquad.lanes.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

// Stretch s is in lane s / kChains of chain s % kChains.
constexpr Index kStretches = kChains * kWidth;

template <class V>
struct StretchState {
    V z0, w;

    // The state after a stretch that starts in this one, and that by itself would leave `own`.
    RANVIER_INLINE StretchState carried(const StretchTable::Transition& m,
                                        const StretchState& own) const {
        return {V(m.diagonal) * z0 + (V(m.upper) * w + own.z0),
                V(m.diagonal) * w + (V(m.lower) * z0 + own.w)};
    }
};

using LaneStates = StretchState<Doubles>;

// Asks for the input and output that come next, a few lines at a time, while a tile is filtered.
class NextStretches {
  public:
    NextStretches(const void* in, const void* out, Index bytes, Index calls)
        : in_(static_cast<const char*>(in)),
          out_(static_cast<const char*>(out)),
          left_(bytes),
          each_(round_up(ceil_div(bytes, calls), kLineBytes)) {}

    RANVIER_INLINE void fetch_some() {
        for (Index n = std::min(each_, left_); n > 0; n -= kLineBytes, left_ -= kLineBytes) {
            prefetch(std::exchange(in_, in_ + kLineBytes));
            prefetch(std::exchange(out_, out_ + kLineBytes));
        }
    }

  private:
    static constexpr Index kLineBytes = 64;
    const char *in_, *out_;
    Index left_, each_;
};

// What each stretch would leave if it began at rest. Its samples are `advance` vectors apart.
RANVIER_INLINE void sum_stretches(const StretchTable& table, const Doubles* tile, Index n,
                                  Index advance, LaneStates (&own)[kChains], NextStretches& next) {
    unrolled<kChains>([&](auto c) { own[c] = {Doubles(0.0), Doubles(0.0)}; });
    for (Index k = n - 1; k >= 0; --k, tile += advance) {
        next.fetch_some();
        const Doubles into_z0(table.left_by[k].z0), into_w(table.left_by[k].w);
        unrolled<kChains>([&](auto c) {
            own[c].z0 = xsimd::fma(into_z0, tile[c], own[c].z0);
            own[c].w = xsimd::fma(into_w, tile[c], own[c].w);
        });
    }
}

// The state at the start of each lane's first stretch. `carry` passes from the first to the end.
RANVIER_INLINE LaneStates start_lanes(const StretchTable::Transition& over_one,
                                      const LaneStates (&own)[kChains],
                                      StretchState<double>& carry) {
    LaneStates joined = own[0];
    StretchTable::Transition over_lane = over_one;
    unrolled<kChains - 1>([&](auto c) {
        joined = joined.carried(over_one, own[c + 1]);
        over_lane = over_lane * over_one;
    });
    alignas(Doubles) double z0[kWidth], w[kWidth];
    joined.z0.store_aligned(z0);
    joined.w.store_aligned(w);
    for (Index lane = 0; lane < kWidth; ++lane) {
        const StretchState<double> of_lane{std::exchange(z0[lane], carry.z0),
                                           std::exchange(w[lane], carry.w)};
        carry = carry.carried(over_lane, of_lane);
    }
    return {at(z0), at(w)};
}

template <int Unit>
void filter_stretches(const StretchTable& table, Doubles* tile, Index n, Index advance,
                      double& row_z0, double& row_z1, NextStretches& upcoming) {
    NextStretches next = upcoming;  // a copy can live in registers
    LaneStates own[kChains];
    sum_stretches(table, tile, n, advance, own, next);

    StretchState<double> carry{row_z0, row_z1 + table.center * row_z0};
    LaneStates start = start_lanes(table.after[n], own, carry);
    row_z0 = carry.z0;
    row_z1 = carry.w - table.center * carry.z0;

    Doubles z0[kChains], z1[kChains];
    unrolled<kChains>([&](auto c) {
        z0[c] = start.z0;
        z1[c] = xsimd::fnma(Doubles(table.center), start.z0, start.w);
        start = start.carried(table.after[n], own[c]);
    });
    const Biquad biquad = Biquad::of(table.section);
    for (Index t = 0; t < n; ++t, tile += advance) {
        next.fetch_some();
        unrolled<kChains>([&](auto c) { tile[c] = biquad.step<Unit>(tile[c], z0[c], z1[c]); });
    }
    upcoming = next;
}

template <class T>
void filter_leftover(const std::vector<StretchTable>& tables, const T* x, Index x_step, T* y,
                     Index y_step, Index n, Index row, SectionState* state) {
    for (Index t = 0; t < n; ++t) {
        double sample = x[t * x_step];
        for (std::size_t s = 0; s < tables.size(); ++s) {
            const Section& c = tables[s].section;
            const double output = c.b0 * sample + state[s].z0[row];
            state[s].z0[row] = c.b1 * sample + state[s].z1[row] - c.a1 * output;
            state[s].z1[row] = c.b2 * sample - c.a2 * output;
            sample = output;
        }
        y[t * y_step] = T(sample);
    }
}

// Some of a row and of its output, and how many more samples follow.
template <class T>
struct RowPart {
    const T* x;
    T* y;
    Index x_stride, y_stride, length, following;
};

// `part` is kStretches stretches of at most kStretchSamples.
template <class T>
void filter_part(const std::vector<StretchTable>& tables, const RowPart<T>& part, Index row,
                 SectionState* state, bool backward) {
    const Index n = part.length / kStretches, count = tables.size();
    const T* from[kChains][kWidth];
    T* to[kChains][kWidth];
    for (Index s = 0; s < kStretches; ++s) {
        const Index first = n * (backward ? kStretches - 1 - s : s);
        from[s % kChains][s / kChains] = part.x + first * part.x_stride;
        to[s % kChains][s / kChains] = part.y + first * part.y_stride;
    }
    const bool contiguous = part.x_stride == 1 && part.y_stride == 1;
    const Index ahead = contiguous ? std::min(part.following, part.length) : 0;
    const Index next_begin = ahead == 0 ? 0 : backward ? -ahead : part.length;
    NextStretches next(part.x + next_begin, part.y + next_begin, ahead * sizeof(T), 2 * n * count);

    Doubles tile[kStretchSamples * kChains];
    for (Index c = 0; c < kChains; ++c) load_lanes(from[c], part.x_stride, 0, n, tile + c, kChains);
    Doubles* const start = backward ? tile + (n - 1) * kChains : tile;
    for (Index s = 0; s < count; ++s) {
        const Section& section = tables[s].section;
        const auto filter =
            section.b0 == 1 && section.b2 == 1 ? filter_stretches<1> : filter_stretches<0>;
        filter(tables[s], start, n, backward ? -kChains : kChains, state[s].z0[row],
               state[s].z1[row], next);
    }
    for (Index c = 0; c < kChains; ++c) {
        store_lanes(tile + c, kChains, n, to[c], kWidth, part.y_stride, 0);
    }
}

}  // namespace

template <simd::Level Level, class T>
void StretchKernel<Level, T>::run(const std::vector<StretchTable>& tables,
                                  const RowGroup<const T>& in, const RowGroup<T>& out,
                                  SectionState* state, bool backward) {
    // The rows take turns at each part, since they may be interleaved in memory.
    Index left = in.length;
    while (left >= kStretches) {
        const Index length = kStretches * std::min(kStretchSamples, left / kStretches);
        const Index begin = backward ? left - length : in.length - left;
        left -= length;
        for (Index row = 0; row < in.count; ++row) {
            const RowPart<T> part{in.rows[row] + begin * in.stride,
                                  out.rows[row] + begin * out.stride,
                                  in.stride,
                                  out.stride,
                                  length,
                                  left};
            filter_part(tables, part, row, state, backward);
        }
    }
    const Index first = backward ? left - 1 : in.length - left, direction = backward ? -1 : 1;
    for (Index row = 0; left > 0 && row < in.count; ++row) {
        filter_leftover(tables, in.rows[row] + first * in.stride, direction * in.stride,
                        out.rows[row] + first * out.stride, direction * out.stride, left, row,
                        state);
    }
}

template struct StretchKernel<kTarget, float>;
template struct StretchKernel<kTarget, double>;

}  // namespace ranvier
