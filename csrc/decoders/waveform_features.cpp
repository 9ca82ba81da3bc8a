#include "decoders/waveform_features.hpp"

#include <cmath>
#include <numeric>

#include "decoders/squares.hpp"
#include "decoders/stage.hpp"
#include "statistics/descriptors.hpp"

namespace ranvier {

using Shared = EpochFeatures::Shared;

namespace {

void copy_channel(const Epoch<double>& epoch, Index channel, Index start, Index n, double* out) {
    const Index stride = epoch.rows.stride();
    const double* const x = epoch.channel(channel) + start * stride;
    for (Index t = 0; t < n; ++t) out[t] = x[t * stride];
}

}  // namespace

Shared projected(Index channels, Index size, Index bin, std::vector<double> filters,
                 std::vector<double> templates, Shared inner) {
    WindowFeatures::check_window(channels, size);
    const Index length = inner->size(), rows = inner->channels();
    const Index n_templates = templates.size() / length, n_mixed = rows - n_templates;
    require(
        bin >= 1 && bin <= size / length && n_mixed >= 1 &&
            Index(templates.size()) == n_templates * length &&
            (filters.empty() ? n_mixed == channels : Index(filters.size()) == n_mixed * channels),
        "the projection does not fit the window");
    const StageCosts costs{
        inner->width(), Matrix::vectors(rows + channels, length) + inner->scratch_vectors(),
        inner->window_nanoseconds() + channels * (size + 0.1 * n_mixed * length)};
    return stage(
        channels, size, costs, [=](const Epoch<double>& epoch, double* out, Arena scratch) {
            const Matrix whole = Matrix::take(scratch, rows, length);
            const Matrix mixed{whole[n_templates], n_mixed, length};
            const Matrix binned = filters.empty() ? mixed : Matrix::take(scratch, channels, length);
            Matrix{whole.data, n_templates, length}.load(templates.data());
            binned.clear();
            const auto means =
                Rows<double>(binned.data, length, 1).repeat(channels, binned.pitch());
            for (Index c = 0; c < channels; c += kGroupRows) {
                simd::kernel<BinMeansKernel>()(epoch.group(c), bin, means.group(c, channels));
            }
            if (!filters.empty())
                simd::kernel<MultiplyKernel>()({filters.data(), channels, 1}, binned, mixed);
            inner->compute_one(
                {Rows<const double>(whole.data, length, 1).repeat(rows, whole.pitch()), 0, rows},
                out, scratch);
        });
}

Shared despiked(Shared inner) {
    const Index channels = inner->channels(), size = inner->size();
    require(size >= 3, "a window needs at least 3 samples, got ", size);
    const StageCosts costs{
        inner->width(),
        Arena::vectors(channels * size) + std::max(size + 1, inner->scratch_vectors()),
        inner->window_nanoseconds() + channels * size};
    return stage(
        channels, size, costs, [=](const Epoch<double>& epoch, double* out, Arena scratch) {
            double* const copy = scratch.take(channels * size);
            for (Index c = 0; c < channels; c += kGroupRows) {
                simd::kernel<DespikeKernel>()(
                    epoch.group(c), Rows<double>::matrix(copy, channels, size).group(c, channels),
                    scratch.borrow(size + 1));
            }
            compute_on_copy(*inner, copy, out, scratch);
        });
}

Shared rescaled(Shared inner) {
    const Index channels = inner->channels(), size = inner->size(), n = channels * size;
    const StageCosts costs{inner->width() + 1, Arena::vectors(n) + inner->scratch_vectors(),
                           inner->window_nanoseconds() + n};
    return stage(
        channels, size, costs, [=](const Epoch<double>& epoch, double* out, Arena scratch) {
            double* const copy = scratch.take(n);
            simd::kernel<EnvelopeKernel>()(epoch, copy);
            const double scale =
                std::sqrt(std::max(std::accumulate(copy, copy + size, 0.0) / n, kFlatVariance));
            const Index stride = epoch.rows.stride();
            for (Index c = 0; c < channels; ++c) {
                const double* x = epoch.channel(c);
                for (Index t = 0; t < size; ++t) copy[c * size + t] = x[t * stride] / scale;
            }
            compute_on_copy(*inner, copy, out, scratch);
            out[inner->width()] = std::log(scale);
        });
}

Shared limited(std::vector<double> whitener, double most, Shared inner) {
    const Index channels = inner->channels(), size = inner->size();
    const Index rank = whitener.size() / channels;
    require(rank >= 1 && rank <= channels && most > 0, "the limiter does not fit the window");
    const StageCosts costs{inner->width(),
                           Matrix::vectors(channels + rank, size) + inner->scratch_vectors(),
                           inner->window_nanoseconds() + channels * size * (1 + 0.1 * rank)};
    return stage(
        channels, size, costs, [=](const Epoch<double>& epoch, double* out, Arena scratch) {
            const Matrix copy = Matrix::take(scratch, channels, size);
            const Matrix white = Matrix::take(scratch, rank, size);
            copy.clear();
            for (Index c = 0; c < channels; ++c) copy_channel(epoch, c, 0, size, copy[c]);
            simd::kernel<MultiplyKernel>()({whitener.data(), channels, 1}, copy, white);
            double energy = 0;
            for (Index row = 0; row < rank; ++row) energy += sum_of_squares(white[row], size);
            const double level = std::sqrt(energy / (rank * size));
            if (level > most) {
                const double gain = most / level;
                for (Index i = 0; i < Matrix::doubles(channels, size); ++i) copy.data[i] *= gain;
            }
            const auto rows = Rows<const double>(copy.data, size, 1).repeat(channels, copy.pitch());
            inner->compute_one({rows, 0, channels}, out, scratch);
        });
}

Shared delayed(Index channels, Index lag, Shared inner) {
    const Index rows = inner->channels(), length = inner->size();
    require(channels >= 1 && rows % channels == 0 && lag >= 1 && lag <= 1 << 15,
            "the delayed copies do not fit the window");
    const Index size = length + (rows / channels - 1) * lag;
    const StageCosts costs{inner->width(), Arena::vectors(rows * length) + inner->scratch_vectors(),
                           inner->window_nanoseconds() + 0.5 * rows * length};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     double* const copies = scratch.take(rows * length);
                     for (Index row = 0; row < rows; ++row) {
                         const Index start = row / channels * lag;
                         copy_channel(epoch, row % channels, start, length, copies + row * length);
                     }
                     compute_on_copy(*inner, copies, out, scratch);
                 });
}

