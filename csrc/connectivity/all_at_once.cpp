#include "connectivity/all_at_once.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "filters/guard.hpp"
#include "spatial/epochs.hpp"

namespace ranvier {
namespace {

// Throws if the channel has a sample that a stream would refuse. Its sum of squares, about zero or
// about its mean, nearly always shows that it has none.
void check_channel(const Signals& trial, Index channel, double squares, Index first_row) {
    if (is_good(std::abs(trial.at(channel, 0)) + 4 * std::sqrt(squares))) return;
    for (Index t = 0; t < trial.length; ++t) {
        if (!is_good(trial.at(channel, t))) throw RowNotFinite(first_row + channel);
    }
}

// Whether no product that matters has overflowed or vanished. By Cauchy and Schwarz, the sums of
// squares speak for all the others.
bool fit_in_float(const Signals& signals, const Triangle& sums) {
    constexpr double kLeastMeanSquare = 1e-28, kMostSquares = 1e37;
    for (Index i = 0; i < signals.count; ++i) {
        const double squares = sums[i][i];
        if (!(squares < kMostSquares)) return false;
        if (squares >= kLeastMeanSquare * signals.length) continue;
        for (Index t = 0; t < signals.length; ++t) {
            if (signals.at(i, t) != 0) return false;
        }
    }
    return true;
}

CouplingTerms terms_in_double(Factoring factoring) {
    factoring.single = false;
    return CouplingTerms(factoring);
}

}  // namespace

AllAtOncePlan::AllAtOncePlan(const MeasureSpec& spec, Factoring factoring, Index channels,
                             Index length, std::vector<ChannelPair> pairs)
    : factoring_(std::move(factoring)),
      kernel_width_(spec),
      channels_(channels),
      length_(length),
      gram_(CouplingTerms(factoring_).shape, channels, factoring_.length),
      rows_(channels),
      pairs_(std::move(pairs)) {
    if (factoring_.single && factoring_.multiplies_samples())
        gram_in_double_.emplace(terms_in_double(factoring_).shape, channels, factoring_.length);
    if (pairs_.empty()) return;
    if (factoring_.write) {
        std::vector<bool> used(channels);
        for (const ChannelPair& pair : pairs_) used[pair.first] = used[pair.second] = true;
        std::vector<Index> row_of(channels);
        for (Index c = 0; c < channels; ++c) {
            row_of[c] = chosen_.size();
            if (used[c]) chosen_.push_back(c);
        }
        for (ChannelPair& pair : pairs_) pair = {row_of[pair.first], row_of[pair.second]};
        rows_ = chosen_.size();
    }
    for (ChannelPair& pair : pairs_) {
        if (pair.first < pair.second) std::swap(pair.first, pair.second);
    }
    sparse_ = pairs_nanoseconds() < gram_.nanoseconds(rows_, factoring_.length);
}

double AllAtOncePlan::pairs_nanoseconds() const {
    return pairs_.size() * gram_.nanoseconds(2, factoring_.length);
}

double AllAtOncePlan::trial_nanoseconds() const {
    const double band = sparse_ ? pairs_nanoseconds() : gram_.nanoseconds(rows_, factoring_.length);
    return 0.3 * channels_ * length_ + passes() * rows_ * factoring_.nanoseconds +
           factoring_.bands * band;
}

Index AllAtOncePlan::writer_vectors() const {
    if (!factoring_.write) return 0;
    return GramTile::vectors(factoring_.grain, length_, sample_bytes()) +
           factoring_.scratch_vectors;
}

Index AllAtOncePlan::pair_vectors() const {
    const Index in_double = gram_in_double_ ? gram_in_double_->scratch_vectors() : 0;
    return GramSums::vectors(2, 2) + std::max(gram_.scratch_vectors(), in_double);
}

Index AllAtOncePlan::value_doubles() const {
    if (sparse_) return pairs_.size();
    return factoring_.bands > 1 ? Triangle::doubles(rows_) : 0;
}

Index AllAtOncePlan::scratch_vectors() const {
    const Index factors =
        factoring_.write ? GramTile::vectors(rows_, factor_length(), factor_bytes()) : 0;
    const Index sums = GramSums::vectors(sparse_ ? 0 : rows_, factoring_.is_complex() ? 2 : 1);
    const Index surveying = Arena::vectors(channels_) + kRowScatterVectors;
    return factors + sums + Arena::vectors(value_doubles()) +
           std::max({surveying, writer_vectors(), pair_vectors()});
}

double AllAtOncePlan::survey(const Job& job, Arena scratch) const {
    double* const scatter = scratch.take(channels_);
    const Workload work{channels_, kRowScatterRows, 0.5 * length_, kRowScatterVectors};
    share_work(job.threads, work, scratch, [&](Index begin, Index end, Arena spare) {
        for (Index c = begin; c < end; c += kRowScatterRows) {
            const Signals some = job.trial.rows(c, std::min(kRowScatterRows, end - c));
            simd::kernel<RowScatterKernel>()(some, scatter + c, spare);
        }
    });
    double total = 0;
    for (Index c = 0; c < channels_; ++c) {
        check_channel(job.trial, c, scatter[c], job.first_row);
        total += scatter[c];
    }
    return std::sqrt(total / (double(length_) * channels_));
}

void AllAtOncePlan::write_factors(const Job& job, Index pass, const GramTile& factors,
                                  Arena scratch) const {
    const auto load = kernel_in<LoadTileKernel>(factoring_.single);
    const auto all_good = [&](const GramTile& tile, Index i) {
        return factoring_.single ? simd::kernel<AllGoodKernel, float>()(tile.row<float>(i), length_)
                                 : simd::kernel<AllGoodKernel>()(tile.row<double>(i), length_);
    };
    const Index grain = factoring_.grain;
    const auto write_rows = [&](Index begin, Index end, Arena spare) {
        const GramTile copies = GramTile::take(spare, grain, length_, sample_bytes());
        for (Index first = begin; first < end; first += grain) {
            const Index count = std::min(grain, end - first);
            if (chosen_.empty()) load(job.trial.rows(first, count), 0, count, copies, nullptr);
            for (Index i = 0; i < count; ++i) {
                if (!chosen_.empty()) {
                    load(job.trial.rows(chosen_[first + i], 1), 0, 1, copies.some(i, 1), nullptr);
                } else if (pass == 0 && !all_good(copies, i)) {
                    check_channel(job.trial, first + i, HUGE_VAL, job.first_row);
                }
            }
            factoring_.write(copies.some(0, count), pass, factors.some(first, count), spare);
        }
    };
    share_work(job.threads, {rows_, grain, factoring_.nanoseconds, writer_vectors()}, scratch,
               write_rows);
}

void AllAtOncePlan::sum_terms(const CouplingTerms& terms, const Signals& factors,
                              const GramSums& sums, Arena scratch, Threads threads) const {
    gram_.compute(terms, factors, sums, scratch, threads);
    if (gram_in_double_ && !fit_in_float(factors, sums.triangle()))
        gram_in_double_->compute(terms_in_double(factoring_), factors, sums, scratch, threads);
}

void AllAtOncePlan::read_each_pair(const Job& job, const CouplingTerms& terms,
                                   const Signals& factors, Index band, double* values,
                                   Arena scratch) const {
    const auto read_pairs = [&](Index begin, Index end, Arena spare) {
        double* const memory = spare.take(GramSums::doubles(2, 2));
        alignas(kMaxVectorBytes) double two_rows[2 * kMaxDoubleLanes] = {};
        for (Index i = begin; i < end; ++i) {
            const auto [later, earlier] = pairs_[i];
            const Index rows = later == earlier ? 1 : 2;
            const GramSums sums{memory, rows, terms.shape.parts};
            const Triangle value{two_rows, rows};
            sum_terms(terms, factors.rows(earlier, rows, later - earlier), sums, spare,
                      Threads::one);
            if (band > 0) value[rows - 1][0] = values[i];
            simd::kernel<ReadingKernel>()(factoring_, band, sums, value, spare);
            values[i] = value[rows - 1][0];
        }
    };
    const Workload work{Index(pairs_.size()), 1, gram_.nanoseconds(2, factoring_.length),
                        pair_vectors()};
    share_work(job.threads, work, scratch, read_pairs);
}

double* AllAtOncePlan::measure(const Job& job, Arena scratch) const {
    // Otherwise every channel is checked as it is written, or by its sum of squares.
    const bool surveyed = factoring_.term == PairTerm::gaussian || sparse_ || !chosen_.empty();
    const CouplingTerms terms(factoring_, kernel_width_(surveyed ? survey(job, scratch) : 0));
    const GramSums sums = GramSums::take(scratch, sparse_ ? 0 : rows_, terms.shape.parts);
    double* const values = value_doubles() ? scratch.take(value_doubles()) : sums.triangle().data;

    GramTile stored{};
    Signals factors = job.trial;
    if (factoring_.write) {
        stored = GramTile::take(scratch, rows_, factor_length(), factor_bytes());
        factors = stored.signals(factoring_.stores_floats);
    }
    for (Index band = 0; band < factoring_.bands; ++band) {
        const Index pass = band / factoring_.bands_per_pass,
                    place = band % factoring_.bands_per_pass;
        if (factoring_.write && place == 0) write_factors(job, pass, stored, scratch);
        const Signals in_band = factors.slice(place * factoring_.band_length(), factoring_.length);
        if (job.threads == Threads::all && band > 0) check_interrupt();
        if (sparse_) {
            read_each_pair(job, terms, in_band, band, values, scratch);
            continue;
        }
        sum_terms(terms, in_band, sums, scratch, job.threads);
        for (Index c = 0; !surveyed && !factoring_.write && c < channels_; ++c)
            check_channel(job.trial, c, sums.triangle()[c][c], job.first_row);
        simd::kernel<ReadingKernel>()(factoring_, band, sums, Triangle{values, rows_}, scratch);
    }
    return values;
}

template <class Out>
void AllAtOncePlan::compute(const Signals& trial, Index first_row, Out* out, Arena scratch,
                            Threads threads) const {
    const Triangle values{measure({trial, first_row, threads}, scratch), rows_};
    if (pairs_.empty()) return simd::kernel<UnfoldKernel, Out>()(values, 1, out, channels_);
    for (Index i = 0; i < width(); ++i)
        out[i] = Out(sparse_ ? values.data[i] : values[pairs_[i].first][pairs_[i].second]);
}

template void AllAtOncePlan::compute(const Signals&, Index, float*, Arena, Threads) const;
template void AllAtOncePlan::compute(const Signals&, Index, double*, Arena, Threads) const;

}  // namespace ranvier
