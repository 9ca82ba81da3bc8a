#include "linalg/gram.hpp"

#include "core/parallel.hpp"

namespace ranvier {
namespace {

// So many rows of a tile stay in the second-level cache while all the later rows pass by.
constexpr Index kGramColumns = 64;

// Few rows are shared among threads by time, in segments that each have sums of their own.
constexpr Index kMostRowsForSegments = 256, kLeastSegment = 1024, kMostSegments = 32;

constexpr double kNanosecondsBetweenChecks = 2e7;

}  // namespace

void Products::load(const Signals& stretch, Index first, Index end, const GramTile& tile,
                    const GramSums& sums) const {
    const auto load_tile =
        shape.single ? simd::kernel<LoadTileKernel, float>() : simd::kernel<LoadTileKernel>();
    load_tile(stretch, first, end, tile, centered_ ? &sums : nullptr);
}

void Products::add(const GramTile& tile, Index first, Index end, const GramSums& sums) const {
    const auto multiply =
        shape.single ? simd::kernel<TileProductKernel, float>() : simd::kernel<TileProductKernel>();
    multiply(tile, tile, first, end, sums.triangle(), nullptr);
}

Index GramPlan::tile_vectors() const {
    const Index bytes = std::min(length_ * element_bytes(), GramTile::kMostBytes);
    return shape_.planes * rows_ * GramTile::row_vectors(bytes);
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
                           Arena scratch, bool threaded) const {
    const Index rows = signals.count, n = signals.length;
    const Index tiles = ceil_div(n * element_bytes(), GramTile::kMostBytes);
    const Index samples = tiles == 1 ? n : round_up(ceil_div(n, tiles), 2 * kMaxDoubleLanes);
    GramTile tile{scratch.borrow<char>(tile_vectors()), rows, 0,
                  GramTile::row_vectors(samples * element_bytes()) * kMaxVectorBytes};
    const auto add_columns = [&](Index first, Index end) {
        for (; first < end; first += kGramColumns)
            terms.add(tile, first, std::min(first + kGramColumns, end), sums);
    };
    sums.clear();
    double unchecked = 0;
    for (Index begin = 0; begin < n; begin += samples) {
        tile.length = std::min(samples, n - begin);
        const Signals stretch = signals.slice(begin, tile.length);
        const auto load = [&](Index first, Index end) {
            terms.load(stretch, first, end, tile, sums);
        };
        if (threaded) {
            const double cost = nanoseconds(rows, tile.length);
            parallel_for(rows, kGroupRows, nanoseconds(1, tile.length), load);
            parallel_for(rows, kGramColumns, cost / rows, add_columns);
            unchecked += cost;
            if (unchecked > kNanosecondsBetweenChecks) {
                check_interrupt();
                unchecked = 0;
            }
        } else {
            load(0, rows);
            add_columns(0, rows);
        }
        sums.samples() += double(tile.length);
    }
}

void GramPlan::compute(const GramTerms& terms, const Signals& signals, const GramSums& sums,
                       Arena scratch, bool threaded) const {
    const Index count = segments(signals.length);
    if (count == 1) return sum_segment(terms, signals, sums, scratch, threaded);

    const auto merge = simd::kernel<MergeSumsKernel>();
    const auto segment = [&](Index i) {
        const Index begin = signals.length * i / count, end = signals.length * (i + 1) / count;
        return signals.slice(begin, end - begin);
    };
    const double cost = nanoseconds(signals.count, signals.length / count);
    // A segment that would keep an interrupt waiting is shared by columns instead.
    const bool lengthy = threaded && cost > 10 * kNanosecondsBetweenChecks;
    if (!threaded || lengthy || (thread_count() == 1 && count * cost < kNanosecondsBetweenChecks)) {
        const GramSums part = GramSums::take(scratch, sums.rows, sums.parts);
        for (Index i = 0; i < count; ++i) {
            sum_segment(terms, segment(i), i == 0 ? sums : part, scratch, lengthy);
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
            sum_segment(terms, segment(i), part(i), tile.arena(), false);
    });
    for (Index i = 1; i < count; ++i) merge(sums, part(i), sums, scratch);
}

}  // namespace ranvier
