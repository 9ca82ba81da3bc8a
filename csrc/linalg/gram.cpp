#include "linalg/gram.hpp"

#include "core/parallel.hpp"

namespace ranvier {
namespace {

// So many rows of a tile stay in the second-level cache while all the later rows pass by.
constexpr Index kGramColumns = 64;

// Few rows are shared among threads by time, in segments that each have sums of their own.
constexpr Index kMostRowsForSegments = 256, kLeastSegment = 1024, kMostSegments = 32;

// A quicker tile does not pay for its passage to another core's cache.
constexpr double kLeastNanosecondsToShare = 2e5;
constexpr double kNanosecondsBetweenChecks = 2e7;

// Threads need several ranges of columns each, to finish together.
Index columns_together(Index rows) {
    if (thread_count() == 1) return kGramColumns;
    return std::min(round_up(ceil_div(rows, 8), kMaxDoubleLanes), kGramColumns);
}

// After the last stretch of an epoch, the next epoch most often follows in memory.
void expect_after(const Signals& signals, Index end, GramTile& tile) {
    const Index bytes = signals.single ? sizeof(float) : sizeof(double);
    const bool channels_last = signals.step == 1 && signals.stride == signals.count;
    if (signals.stride != 1 && !channels_last) return;
    const Index skipped = end == signals.step || channels_last ? end * signals.count : end;
    tile.upcoming = std::uintptr_t(signals.data) + skipped * bytes;
    tile.upcoming_step = (channels_last ? tile.length : signals.step) * bytes;
}

}  // namespace

void CenteredProducts::load(const Signals& stretch, Index first, Index end, const GramTile& tile,
                            const GramSums& sums) const {
    const float peak = kernel_in<LoadTileKernel>(shape.single)(stretch, first, end, tile, &sums);
    for (float known = peak_; peak > known && !peak_.compare_exchange_weak(known, peak);) {
    }
}

void CenteredProducts::add(const GramTile& tile, Index first, Index end,
                           const GramSums& sums) const {
    kernel_in<TileProductKernel>(shape.single)(tile, tile, 1, first, end, sums.triangle());
}

Index GramPlan::tile_vectors() const {
    const Index samples = std::min(length_, GramTile::kMostBytes / element_bytes());
    return GramTile::vectors(shape_.planes * rows_, samples, element_bytes());
}

Index GramPlan::scratch_vectors() const {
    return tile_vectors() + (segments(length_) > 1 ? GramSums::vectors(rows_, shape_.parts) : 0);
}

double GramPlan::nanoseconds(Index rows, Index length) const {
    const double per_row = (length + 40.0) * 0.3 * shape_.planes;
    const double per_pair = length * shape_.pair_nanoseconds + 1.5 * shape_.parts;
    return 50 + rows * (per_row + (rows + 1) / 2.0 * per_pair);
}

Index GramPlan::segments(Index length) const {
    if (rows_ > kMostRowsForSegments) return 1;
    Index count = 1;
    while (count < kMostSegments && length >= 2 * count * kLeastSegment) count *= 2;
    return count;
}

void GramPlan::sum_segment(const GramTerms& terms, const Signals& signals, const GramSums& sums,
                           Arena scratch, Threads threads) const {
    const Index rows = signals.count, n = signals.length;
    const Index tiles = ceil_div(n * element_bytes(), GramTile::kMostBytes);
    const Index samples = tiles == 1 ? n : round_up(ceil_div(n, tiles), 2 * kMaxDoubleLanes);
    GramTile tile =
        GramTile::take(scratch, shape_.planes * rows, samples, element_bytes()).some(0, rows);
    const auto add_columns = [&](Index first, Index end) {
        for (; first < end; first += kGramColumns)
            terms.add(tile, first, std::min(first + kGramColumns, end), sums);
    };
    sums.clear();
    double unchecked = 0;
    for (Index begin = 0; begin < n; begin += samples) {
        tile.length = std::min(samples, n - begin);
        const Signals stretch = signals.slice(begin, tile.length);
        expect_after(signals, begin + tile.length, tile);
        const auto load = [&](Index first, Index end) {
            terms.load(stretch, first, end, tile, sums);
        };
        const double cost = threads == Threads::all ? nanoseconds(rows, tile.length) : 0;
        if (cost > kLeastNanosecondsToShare) {
            parallel_for(rows, kGroupRows, nanoseconds(1, tile.length), load);
            parallel_for(rows, columns_together(rows), cost / rows, add_columns);
        } else {
            load(0, rows);
            add_columns(0, rows);
        }
        unchecked += cost;
        if (unchecked > kNanosecondsBetweenChecks) {
            check_interrupt();
            unchecked = 0;
        }
        sums.samples() += double(tile.length);
    }
}

void GramPlan::compute(const GramTerms& terms, const Signals& signals, const GramSums& sums,
                       Arena scratch, Threads threads) const {
    const Index count = segments(signals.length);
    if (count == 1) return sum_segment(terms, signals, sums, scratch, threads);

    const auto merge = simd::kernel<MergeSumsKernel>();
    const auto segment = [&](Index i) {
        const Index begin = signals.length * i / count, end = signals.length * (i + 1) / count;
        return signals.slice(begin, end - begin);
    };
    const double cost = nanoseconds(signals.count, signals.length / count);
    // A segment that would keep an interrupt waiting is shared by columns instead.
    const bool shared = threads == Threads::all;
    const bool lengthy = shared && cost > 10 * kNanosecondsBetweenChecks;
    if (!shared || lengthy || (thread_count() == 1 && count * cost < kNanosecondsBetweenChecks)) {
        const GramSums part = GramSums::take(scratch, sums.rows, sums.parts);
        for (Index i = 0; i < count; ++i) {
            sum_segment(terms, segment(i), i == 0 ? sums : part, scratch,
                        lengthy ? Threads::all : Threads::one);
            if (i > 0) merge(sums, part, sums, scratch);
        }
        return;
    }
    const Index doubles = GramSums::doubles(sums.rows, sums.parts);
    Scratch parts(Arena::vectors((count - 1) * doubles));
    const auto part = [&](Index i) {
        return i == 0 ? sums : GramSums{parts.doubles() + (i - 1) * doubles, sums.rows, sums.parts};
    };
    parallel_for(count, 1, cost, [&](Index first, Index end) {
        Scratch tile(tile_vectors());
        for (Index i = first; i < end; ++i)
            sum_segment(terms, segment(i), part(i), tile.arena(), Threads::one);
    });
    for (Index i = 1; i < count; ++i) merge(sums, part(i), sums, scratch);
}

}  // namespace ranvier
