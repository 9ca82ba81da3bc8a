#include "spectral/welch.hpp"

#include <numeric>

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {
namespace {

// So many segments are summed in the signal's own type, and these sums in order as doubles. Threads
// can then share a row without changing its bits.
constexpr Index kSegmentsInRun = 16;

// What threads take turns on, within a block of rows.
enum class SharedPart { nothing, runs, transforms };

// The median of n exponentially distributed values, over their mean.
double median_bias(Index n) {
    double bias = 1;
    for (Index k = 1; 2 * k < n; ++k) bias += 1.0 / (2 * k + 1) - 1.0 / (2 * k);
    return bias;
}

// The first `count` runs, shared out as asked.
template <class T>
void sum_shared_runs(const SegmentPlan<T>& plan, const Runs<T>& runs, Index count,
                     SharedPart shared, Arena scratch) {
    if (shared != SharedPart::runs) {
        const Threads threads = shared == SharedPart::transforms ? Threads::all : Threads::one;
        return plan.sum_runs(runs, 0, count, scratch, threads);
    }
    const bool strided = runs.x.stride != 1 || runs.y.stride != 1;
    const Index grain = plan.in_lanes ? plan.kBatch : strided ? runs.x.count : 1;
    parallel_with_scratch({count, grain, runs.repeats * plan.nanoseconds(),
                           plan.scratch_vectors(runs.x.count, strided)},
                          [&](Index begin, Index end, Arena own) {
                              plan.sum_runs(runs, begin, end, own, Threads::one);
                          });
}

// Whole blocks are the best tasks for threads, if there are enough and Ctrl-C need not wait on one.
template <class T>
SharedPart what_to_share(const SegmentPlan<T>& plan, Index blocks, Index block_rows, Index segments,
                         Index runs) {
    if (plan.worth_sharing(blocks * runs)) return SharedPart::transforms;
    const double block_nanoseconds = block_rows * segments * plan.nanoseconds();
    const bool enough = blocks >= 4 * thread_count() || blocks % thread_count() == 0;
    const bool divisible = block_rows * runs > (plan.in_lanes ? plan.kBatch : 1) && runs > 1;
    const bool brief = block_nanoseconds < (enough ? 50e6 : 100e3);
    return divisible && !brief ? SharedPart::runs : SharedPart::nothing;
}

// Calls body(first, end, arena) for each block of rows.
template <class Body>
void for_each_block(SharedPart shared, const Workload& rows, Body&& body) {
    const auto blocks = [&](Index begin, Index end, Arena scratch) {
        for (Index first = begin; first < end; first += rows.grain) {
            body(first, std::min(first + rows.grain, end), scratch);
            if (shared != SharedPart::nothing) check_interrupt();
        }
    };
    if (shared == SharedPart::nothing) return parallel_with_scratch(rows, std::ref(blocks));
    LargeScratch scratch(rows.scratch_vectors);
    const FlushSubnormals flush;
    blocks(0, rows.count, scratch.arena());
}

// The averages of signals of one length and layout, a block of rows at a time.
template <class T>
class Averager {
  public:
    Averager(const WelchPlan<T>& plan, Index length, Index rows, bool strided)
        : plan_(plan),
          segments_(plan.segments),
          count_(segments_.count(length)),
          pitch_(round_up(segments_.width(), kBatch)),
          strided_(strided) {
        // A median keeps all of a block's spectra.
        const bool alone = plan.median && count_ >= 2 * kBatch && !(strided && rows >= 2 * kBatch);
        block_rows_ = alone ? 1 : std::clamp<Index>(rows, 1, segments_.grain(strided));
    }

    Index block_rows() const { return block_rows_; }

    SharedPart share_among_threads(Index rows) {
        const Index runs = plan_.median ? count_ : ceil_div(count_, kSegmentsInRun);
        shared_ = what_to_share(segments_, ceil_div(rows, block_rows_), block_rows_, count_, runs);
        return shared_;
    }

    Index scratch_vectors() const {
        const Index of_runs =
            shared_ == SharedPart::runs ? 0 : segments_.scratch_vectors(block_rows_, strided_);
        if (plan_.median) return block_vectors(count_) + std::max(of_runs, sort_capacity(count_));
        if (count_ <= kSegmentsInRun) return of_runs + (plan_.bands.empty() ? 0 : block_vectors(1));
        return Arena::vectors(block_rows_ * pitch_) + block_vectors(runs_at_once()) + of_runs;
    }

    void average(const RowGroup<const T>& x, const RowGroup<const T>& y, T* out,
                 Arena scratch) const {
        if (plan_.median) return take_median(x, y, out, scratch);
        if (count_ > kSegmentsInRun) return add_runs(x, y, out, scratch);
        const bool direct = plan_.bands.empty();
        T* const sums = direct ? out : scratch.take<T>(x.count * pitch_);
        const Index pitch = direct ? plan_.width() : pitch_;
        sum_shared_runs(segments_, {x, y, 0, count_, sums, pitch, 0}, x.count, shared_, scratch);
        if (!direct || count_ > 1) finish(sums, x.count, pitch, 1.0 / count_, out);
    }

  private:
    static constexpr Index kBatch = SegmentPlan<T>::kBatch;

    Index block_vectors(Index runs) const { return Arena::vectors<T>(runs * block_rows_ * pitch_); }

    // Of each row: enough to fill the lanes, or to keep the threads busy.
    Index runs_at_once() const {
        const Index grain = segments_.in_lanes ? kBatch : 1;
        const Index for_threads = std::max(8 * threads_ * grain, (1 << 16) / pitch_);
        const Index whole_vectors = grain / std::gcd(grain, block_rows_);
        const Index wanted = shared_ == SharedPart::runs ? ceil_div(for_threads, block_rows_) : 1;
        return std::min(round_up(wanted, whole_vectors), count_ / kSegmentsInRun);
    }

    void add_runs(const RowGroup<const T>& x, const RowGroup<const T>& y, T* out,
                  Arena scratch) const {
        const Index at_once = runs_at_once(), width = segments_.width();
        double* const totals = scratch.take(x.count * pitch_);
        T* const sums = scratch.take<T>(at_once * x.count * pitch_);
        std::fill_n(totals, x.count * pitch_, 0.0);
        for (Index done = 0; done < count_;) {
            const Index repeats = std::min(kSegmentsInRun, count_ - done);
            const Index runs = std::min(at_once, (count_ - done) / repeats);
            sum_shared_runs(segments_, {x, y, done, repeats, sums, pitch_, x.count * pitch_},
                            runs * x.count, shared_, scratch);
            for (Index i = 0; i < runs * x.count; ++i) {
                double* const total = totals + i % x.count * pitch_;
                for (Index k = 0; k < width; ++k) total[k] += sums[i * pitch_ + k];
            }
            done += runs * repeats;
            if (shared_ != SharedPart::nothing) check_interrupt();
        }
        finish(totals, x.count, pitch_, 1.0 / count_, out);
    }

    void take_median(const RowGroup<const T>& x, const RowGroup<const T>& y, T* out,
                     Arena scratch) const {
        const Index row_pitch = count_ * pitch_;
        T* const spectra = scratch.take<T>(x.count * row_pitch);
        sum_shared_runs(segments_, {x, y, 0, 1, spectra, row_pitch, pitch_}, x.count * count_,
                        shared_, scratch);
        const Workload groups{pitch_ / kBatch, 1, 30.0 * count_, sort_capacity(count_)};
        const Threads threads = shared_ == SharedPart::nothing ? Threads::one : Threads::all;
        for (Index row = 0; row < x.count; ++row) {
            share_work(threads, groups, scratch, [&](Index begin, Index end, Arena own) {
                simd::kernel<MedianSpectrumKernel, T>()(spectra + row * row_pitch, count_, pitch_,
                                                        begin, end,
                                                        own.borrow(groups.scratch_vectors));
            });
        }
        finish(spectra, x.count, row_pitch, 1 / median_bias(count_), out);
    }

    template <class Sum>
    void finish(const Sum* sums, Index rows, Index pitch, double scale, T* out) const {
        const Index width = plan_.width();
        for (; rows > 0; --rows, sums += pitch, out += width) {
            if (plan_.bands.empty()) {
                for (Index k = 0; k < width; ++k) out[k] = T(sums[k] * Sum(scale));
                continue;
            }
            for (Index i = 0; i < width; ++i) {
                const auto [first, end] = plan_.bands[i];
                out[i] = T(std::accumulate(sums + first, sums + end, 0.0) * scale);
            }
        }
    }

    const WelchPlan<T>& plan_;
    const SegmentPlan<T>& segments_;
    Index count_, pitch_;
    bool strided_;
    Index block_rows_;
    Index threads_ = thread_count();
    SharedPart shared_ = SharedPart::nothing;
};

// A live step's scratch must suit any rows.
template <class T>
Averager<T> live_averager(const WelchPlan<T>& plan, Index length) {
    return {plan, length, SegmentPlan<T>::kBatch, true};
}

}  // namespace

template <class T>
WelchPlan<T>::WelchPlan(const std::vector<double>& taper, const SegmentSpec& spec, bool median,
                        std::vector<Band> bands)
    : segments(taper, spec), median(median), bands(std::move(bands)) {
    for (const auto& [first, end] : this->bands) {
        require(first >= 0 && first < end && end <= segments.bins(),
                "a band lies outside the spectrum");
    }
}

template <class T>
Index WelchPlan<T>::scratch_vectors(Index length) const {
    return live_averager(*this, length).scratch_vectors();
}

template <class T>
double WelchPlan<T>::row_nanoseconds(Index length) const {
    return segments.count(length) *
           (segments.nanoseconds() + (median ? 3.0 * segments.width() : 0));
}

template <class T>
void WelchPlan<T>::compute(const Rows<const T>& in, Index begin, Index end, T* out,
                           Arena scratch) const {
    const Averager<T> averager = live_averager(*this, in.length());
    for (Index first = begin; first < end; first += averager.block_rows()) {
        const RowGroup<const T> rows =
            in.group(first, std::min(first + averager.block_rows(), end));
        averager.average(rows, rows, out + (first - begin) * width(), scratch);
    }
}

template <class T>
void welch(const WelchPlan<T>& plan, const Rows<const T>& x, const Rows<const T>& y, T* out) {
    Averager<T> averager(plan, x.length(), x.count(), x.stride() != 1 || y.stride() != 1);
    const SharedPart shared = averager.share_among_threads(x.count());
    const Workload rows{x.count(), averager.block_rows(), plan.row_nanoseconds(x.length()),
                        averager.scratch_vectors()};
    for_each_block(shared, rows, [&](Index first, Index end, Arena scratch) {
        averager.average(x.group(first, end), y.group(first, end), out + first * plan.width(),
                         scratch);
    });
}

template <class T>
void spectrogram(const SegmentPlan<T>& plan, const Rows<const T>& x, T* out) {
    const Index count = plan.count(x.length()), row_pitch = count * plan.width();
    const bool strided = x.stride() != 1;
    const Index block_rows = std::clamp<Index>(x.count(), 1, plan.grain(strided));
    const SharedPart shared =
        what_to_share(plan, ceil_div(x.count(), block_rows), block_rows, count, count);
    const Workload rows{x.count(), block_rows, count * plan.nanoseconds(),
                        shared == SharedPart::runs ? 0 : plan.scratch_vectors(block_rows, strided)};
    for_each_block(shared, rows, [&](Index first, Index end, Arena scratch) {
        const RowGroup<const T> group = x.group(first, end);
        const Runs<T> runs{group, group, 0, 1, out + first * row_pitch, row_pitch, plan.width()};
        sum_shared_runs(plan, runs, group.count * count, shared, scratch);
    });
}

template struct WelchPlan<float>;
template struct WelchPlan<double>;
template void welch(const WelchPlan<float>&, const Rows<const float>&, const Rows<const float>&,
                    float*);
template void welch(const WelchPlan<double>&, const Rows<const double>&, const Rows<const double>&,
                    double*);
template void spectrogram(const SegmentPlan<float>&, const Rows<const float>&, float*);
template void spectrogram(const SegmentPlan<double>&, const Rows<const double>&, double*);

}  // namespace ranvier
