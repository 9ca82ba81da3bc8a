#include "decoders/evidence.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/require.hpp"

namespace ranvier {
namespace {

// What the training is worth beside the letter's own flashes, in flashes.
constexpr double kOffsetPrior = 1, kNoisePrior = 20;
constexpr double kNoisePriorOfMeans = 3;  // in codes
// The standard deviation of a letter's separation, as a share of the training's.
constexpr double kSeparationDoubt = 0.3;
constexpr double kIdleOdds = 0.5;

// The logarithm of the normal distribution function over its density, less a constant.
double log_mills_ratio(double x) {
    x = std::max(x, -30.0);  // below which erfc underflows, and no symbol is in the running
    return x * x / 2 + std::log(std::erfc(-x * std::sqrt(0.5)));
}

// The log of the mean of exp(d * excess - d * d * variance / 2), over separations d above 0.
double log_bayes_factor(double excess, double variance, double separation) {
    const double deviation = kSeparationDoubt * separation;
    const double narrowing = std::sqrt(1 + variance * deviation * deviation);
    const double before = 1 / kSeparationDoubt, after = (before + excess * deviation) / narrowing;
    return log_mills_ratio(after) - log_mills_ratio(before) - std::log(narrowing);
}

}  // namespace

Evidence::Evidence(SpellerLayout layout, Index symbols, double separation)
    : layout_(std::move(layout)), separation_(separation) {
    require(codes() >= 1 && codes() <= 4096 && symbols >= 2 && symbols <= 4096,
            "a speller has 2 to 4096 symbols, and up to 4096 codes");
    for (const auto& lit : layout_) {
        for (const Index s : lit) require(s >= 0 && s < symbols, "a symbol is not there");
    }
    require(separation == 0 || (separation > 1e-30 && separation < 1e30),
            "the separation of the scores is out of range");
    sums_.resize(codes());
    counts_.resize(codes());
    of_symbols_.resize(symbols);
    lit_.resize(symbols);
}

void Evidence::clear() {
    std::fill(sums_.begin(), sums_.end(), 0.0);
    std::fill(counts_.begin(), counts_.end(), 0);
    squares_ = 0;
    of_means_ = false;
}

void Evidence::add(Index code, double ratio) {
    ++counts_[code];
    sums_[code] += ratio;
    const double above_others = ratio + separation_ * separation_ / 2;
    squares_ += above_others * above_others;
}

void Evidence::add_to_mean(Index code, double ratio) {
    sums_[code] = ++counts_[code] * ratio;
    of_means_ = true;
}

double Evidence::idle_weight() const {
    return separation_ == 0 ? 1 : kIdleOdds * of_symbols_.size();
}

const std::vector<double>& Evidence::of_symbols() {
    std::fill(of_symbols_.begin(), of_symbols_.end(), 0.0);
    std::fill(lit_.begin(), lit_.end(), 0.0);
    for (Index code = 0; code < codes(); ++code) {
        for (const Index symbol : layout_[code]) {
            of_symbols_[symbol] += sums_[code];
            lit_[symbol] += counts_[code];
        }
    }
    if (separation_ > 0) allow_for_today();
    return of_symbols_;
}

// Scores are here in the training's standard deviations above its flashes of no target.
void Evidence::allow_for_today() {
    const auto score_sum = [&](double ratios, double n) {
        return ratios / separation_ + n * separation_ / 2;
    };
    const double n = std::accumulate(counts_.begin(), counts_.end(), 0.0);
    const double total = score_sum(std::accumulate(sums_.begin(), sums_.end(), 0.0), n);
    const double offset = total / (n + kOffsetPrior);
    const auto variance_of = [&](double lit) { return lit * (1 - lit / (n + kOffsetPrior)); };

    double explained = 0;  // of the squares, by the symbol that explains most
    for (std::size_t s = 0; s < of_symbols_.size(); ++s) {
        const double excess = score_sum(of_symbols_[s], lit_[s]) - lit_[s] * offset;
        if (excess > 0) explained = std::max(explained, excess * excess / variance_of(lit_[s]));
        of_symbols_[s] = excess;
    }

    // Where only each code's mean is scored, the noise shows in how those differ.
    double squares = squares_ / (separation_ * separation_), values = n, prior = kNoisePrior;
    if (of_means_) {
        values = 0;
        prior = kNoisePriorOfMeans;
        for (Index code = 0; code < codes(); ++code) {
            if (counts_[code] == 0) continue;
            squares += std::pow(score_sum(sums_[code], counts_[code]), 2) / counts_[code];
            ++values;
        }
    }
    const double left = squares - total * offset - explained;
    const double noise = std::sqrt(std::max((prior + left) / (prior + values - 2), 1.0));
    for (std::size_t s = 0; s < of_symbols_.size(); ++s) {
        of_symbols_[s] =
            log_bayes_factor(of_symbols_[s] / noise, variance_of(lit_[s]), separation_ / noise);
    }
}

}  // namespace ranvier
