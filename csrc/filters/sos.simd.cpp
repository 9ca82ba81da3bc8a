// A section's recurrence is two dependent multiply-adds per sample, so speed comes from running
// many recurrences at once: rows across lanes, or for a lone row its sections across lanes. Both
// routes do the same operations on each sample and agree to the bit.
#include "filters/sos.hpp"

#include <cstdint>
#include <utility>

#include "filters/biquad.lanes.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

// ---- Rows across lanes ----

constexpr Index kTileSamples = 256 / kWidth;

// Asks for the next tile's input and output a few cache lines at a time while this tile is
// filtered. The hardware would follow so many rows only once their loads had begun to stall.
class Lookahead {
  public:
    // For some rows, whose sections take so many `passes` over a tile.
    template <class T>
    Lookahead(const RowGroup<const T>& in, const RowGroup<T>& out, Index row, Index rows,
              bool backward, Index passes) {
        if (in.length <= kTileSamples) return;
        const Index n = std::min(kTileSamples, in.length - kTileSamples);
        const Index begin = backward ? in.length - kTileSamples - n : kTileSamples;
        const Index tile_bytes = (backward ? -1 : 1) * kTileSamples * Index(sizeof(T));
        in_step_ = tile_bytes * in.stride;
        out_step_ = tile_bytes * out.stride;
        in_end_ = end_ = add_lines(in.rows + row, rows, in.stride, begin, n, lines_);
        if (in.rows[row] != out.rows[row])
            end_ = add_lines<T>(out.rows + row, rows, out.stride, begin, n, in_end_);
        per_step_ = ceil_div(end_ - lines_, kTileSamples * passes);
    }

    // Moves on by a tile. With no tile to come, nothing more is fetched.
    void advance(bool has_next) {
        if (!has_next) in_end_ = end_ = lines_;
        next_ = lines_;
        const std::uintptr_t in_step = in_step_, out_step = out_step_;
        std::for_each(lines_, in_end_, [=](std::uintptr_t& line) { line += in_step; });
        std::for_each(in_end_, end_, [=](std::uintptr_t& line) { line += out_step; });
    }

    struct Lines {
        const std::uintptr_t *next, *end;
        Index per_step;

        RANVIER_INLINE void fetch_some() {
            for (Index n = per_step; next != end;) {
                prefetch(reinterpret_cast<const void*>(*next++));
                if (--n == 0) break;
            }
        }
    };

    // Hands over the lines for so many steps.
    Lines take(Index steps) {
        const std::uintptr_t* const first = next_;
        next_ += std::min(steps * per_step_, end_ - next_);
        return {first, next_, per_step_};
    }

  private:
    static constexpr Index kLineBytes = 64;
    static constexpr Index kTileLines = kChains * kTileSamples * sizeof(Doubles) / kLineBytes;

    // Writes the lines of n samples from `begin`, and returns where those end.
    template <class T>
    static std::uintptr_t* add_lines(const T* const* rows, Index count, Index stride, Index begin,
                                     Index n, std::uintptr_t* to) {
        constexpr Index kPerLine = kLineBytes / sizeof(T);
        const auto add = [&](const T* sample) { *to++ = reinterpret_cast<std::uintptr_t>(sample); };
        if (stride == 1) {
            for (Index r = 0; r < count; ++r) {
                for (Index t = begin; t < begin + n; t += kPerLine) add(rows[r] + t);
            }
        } else if (rows[count - 1] == rows[0] + count - 1) {
            for (Index t = begin; t < begin + n; ++t) {
                for (Index r = 0; r < count; r += kPerLine) add(rows[r] + t * stride);
                add(rows[count - 1] + t * stride);
            }
        }
        return to;
    }

    std::uintptr_t lines_[2 * (kTileLines + kTileSamples)];  // the input's, and then the output's
    std::uintptr_t *next_ = lines_, *in_end_ = lines_, *end_ = lines_;
    Index in_step_ = 0, out_step_ = 0, per_step_ = 0;
};

