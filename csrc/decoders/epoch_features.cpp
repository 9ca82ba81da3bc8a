#include "decoders/epoch_features.hpp"

#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "decoders/stage.hpp"
#include "filters/fir.hpp"
#include "spatial/log_variance.hpp"

namespace ranvier {
namespace {

using Shared = EpochFeatures::Shared;

void take_logarithms(const double* densities, Index n, double* out) {
    for (Index i = 0; i < n; ++i) out[i] = std::log(std::max(densities[i], kFlatVariance));
}

// A measure keeps tables for each width, so a short list of widths can ask for a great deal.
void check_tables(const MeasureSpec& spec, Index size, const std::vector<Comparison>& comparisons) {
    const std::string& name = spec.name();
    const bool spectral =
        name == "coherence" || name == "imaginary_coherence" || name == "spectral_correlation";
    std::set<Index> widths;
    for (const Comparison& c : comparisons) widths.insert(std::clamp<Index>(c.width, 0, size));
    double doubles = 0;
    for (const Index width : widths) {
        const double segment = spec.real("nperseg", std::min(width / 4.0, 256.0), 0, 1e9);
        doubles += 4.0 * width + (spectral ? segment * std::min(segment, 2048.0) : 0);
    }
    require(doubles <= 1 << 25, "the pairs have ", widths.size(),
            " different widths, whose tables would take over 256 MiB; search a coarser grid");
}

// Calls use(fit, out, scratch) with each channel's model, to write `width` values.
template <class Use>
Shared per_channel_models(Index channels, Index size, ArMethod method, Index order,
                          StageCosts use_costs, Use use) {
    const ArPlan plan(method, size, order, true);
    const Index width = use_costs.width;
    const Index n_values = std::min(channels, kGroupRows) * plan.width();
    const StageCosts costs{
        channels * width,
        Arena::vectors(n_values) + std::max(plan.scratch_vectors(), use_costs.scratch_vectors),
        channels * (plan.row_nanoseconds() + use_costs.nanoseconds)};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     double* const fits = scratch.take(n_values);
                     for (Index c = 0; c < channels; ++c) {
                         if (c % kGroupRows == 0)
                             simd::kernel<ArKernel>()(plan, epoch.group(c), fits, scratch);
                         use(fits + c % kGroupRows * plan.width(), out + c * width, scratch);
                     }
                 });
}

}  // namespace

void EpochFeatures::compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                            Arena scratch) const {
    for (Index i = begin; i < end; ++i, out += width()) {
        compute_one({windows, i * channels(), channels()}, out, scratch);
    }
}

Shared preprocessed(Sections sections, Padding padding, Index pad,
                    std::optional<Normalization> scaling, Shared inner) {
    const Index channels = inner->channels(), size = inner->size();
    const ZeroPhase filter(std::move(sections), padding, pad, size);
    const StageCosts costs{inner->width(),
                           Arena::vectors(channels * size) +
                               std::max(filter.scratch_vectors(channels), inner->scratch_vectors()),
                           inner->window_nanoseconds() + channels * filter.row_nanoseconds()};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     double* const copy = scratch.take(channels * size);
                     const Index stride = epoch.rows.stride();
                     for (Index c = 0; c < channels; ++c) {
                         const double *x = epoch.channel(c), origin = x[0];
                         for (Index t = 0; t < size; ++t)
                             copy[c * size + t] = x[t * stride] - origin;
                     }
                     for (Index first = 0; first < channels; first += kGroupRows) {
                         const auto group =
                             Rows<double>::matrix(copy, channels, size).group(first, channels);
                         filter.filter(read_only(group), group,
                                       scratch.borrow(filter.scratch_vectors(channels)));
                         if (scaling) normalize(read_only(group), *scaling, 0, group);
                     }
                     compute_on_copy(*inner, copy, out, scratch);
                 });
}

Shared referenced(std::vector<double> taps, Shared inner) {
    const Index channels = inner->channels(), size = inner->size();
    const FirPlan filter(std::move(taps), 1);
    const StageCosts costs{
        inner->width(),
        2 * Arena::vectors(channels * size) +
            std::max(filter.scratch_vectors(), inner->scratch_vectors()),
        inner->window_nanoseconds() + channels * size * (2 + filter.history() / 10.0)};
    return stage(
        channels, size, costs, [=](const Epoch<double>& epoch, double* out, Arena scratch) {
            double* const filtered = scratch.take(channels * size);
            double* const centered = scratch.take(channels * size);
            for (Index c = 0; c < channels; ++c) {
                simd::kernel<FirKernel>()(filter, epoch.channel(c), size, epoch.rows.stride(),
                                          nullptr, filter.history() / 2, filtered + c * size, size,
                                          1, scratch.borrow<double>(filter.scratch_vectors()));
            }
            const auto across = [=](auto* x) {
                return Rows<std::remove_pointer_t<decltype(x)>>(x, channels, size).repeat(size, 1);
            };
            for (Index t = 0; t < size; t += kGroupRows) {
                normalize(read_only(across(filtered).group(t, size)), Normalization::center, 0,
                          across(centered).group(t, size));
            }
            compute_on_copy(*inner, centered, out, scratch);
        });
}

Shared joined(std::vector<Shared> parts) {
    require(!parts.empty(), "there are no features to join");
    const Index channels = parts[0]->channels(), size = parts[0]->size();
    StageCosts costs{0, 0, 0};
    for (const Shared& part : parts) {
        require(part->channels() == channels && part->size() == size,
                "joined features must take the same windows");
        costs.width += part->width();
        costs.scratch_vectors = std::max(costs.scratch_vectors, part->scratch_vectors());
        costs.nanoseconds += part->window_nanoseconds();
    }
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     for (const Shared& part : parts) {
                         part->compute_one(epoch, out, scratch);
                         out += part->width();
                     }
                 });
}

