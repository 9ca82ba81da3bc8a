#include "connectivity/product_search.hpp"

#include <limits>

#include "connectivity/pivots.hpp"
#include "core/require.hpp"
#include "core/sharing.hpp"

namespace ranvier {
namespace {

// A piece of work is one cell, for every first channel and a block of so many second ones.
constexpr Index kBlockChannels = 96;
// A block's windows are prepared a few trials at a time, so as to stay in the second-level cache.
constexpr Index kBlockDoubles = 1 << 14;

// Of one term of a matrix product.
constexpr double kProductNanoseconds = 0.05;

// The best so far of every pair. Threads may offer cells in any order.
class BestCells {
  public:
    BestCells(Index channels, Index* cells, double* values)
        : channels_(channels),
          cells_(cells),
          values_(values),
          locks_(ceil_div(channels, kBlockChannels)) {
        std::fill_n(cells, channels * channels, 0);
        std::fill_n(values, channels * channels, -std::numeric_limits<double>::infinity());
    }

    // `sums` are over so many `trials`, and have a column for each channel of the block.
    void offer(Index block, Index cell, const Matrix& sums, Index trials) {
        const std::lock_guard<std::mutex> lock(locks_[block]);
        for (Index first = 0; first < channels_; ++first) {
            const Index start = first * channels_ + block * kBlockChannels;
            keep_better(sums[first], sums.columns, 1.0 / trials, cell, cells_ + start,
                        values_ + start);
        }
    }

  private:
    static void keep_better(const double* sums, Index count, double scale, Index cell, Index* cells,
                            double* values) {
        for (Index j = 0; j < count; ++j) {
            const double mean = std::clamp(sums[j] * scale, -1.0, 1.0), best = values[j];
            if (mean == best) cells[j] = std::min(cells[j], cell);
            const Index taken = -Index(mean > best);  // a branch here could not be predicted
            cells[j] = (cell & taken) | (cells[j] & ~taken);
            values[j] = std::max(mean, best);
        }
    }

    Index channels_;
    Index* cells_;
    double* values_;
    std::vector<std::mutex> locks_;
};

// The products of one span's windows with those at any lag.
class SpanProducts {
  public:
    // `memory` has room for every prepared window.
    SpanProducts(const Trials& trials, const Measure& measure, Index onset, double* memory)
        : trials_(trials),
          measure_(measure),
          onset_(onset),
          slot_(measure.costs.prepared_doubles),
          block_(std::min(kBlockChannels, trials.channels())),
          trials_at_once_(std::clamp<Index>(kBlockDoubles / (block_ * slot_), 1, trials.count())),
          firsts_{memory, trials.channels(), trials.count() * slot_} {
        const Workload work{trials.channels(), 1,
                            trials.count() * measure.costs.prepare_nanoseconds,
                            measure.costs.scratch_vectors};
        parallel_with_scratch(work, [&](Index begin, Index end, Arena scratch) {
            prepare(begin, 0, onset, firsts_.part(begin, 0, end - begin, firsts_.columns), scratch);
        });
    }

    double block_nanoseconds() const {
        const double products = kProductNanoseconds * trials_.channels() * slot_;
        return block_ * trials_.count() * (measure_.costs.prepare_nanoseconds + products);
    }

    Index scratch_vectors() const {
        const Index terms = trials_at_once_ * slot_;
        return Matrix::vectors(trials_.channels(), block_) +
               Matrix::staggered_vectors(block_, terms) + Matrix::vectors(terms, block_) +
               measure_.costs.scratch_vectors;
    }

    // The measure's sums over the trials, which lie in `scratch`.
    Matrix sums(Index block, Index lag, Arena scratch) const {
        const Index channel = block * kBlockChannels;
        const Index count = std::min(block_, trials_.channels() - channel);
        const Matrix sums = Matrix::take(scratch, trials_.channels(), count);
        for (Index trial = 0; trial < trials_.count(); trial += trials_at_once_) {
            const Index terms = std::min(trials_at_once_, trials_.count() - trial) * slot_;
            Arena spare = scratch;
            const Matrix rows = Matrix::take_staggered(spare, count, terms);
            const Matrix columns = Matrix::take(spare, terms, count);
            prepare(channel, trial, onset_ + lag, rows, spare);
            simd::kernel<TransposeMatrixKernel>()(rows, columns);
            const Factor left = Factor::of(firsts_).from(0, trial * slot_);
            simd::kernel<DenseProductKernel>()({left, columns, sums, trial > 0});
        }
        return sums;
    }