// Runs Depth sections over n samples of Width vectors, `advance` vectors apart, in place.
template <int Width, int Depth, int Unit>
void run_sections(const Section* sections, SectionState* state, Index row, Doubles* tile, Index n,
                  Index advance, Lookahead& lookahead) {
    Biquad biquads[Depth];
    Doubles z0[Depth][Width], z1[Depth][Width];
    unrolled<Depth>([&](auto d) {
        biquads[d] = Biquad::of(sections[d]);
        unrolled<Width>([&](auto w) {
            z0[d][w] = Doubles::load_aligned(state[d].z0 + row + w * kWidth);
            z1[d][w] = Doubles::load_aligned(state[d].z1 + row + w * kWidth);
        });
    });
    Lookahead::Lines lines = lookahead.take(n);
    for (Index t = 0; t < n; ++t) {
        lines.fetch_some();
        Doubles* sample = tile + t * advance;
        unrolled<Width>([&](auto w) {
            Doubles x = sample[w];
            unrolled<Depth>(
                [&](auto d) { x = biquads[d].template step<Unit>(x, z0[d][w], z1[d][w]); });
            sample[w] = x;
        });
    }
    unrolled<Depth>([&](auto d) {
        unrolled<Width>([&](auto w) {
            z0[d][w].store_aligned(state[d].z0 + row + w * kWidth);
            z1[d][w].store_aligned(state[d].z1 + row + w * kWidth);
        });
    });
}

template <int Width>
void run_cascade(const Sections& sections, SectionState* state, Index row, Doubles* tile, Index n,
                 bool backward, Lookahead& lookahead) {
    constexpr int kDepth = kChains / Width;
    Doubles* const start = backward ? tile + (n - 1) * Width : tile;
    const Index advance = backward ? -Width : Width, count = sections.size();
    for (Index s = 0; s < count; s += kDepth) {
        with_constant<kDepth>(count - s, [&](auto depth) {
            constexpr int Depth = decltype(depth)::value;
            const Section* first = &sections[s];
            const auto is_unit = [first](double b2) {
                bool unit = true;
                for (int d = 0; d < Depth; ++d) unit &= first[d].b0 == 1 && first[d].b2 == b2;
                return unit;
            };
            if (is_unit(1)) {
                run_sections<Width, Depth, 1>(first, state + s, row, start, n, advance, lookahead);
            } else if (Depth == 1 && is_unit(-1)) {
                run_sections<Width, 1, -1>(first, state + s, row, start, n, advance, lookahead);
            } else {
                run_sections<Width, Depth, 0>(first, state + s, row, start, n, advance, lookahead);
            }
        });
    }
}

template <int Width, class T>
void filter_rows(const Sections& sections, const RowGroup<const T>& in, const RowGroup<T>& out,
                 Index row, SectionState* state, bool backward) {
    Doubles tile[kTileSamples * Width];
    const Index rows = std::min(Width * kWidth, in.count - row);
    const Index passes = ceil_div(sections.size(), kChains / Width);
    Lookahead lookahead(in, out, row, rows, backward, passes);
    for (Index done = 0; done < in.length; done += kTileSamples) {
        const Index n = std::min(kTileSamples, in.length - done);
        const Index begin = backward ? in.length - done - n : done;
        for (Index w = 0; w < Width; ++w) {
            load_lanes(in.rows + row + w * kWidth, in.stride, begin, n, tile + w, Width);
        }
        if (done > 0) lookahead.advance(done + n < in.length);
        run_cascade<Width>(sections, state, row, tile, n, backward, lookahead);
        for (Index w = 0; w < Width; ++w) {
            const Index first = row + w * kWidth;
            store_lanes(tile + w, Width, n, out.rows + first, out.count - first, out.stride, begin);
        }
    }
}

// ---- Sections across lanes ----

// Each section works kSkew samples behind the one before it. Outputs reach the next lane through
// memory, stored one place to the right, and are not needed until the store has long completed.
constexpr Index kSkew = 8;
constexpr Index kPipeSections = 8;
constexpr Index kPipeSamples = 2048;
constexpr Index kMinPipeSamples = 128;  // below this, filling the pipe costs more than it saves