Shared activity_features(Index channels, std::vector<double> weights, Index tail) {
    const Index size = weights.size();
    WindowFeatures::check_window(channels, size);
    require(*std::min_element(weights.begin(), weights.end()) >= 0 && tail >= 1 && tail < size,
            "a weight is negative, or the tail does not fit the window");
    const StageCosts costs{2, Arena::vectors(size), 1.0 * channels * size};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     double* const e = scratch.take(size);
                     simd::kernel<EnvelopeKernel>()(epoch, e);
                     out[0] = std::sqrt(std::inner_product(e, e + size, weights.begin(), 0.0));
                     out[1] = *std::max_element(e + size - tail, e + size) /
                              std::max(*std::max_element(e, e + size - tail), kFlatVariance);
                 });
}

Shared selected(std::vector<Index> columns, Shared inner) {
    const Index n = inner->width();
    require(!columns.empty() && std::all_of(columns.begin(), columns.end(),
                                            [n](Index i) { return i >= 0 && i < n; }),
            "a selected feature is not there");
    const StageCosts costs{Index(columns.size()), Arena::vectors(n) + inner->scratch_vectors(),
                           inner->window_nanoseconds()};
    return stage(inner->channels(), inner->size(), costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     double* const all = scratch.take(n);
                     inner->compute_one(epoch, all, scratch);
                     for (const Index column : columns) *out++ = all[column];
                 });
}

Shared sample_features(Index channels, Index size) {
    WindowFeatures::check_window(channels, size);
    return stage(channels, size, {channels * size, 0, 1.0 * channels * size},
                 [=](const Epoch<double>& epoch, double* out, Arena) {
                     const Index stride = epoch.rows.stride();
                     for (Index c = 0; c < channels; ++c) {
                         const double* x = epoch.channel(c);
                         for (Index t = 0; t < size; ++t) *out++ = x[t * stride];
                     }
                 });
}

Shared statistics_features(Index channels, Index size, const std::vector<std::string>& names) {
    WindowFeatures::check_window(channels, size);
    const DescriptorPlan plan(names, size);
    const StageCosts costs{channels * plan.width(), plan.scratch_vectors(),
                           channels * plan.row_nanoseconds()};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     plan.compute(epoch.rows, epoch.first, epoch.first + channels, out,
                                  scratch.borrow(plan.scratch_vectors()));
                 });
}

Shared fourier_features(Index channels, Index size, AmplitudePlan plan,
                        std::vector<std::pair<Index, Index>> bands) {
    const Index bins = plan.bins(), n_values = 2 * channels * bins;
    Index summed = 0;
    for (const auto& [first, end] : bands) {
        require(first >= 0 && first < end && end <= bins, "a band lies outside the spectrum");
        summed += end - first;
    }
    const StageCosts costs{channels * (bands.empty() ? 2 * bins - 1 : Index(bands.size())),
                           Arena::vectors(n_values) + plan.scratch_vectors(),
                           plan.epoch_nanoseconds() + 1.0 * channels * summed};
    return stage(channels, size, costs,
                 [=](const Epoch<double>& epoch, double* out, Arena scratch) {
                     double* re = scratch.take(n_values);
                     plan.compute(epoch, re, scratch.borrow(plan.scratch_vectors()));
                     for (Index c = 0; c < channels; ++c, re += 2 * bins) {
                         const double* im = re + bins;
                         if (bands.empty())
                             out = std::copy(im + 1, im + bins, std::copy_n(re, bins, out));
                         for (const auto& [first, end] : bands) {
                             double power = 0;
                             for (Index k = first; k < end; ++k)
                                 power += re[k] * re[k] + im[k] * im[k];
                             *out++ = power;
                         }
                     }
                 });
}

}  // namespace ranvier