  private:
    // Fills `rows` with the channels from `channel` on, each with its trials from `trial` on.
    void prepare(Index channel, Index trial, Index start, const Matrix& rows, Arena scratch) const {
        for (Index k = 0; k < rows.columns / slot_; ++k) {
            for (Index i = 0; i < rows.rows; ++i) {
                const Window window = trials_.window(trial + k, channel + i, start);
                measure_.prepare(window, rows[i] + k * slot_, scratch);
            }
        }
    }

    const Trials& trials_;
    const Measure& measure_;
    Index onset_, slot_, block_, trials_at_once_;
    Matrix firsts_;
};

bool products_are_quicker(const Trials& trials, const Grid& grid,
                          const std::vector<SharedPivot>& pivots) {
    // Both are in nanoseconds for one lag and one second channel.
    const double channels = trials.channels(), spans = grid.spans.size();
    double samples = 0, steps = 0;
    for (const Span& span : grid.spans) samples += span.width + kMaxDoubleLanes;
    for (const SharedPivot& shared : pivots) steps += shared.steps();
    const double products =
        trials.count() * (samples * (0.8 + kProductNanoseconds * channels) + 20 * spans);
    const double lanes = round_up(trials.count(), 2 * kMaxDoubleLanes);
    const double sums = (channels + 2) * (lanes * (0.15 * steps + 0.4 * spans) + 30 + 3 * spans);
    return products < sums;
}

void scan_by_products(const Trials& trials, const Grid& grid,
                      const std::map<Index, MeasurePointer>& measures, Index* cells, double* values,
                      Progress& progress) {
    const Index channels = trials.channels(), lags = grid.lags.size();
    const Index blocks = ceil_div(channels, kBlockChannels);
    BestCells best(channels, cells, values);

    double samples = 0;
    for (const Span& span : grid.spans) samples += span.width;
    progress.expect(samples * lags * blocks);

    const Index widest = measures.rbegin()->second->costs.prepared_doubles;
    LargeScratch memory(Matrix::vectors(channels, trials.count() * widest));
    for (Index s = 0; s < Index(grid.spans.size()); ++s) {
        const Span& span = grid.spans[s];
        const SpanProducts products(trials, *measures.at(span.width), span.onset, memory.doubles());
        const Workload work{lags * blocks, 1, products.block_nanoseconds(),
                            products.scratch_vectors()};
        parallel_with_scratch(work, [&](Index begin, Index end, Arena scratch) {
            for (Index item = begin; item < end; ++item) {
                const Index lag = item / blocks, block = item % blocks;
                progress.add(span.width);
                if (!trials.fits(span, grid.lags[lag])) continue;
                best.offer(block, s * lags + lag, products.sums(block, grid.lags[lag], scratch),
                           trials.count());
            }
        });
    }
}

void scan_by_sums(const Trials& trials, const Grid& grid, const std::vector<SharedPivot>& pivots,
                  Index* cells, double* values, Progress& progress) {
    const Index channels = trials.channels(), count = channels * channels;
    std::vector<ChannelPair> pairs(count);
    for (Index i = 0; i < count; ++i) pairs[i] = {i / channels, i % channels};
    Leaders leaders(count, 1);
    simd::kernel<RunningSumsKernel>()(trials, pairs, grid, pivots, leaders, progress);
    for (Index i = 0; i < count; ++i) {
        const Leaders::Entry& best = *leaders.ranked(i);
        cells[i] = best.cell;
        values[i] = best.value;
    }
}

}  // namespace

ScanMethod scan_inner_products(const Trials& trials, const Grid& grid, Index* cells, double* values,
                               Progress& progress) {
    require(trials.spec.is(MeasureSpec::kInnerProduct), "the measure is not an inner product");
    require(!grid.spans.empty() && !grid.lags.empty(), "there are no timings to try");
    check_grid(trials, grid);
    const std::map<Index, MeasurePointer> measures = measures_by_width(trials.spec, grid);
    if (trials.spec.running_sums() != RunningSums::none) {
        const std::vector<SharedPivot> pivots = group_by_pivot(grid.spans);
        if (!products_are_quicker(trials, grid, pivots)) {
            scan_by_sums(trials, grid, pivots, cells, values, progress);
            return ScanMethod::running_sums;
        }
    }
    scan_by_products(trials, grid, measures, cells, values, progress);
    return ScanMethod::products;
}

}  // namespace ranvier
