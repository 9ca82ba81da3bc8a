#include "connectivity/pair_by_pair.hpp"

#include "core/require.hpp"

namespace ranvier {

PairByPairPlan::PairByPairPlan(const MeasureSpec& spec, Index channels, Index length, bool single)
    : layout_(spec, channels, length), single_(single), width_(channels * channels) {
    const bool symmetric = spec.is(MeasureSpec::kSymmetric),
               diagonal = !spec.is(MeasureSpec::kUnbounded);
    const Measure* measure = (measures_[length] = spec.for_length(length, single)).get();
    tasks_.reserve(symmetric ? channels * (channels + 1) / 2 : width_);
    for (Index i = 0; i < channels; ++i) {
        for (Index j = symmetric ? i : 0; j < channels; ++j) {
            const Index place = i * channels + j, mirror = symmetric ? j * channels + i : place;
            if (i != j || diagonal)
                tasks_.push_back({{i, j, 0, 0, length}, measure, place, mirror});
        }
    }
    finish();
}

PairByPairPlan::PairByPairPlan(const MeasureSpec& spec, Index channels, Index length, bool single,
                               const std::vector<Comparison>& comparisons)
    : layout_(spec, channels, length), single_(single), width_(comparisons.size()) {
    for (Index i = 0; i < width_; ++i) add(spec, comparisons[i], i);
    finish();
}

void PairByPairPlan::add(const MeasureSpec& spec, const Comparison& c, Index place) {
    const Index n = layout_.length;
    require(std::min(c.first, c.second) >= 0 && std::max(c.first, c.second) < layout_.channels,
            "the pair (", c.first, ", ", c.second, ") is not among ", layout_.channels,
            " channels");
    const bool inside = c.width >= 0 && c.width <= n && c.onset >= 0 && c.onset <= n - c.width &&
                        c.lag >= -c.onset && c.lag <= n - c.width - c.onset;
    require(inside, "the timing of the pair (", c.first, ", ", c.second, "), with onset ", c.onset,
            ", lag ", c.lag, " and width ", c.width, " samples, runs off a signal of ", n);
    MeasurePointer& measure = measures_[c.width];
    if (!measure) measure = spec.for_length(c.width, single_);
    if (c.first == c.second && spec.is(MeasureSpec::kUnbounded)) return;
    tasks_.push_back({c, measure.get(), place, place});
}

void PairByPairPlan::finish() {
    const auto whole = [&](const Task& task) { return task.width == layout_.length; };
    const bool share = std::all_of(tasks_.begin(), tasks_.end(), whole);
    slot_of_.assign(layout_.channels, -1);
    for (const Task& task : tasks_) {
        const Measure::Costs& costs = task.measure->costs;
        slot_doubles_ = std::max(slot_doubles_, costs.prepared_doubles);
        worker_vectors_ = std::max(worker_vectors_, costs.scratch_vectors);
        pair_nanoseconds_ += costs.pair_nanoseconds + (share ? 0 : 2 * costs.prepare_nanoseconds);
        for (const Index channel : {task.first, task.second}) {
            if (!share || slot_of_[channel] >= 0) continue;
            slot_of_[channel] = shared_.size();
            shared_.push_back(channel);
            prepare_nanoseconds_ += costs.prepare_nanoseconds;
        }
    }
    worker_vectors_ = std::max(worker_vectors_ + (share ? 0 : 2 * Arena::vectors(slot_doubles_)),
                               layout_.scratch_vectors());
}

template <class T>
void PairByPairPlan::compare(Index begin, Index end, const double* trial, const double* shared,
                             T* out, Arena scratch) const {
    // Windows that are not shared are prepared here, a pair at a time.
    const bool own = shared_.empty();
    double* const own_first = scratch.take(own ? slot_doubles_ : 0);
    double* const own_second = scratch.take(own ? slot_doubles_ : 0);
    const Index batch = own ? 1 : Measure::kBatch;
    for (Index first = begin; first < end; first += batch) {
        const Task* const tasks = &tasks_[first];
        const Index count = std::min(batch, end - first);
        if (own) {
            tasks->measure->prepare(layout_.window(trial, tasks->first, tasks->onset), own_first,
                                    scratch);
            tasks->measure->prepare(layout_.window(trial, tasks->second, tasks->onset + tasks->lag),
                                    own_second, scratch);
        }
        const double *a[Measure::kBatch], *b[Measure::kBatch];
        for (Index i = 0; i < Measure::kBatch; ++i) {
            const Task& task = tasks[std::min(i, count - 1)];
            a[i] = own ? own_first : shared + slot_of_[task.first] * slot_doubles_;
            b[i] = own ? own_second : shared + slot_of_[task.second] * slot_doubles_;
        }
        double values[Measure::kBatch];
        tasks->measure->compare(a, b, count, values, scratch);
        for (Index i = 0; i < count; ++i) out[tasks[i].place] = T(values[i]);
    }
}

template <class T, class Out>
void PairByPairPlan::compute(const Epoch<T>& epoch, Out* out, Arena scratch,
                             Threads threads) const {
    double* const trial = scratch.take(layout_.doubles());
    double* const shared = scratch.take(shared_doubles());
    const auto for_ranges = [&](Index count, Index grain, double nanoseconds, auto&& body) {
        const Workload work{count, grain, nanoseconds / std::max<Index>(count, 1), worker_vectors_};
        share_work(threads, work, scratch, body);
    };
    layout_.load(epoch, trial, scratch);
    std::fill_n(out, width_, Out(0));
    for_ranges(shared_.size(), 1, prepare_nanoseconds_, [&](Index begin, Index end, Arena spare) {
        for (Index i = begin; i < end; ++i) {
            tasks_[0].measure->prepare(layout_.window(trial, shared_[i], 0),
                                       shared + i * slot_doubles_, spare);
        }
    });
    for_ranges(tasks_.size(), Measure::kBatch, pair_nanoseconds_,
               [&](Index begin, Index end, Arena spare) {
                   compare(begin, end, trial, shared, out, spare);
               });
    // Only now: a column's cache lines would pass between the threads with every pair.
    for (const Task& task : tasks_) out[task.mirror] = out[task.place];
}

template void PairByPairPlan::compute(const Epoch<float>&, float*, Arena, Threads) const;
template void PairByPairPlan::compute(const Epoch<double>&, float*, Arena, Threads) const;
template void PairByPairPlan::compute(const Epoch<double>&, double*, Arena, Threads) const;

}  // namespace ranvier