// Runs `count` <= Width * kWidth sections over samples[0..n) in place.
template <int Width>
void run_pipe(const Section* sections, Index count, SectionState* state, Index row, double* samples,
              Index n) {
    constexpr Index kSlots = Width * kWidth;
    const auto across = [&](Index w, auto&& value) {
        alignas(Doubles) double lanes[kWidth] = {};
        for (Index s = w * kWidth; s < std::min(count, (w + 1) * kWidth); ++s) {
            lanes[s % kWidth] = value(s);
        }
        return Doubles::load_aligned(lanes);
    };
    Biquad biquads[Width];
    Doubles z0[Width], z1[Width], delay[Width];
    unrolled<Width>([&](auto w) {
        biquads[w] = {across(w, [&](Index s) { return sections[s].b0; }),
                      across(w, [&](Index s) { return sections[s].b1; }),
                      across(w, [&](Index s) { return sections[s].b2; }),
                      across(w, [&](Index s) { return -sections[s].a1; }),
                      across(w, [&](Index s) { return -sections[s].a2; })};
        z0[w] = across(w, [&](Index s) { return state[s].z0[row]; });
        z1[w] = across(w, [&](Index s) { return state[s].z1[row]; });
        delay[w] = across(w, [&](Index s) { return double(s * kSkew); });
    });

    // ring[t % kSkew][s] is section s's input at step t; entry `count` is the cascade's output.
    alignas(kMaxVectorBytes) double ring[kSkew][2 * kPipeSections] = {};
    for (Index t = 0; t < std::min(kSkew, n); ++t) ring[t][0] = samples[t];
    const Index lag = (count - 1) * kSkew;
    const auto advance = [&](Index t, auto full) {
        double* slot = ring[std::size_t(t) % kSkew];
        Doubles y[Width];
        unrolled<Width>([&](auto w) {
            Doubles next0 = z0[w], next1 = z1[w];
            const Doubles x = Doubles::load_aligned(slot + w * kWidth);
            y[w] = biquads[w].template step<0>(x, next0, next1);
            if constexpr (!decltype(full)::value) {
                const Doubles at = Doubles(double(t)) - delay[w];
                const auto working = (at >= Doubles(0.0)) & (at < Doubles(double(n)));
                next0 = xsimd::select(working, next0, z0[w]);
                next1 = xsimd::select(working, next1, z1[w]);
            }
            z0[w] = next0;
            z1[w] = next1;
        });
        unrolled<Width>([&](auto w) { y[w].store_unaligned(slot + 1 + w * kWidth); });
        if (full || t + kSkew < n) slot[0] = samples[t + kSkew];
        if (full || t >= lag) samples[t - lag] = slot[count];
    };
    Index t = 0;
    for (; t < lag; ++t) advance(t, std::false_type{});
    for (; t < n - kSkew; ++t) advance(t, std::true_type{});
    for (; t < n + lag; ++t) advance(t, std::false_type{});

    alignas(Doubles) double final0[kSlots], final1[kSlots];
    unrolled<Width>([&](auto w) {
        z0[w].store_aligned(final0 + w * kWidth);
        z1[w].store_aligned(final1 + w * kWidth);
    });
    for (Index s = 0; s < count; ++s) {
        state[s].z0[row] = final0[s];
        state[s].z1[row] = final1[s];
    }
}

template <class From, class To>
void copy_strided(const From* from, Index from_stride, To* to, Index to_stride, Index n) {
    if (from_stride == 1 && to_stride == 1) {
        for (Index t = 0; t < n; ++t) to[t] = To(from[t]);
    } else {
        for (Index t = 0; t < n; ++t) to[t * to_stride] = To(from[t * from_stride]);
    }
}

template <class T>
void filter_lone_row(const Sections& sections, const RowGroup<const T>& in, const RowGroup<T>& out,
                     Index row, SectionState* state, bool backward) {
    double samples[kPipeSamples];
    const Index direction = backward ? -1 : 1, count = sections.size();
    for (Index done = 0; done < in.length; done += kPipeSamples) {
        const Index n = std::min(kPipeSamples, in.length - done);
        const Index start = backward ? in.length - 1 - done : done;
        copy_strided(in.rows[row] + start * in.stride, direction * in.stride, samples, 1, n);
        for (Index s = 0; s < count; s += kPipeSections) {
            const Index depth = std::min(kPipeSections, count - s);
            with_constant<kPipeSections / kWidth>(ceil_div(depth, kWidth), [&](auto width) {
                run_pipe<decltype(width)::value>(&sections[s], depth, state + s, row, samples, n);
            });
        }
        copy_strided(samples, 1, out.rows[row] + start * out.stride, direction * out.stride, n);
    }
}

}  // namespace

template <simd::Level Level, class T>
void SosKernel<Level, T>::run(const Sections& sections, const RowGroup<const T>& in,
                              const RowGroup<T>& out, SectionState* state, bool backward) {
    for (Index row = 0; row < in.count; row += kChains * kWidth) {
        const Index left = in.count - row;
        if (left == 1 && in.length >= kMinPipeSamples) {
            filter_lone_row(sections, in, out, row, state, backward);
        } else {
            with_constant<kChains>(ceil_div(left, kWidth), [&](auto width) {
                filter_rows<decltype(width)::value>(sections, in, out, row, state, backward);
            });
        }
    }
}

template struct SosKernel<kTarget, float>;
template struct SosKernel<kTarget, double>;

}  // namespace ranvier