Shared log_variance_features(Index channels, Index size, std::vector<double> filters,
                             bool relative) {
    WindowFeatures::check_window(channels, size);
    const LogVariancePlan plan(std::move(filters), channels, size, relative);
    const StageCosts costs{plan.width(), plan.scratch_vectors(), plan.epoch_nanoseconds()};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     plan.compute(epoch, out, scratch);
                 });
}

Shared tangent_features(Index channels, Index size, Shrinkage shrinkage,
                        const std::vector<double>& whitener) {
    WindowFeatures::check_window(channels, size);
    const CovariancePlan moments(channels, size, shrinkage);
    const TangentPlan tangent(whitener, channels);
    const Index vectors = Matrix::vectors(channels, channels) +
                          std::max(moments.scratch_vectors(), tangent.scratch_vectors());
    const StageCosts costs{tangent.width(), vectors,
                           moments.epoch_nanoseconds() + tangent.matrix_nanoseconds()};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     const Matrix covariance = Matrix::take(scratch, channels, channels);
                     moments.compute(epoch, covariance, scratch);
                     tangent.compute(Factor::of(covariance), out, scratch);
                 });
}

Shared ar_features(Index channels, Index size, ArMethod method, Index order) {
    WindowFeatures::check_window(channels, size);
    return per_channel_models(
        channels, size, method, order, {order, 0, 0},
        [order](const double* fit, double* out, Arena) { std::copy_n(fit + 1, order, out); });
}

Shared ar_spectrum_features(Index channels, Index size, ArMethod method, Index order,
                            const SpectrumBins& bins) {
    WindowFeatures::check_window(channels, size);
    const ArSpectrumPlan spectrum(order, bins.fs, bins.nfft, bins.first, bins.count);
    const StageCosts costs{bins.count, Arena::vectors(spectrum.pitch()), 10.0 * bins.count};
    return per_channel_models(
        channels, size, method, order, costs, [=](const double* fit, double* out, Arena scratch) {
            double* const density = scratch.take(spectrum.pitch());
            simd::kernel<ArSpectrumKernel>()(spectrum, fit, fit[order + 1], density);
            take_logarithms(density, spectrum.bins, out);
        });
}

Shared welch_features(Index channels, Index size, const std::vector<double>& taper, Index step,
                      const SpectrumBins& bins) {
    WindowFeatures::check_window(channels, size);
    require(Index(taper.size()) <= size && step <= size && bins.nfft <= 1 << 16 && bins.fs > 0 &&
                bins.first >= 0 && bins.first <= bins.nfft && bins.count >= 1 &&
                bins.count <= bins.nfft,
            "the spectrum does not fit the window");
    std::vector<WelchPlan<double>::Band> chosen;
    for (Index i = 0; i < bins.count; ++i) chosen.emplace_back(bins.first + i, bins.first + i + 1);
    const double energy = std::inner_product(taper.begin(), taper.end(), taper.begin(), 0.0);
    const WelchPlan<double> plan(taper, step, bins.nfft, 1 / (bins.fs * energy), Detrend::constant,
                                 false, std::move(chosen));
    const StageCosts costs{channels * bins.count, plan.scratch_vectors(size),
                           channels * (plan.row_nanoseconds(size) + 10 * bins.count)};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     plan.compute(epoch.rows, epoch.first, epoch.first + channels, out, scratch);
                     take_logarithms(out, costs.width, out);
                 });
}

Shared coupling_features(Index channels, Index size, const MeasureSpec& spec,
                         const std::vector<Comparison>& comparisons,
                         std::vector<std::vector<Index>> groups,
                         std::vector<GroupStatistic> statistics) {
    WindowFeatures::check_window(channels, size);
    check_tables(spec, size, comparisons);
    const PairwisePlan plan(spec, channels, size, false, comparisons);
    const Index n = plan.width();
    Index members = 0;
    for (const auto& group : groups) {
        require(
            !group.empty() && Index(group.size()) <= n &&
                std::all_of(group.begin(), group.end(), [n](Index i) { return i >= 0 && i < n; }),
            "a group names a pair that is not there");
        members += group.size();
    }
    for (const GroupStatistic& s : statistics) {
        require(
            s.group >= 0 && s.group < Index(groups.size()) && s.statistic >= 0 && s.statistic <= 5,
            "unknown statistic");
    }
    const StageCosts costs{statistics.empty() ? n : Index(statistics.size()),
                           2 * Arena::vectors(n) + plan.scratch_vectors(),
                           plan.trial_nanoseconds() + 40.0 * members};
    return stage(
        channels, size, costs, [=](const Epoch<double>& epoch, double* out, Arena scratch) {
            double* const values = scratch.take(n);
            double* const sorted = scratch.take(n);
            plan.compute(epoch, statistics.empty() ? out : values, scratch);
            Index current = -1;
            for (const GroupStatistic& s : statistics) {
                const Index count = groups[s.group].size();
                if (s.group != std::exchange(current, s.group)) {
                    for (Index i = 0; i < count; ++i) sorted[i] = values[groups[s.group][i]];
                    std::sort(sorted, sorted + count);
                }
                if (s.statistic == 0) {
                    *out++ = std::accumulate(sorted, sorted + count, 0.0) / count;
                    continue;
                }
                const Index quarters = (s.statistic - 1) * (count - 1), low = quarters / 4;
                *out++ = sorted[low] +
                         (quarters % 4 ? quarters % 4 / 4.0 * (sorted[low + 1] - sorted[low]) : 0);
            }
        });
}

}  // namespace ranvier
