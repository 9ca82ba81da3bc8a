#include "decoders/flicker.hpp"

#include <cmath>
#include <numeric>

#include "core/constants.hpp"
#include "decoders/stage.hpp"

namespace ranvier {
namespace {

class OwnedMatrix {
  public:
    OwnedMatrix(Index rows, Index columns)
        : values_(Matrix::doubles(rows, columns)), rows_(rows), columns_(columns) {}

    Matrix view() const { return {const_cast<double*>(values_.data()), rows_, columns_}; }

  private:
    AlignedVector<double> values_;
    Index rows_, columns_;
};

// Gram-Schmidt. A row with next to nothing of its own, as at the Nyquist frequency, becomes zero.
void orthonormalize_waves(const Matrix& waves) {
    const Index n = waves.columns;
    for (Index i = 0; i < waves.rows; ++i) {
        double* const wave = waves[i];
        for (Index j = 0; j < i; ++j) {
            const double shared = std::inner_product(wave, wave + n, waves[j], 0.0);
            for (Index t = 0; t < n; ++t) wave[t] -= shared * waves[j][t];
        }
        const double energy = std::inner_product(wave, wave + n, wave, 0.0);
        const double gain = energy > kRankTolerance * n ? 1 / std::sqrt(energy) : 0;
        for (Index t = 0; t < n; ++t) wave[t] *= gain;
    }
}

// The folded references, as the columns that CanonicalProblem describes.
struct FlickerReferences {
    FlickerReferences(const FlickerTargets& given, Index size)
        : targets(given.cycles.size()),
          harmonics(given.gains.size() / targets),
          padded_targets(round_up(targets, kMaxDoubleLanes)),
          even(ceil_div(size, 2), harmonics * padded_targets),
          odd(ceil_div(size, 2), harmonics * padded_targets) {
        for (Index target = 0; target < targets; ++target) {
            add(target, given.cycles[target], &given.gains[target * harmonics], size);
        }
    }

    void add(Index target, double cycles, const double* gains, Index size) {
        const Index half = ceil_div(size, 2);
        const OwnedMatrix whole(harmonics, size), even_part(harmonics, half),
            odd_part(harmonics, half);
        const Matrix waves = whole.view();
        for (Index h = 0; h < harmonics; ++h) {
            for (Index t = 0; t < size && gains[h] > 0; ++t) {
                const double phase = kTwoPi * cycles * (h + 1) * (t - (size - 1) / 2.0);
                waves[h][t] = std::cos(phase) + std::sin(phase);  // folding parts them again
            }
        }
        const FoldedSignals folded{even_part.view(), odd_part.view()};
        FoldKernel<simd::Level::baseline, double>::run(waves, folded);
        orthonormalize_waves(folded.even);
        orthonormalize_waves(folded.odd);
        for (Index h = 0; h < harmonics; ++h) {
            const Index column = h * padded_targets + target;
            for (Index t = 0; t < half; ++t) {
                even.view()[t][column] = gains[h] * folded.even[h][t];
                odd.view()[t][column] = gains[h] * folded.odd[h][t];
            }
        }
    }

    Index targets, harmonics, padded_targets;
    OwnedMatrix even, odd;
};

// Takes from each channel its first sample, and then its parts along some orthonormal signals.
class NuisanceRemover {
  public:
    NuisanceRemover(const std::vector<double>& basis, Index size)
        : count_(basis.size() / size), rows_(count_, size), minus_columns_(size, count_) {
        rows_.view().load(basis.data());
        for (Index i = 0; i < count_; ++i) {
            for (Index t = 0; t < size; ++t) minus_columns_.view()[t][i] = -basis[i * size + t];
        }
    }

    Index scratch_vectors(Index channels) const { return Matrix::vectors(channels, count_); }

    void clean(const Epoch<double>& epoch, const Matrix& out, Arena scratch) const {
        const Index stride = epoch.rows.stride();
        out.clear();
        for (Index c = 0; c < out.rows; ++c) {
            const double* const x = epoch.channel(c);
            const double origin = x[0];
            for (Index t = 0; t < out.columns; ++t) out[c][t] = x[t * stride] - origin;
        }
        const Matrix minus_parts = Matrix::take(scratch, out.rows, count_);
        const auto multiply = simd::kernel<DenseProductKernel>();
        multiply({Factor::of(out), minus_columns_.view(), minus_parts});
        multiply(MatrixProduct{Factor::of(minus_parts), rows_.view(), out}.added());
    }

  private:
    Index count_;
    OwnedMatrix rows_, minus_columns_;
};

class FlickerPlan {
  public:
    FlickerPlan(Index channels, Index size, const std::vector<double>& nuisance,
                const std::vector<FlickerBand>& bands, const FlickerTargets& targets, bool squared)
        : channels_(channels),
          size_(size),
          half_(ceil_div(size, 2)),
          rows_(channels * bands.size()),
          squared_(squared),
          remover_(nuisance, size),
          references_(targets, size) {
        for (const FlickerBand& band : bands) {
            filters_.emplace_back(band.sections, Padding::odd, band.pad, size);
            ridges_.push_back(band.ridge);
        }
    }

    StageCosts costs() const {
        Index filtering = remover_.scratch_vectors(channels_);
        double nanoseconds = 0.1 * rows_ * size_ * (columns() + channels_);
        for (const ZeroPhase& filter : filters_) {
            filtering = std::max(filtering, filter.scratch_vectors(channels_));
            nanoseconds += channels_ * filter.row_nanoseconds();
        }
        filtering += 2 * Matrix::vectors(channels_, size_);
        const Index solving = 2 * Matrix::vectors(rows_, columns()) +
                              Arena::vectors(references_.targets) +
                              CanonicalProblem::scratch_vectors(channels_);
        return {Index(filters_.size()) * references_.targets,
                2 * Matrix::vectors(rows_, half_) + std::max(filtering, solving), nanoseconds};
    }

    void operator()(const Epoch<double>& epoch, double* out, Arena scratch) const {
        const FoldedSignals signals = take_folded(scratch, half_);
        split_into_bands(epoch, signals, scratch);

        const FoldedSignals products = take_folded(scratch, columns());
        const auto multiply = simd::kernel<MultiplyKernel>();
        multiply(Factor::of(signals.even), references_.even.view(), products.even);
        multiply(Factor::of(signals.odd), references_.odd.view(), products.odd);

        const Index targets = references_.targets;
        double* const squares = scratch.take(targets);
        for (Index band = 0; band < Index(filters_.size()); ++band) {
            const CanonicalProblem problem{of_band(signals, band), of_band(products, band), targets,
                                           references_.harmonics, ridges_[band]};
            simd::kernel<CanonicalKernel>()(problem, squares, scratch);
            for (Index i = 0; i < targets; ++i) {
                *out++ = squared_ ? squares[i] : std::sqrt(squares[i]);
            }
        }
    }

  private:
    Index columns() const { return references_.harmonics * references_.padded_targets; }

    FoldedSignals take_folded(Arena& scratch, Index width) const {
        return {Matrix::take(scratch, rows_, width), Matrix::take(scratch, rows_, width)};
    }

    FoldedSignals of_band(const FoldedSignals& all, Index band) const {
        return {all.even.part(band * channels_, 0, channels_, all.even.columns),
                all.odd.part(band * channels_, 0, channels_, all.odd.columns)};
    }

    void split_into_bands(const Epoch<double>& epoch, const FoldedSignals& out,
                          Arena scratch) const {
        const Matrix clean = Matrix::take(scratch, channels_, size_);
        const Matrix filtered = Matrix::take(scratch, channels_, size_);
        remover_.clean(epoch, clean, scratch);
        const auto from = Rows<const double>(clean.data, size_, 1).repeat(channels_, clean.pitch());
        const auto to = Rows<double>(filtered.data, size_, 1).repeat(channels_, filtered.pitch());
        for (Index band = 0; band < Index(filters_.size()); ++band) {
            const ZeroPhase& filter = filters_[band];
            for (Index c = 0; c < channels_; c += kGroupRows) {
                filter.filter(from.group(c, channels_), to.group(c, channels_),
                              scratch.borrow(filter.scratch_vectors(channels_)));
            }
            simd::kernel<FoldKernel>()(filtered, of_band(out, band));
        }
    }

    Index channels_, size_, half_, rows_;
    bool squared_;
    NuisanceRemover remover_;
    FlickerReferences references_;
    std::vector<ZeroPhase> filters_;
    std::vector<double> ridges_;
};

void check_flicker_targets(const FlickerTargets& targets, Index size) {
    const Index count = targets.cycles.size(), n_gains = targets.gains.size();
    require(count >= 1 && n_gains >= count && n_gains % count == 0 &&
                n_gains / count <= kMostFlickerHarmonics,
            "each target needs a gain for each of 1 to ", kMostFlickerHarmonics, " harmonics");
    require(round_up(count, kMaxDoubleLanes) * (n_gains / count) * size <= 1 << 24,
            "the references of ", count, " targets would take over 128 MiB; shorten the window");
    for (const double gain : targets.gains) require(gain >= 0 && gain <= 1, "gains are 0 to 1");
    for (const double cycles : targets.cycles) {
        require(cycles > 0 && cycles < 0.5, "a target must be below the Nyquist frequency");
    }
}

}  // namespace

EpochFeatures::Shared flicker_correlations(Index channels, Index size,
                                           const std::vector<double>& nuisance,
                                           const std::vector<FlickerBand>& bands,
                                           const FlickerTargets& targets, bool squared) {
    WindowFeatures::check_window(channels, size);
    check_flicker_targets(targets, size);
    const Index n_values = nuisance.size();
    require(n_values >= size && n_values % size == 0 && n_values <= 64 * size,
            "the nuisance must be 1 to 64 signals as long as the window");
    require(!bands.empty() && bands.size() <= 16, "there must be 1 to 16 bands");
    for (const FlickerBand& band : bands) {
        require(band.ridge >= kRankTolerance && band.ridge <= 1e6, "a band's ridge must be from ",
                kRankTolerance, " to a million");
    }
    FlickerPlan plan(channels, size, nuisance, bands, targets, squared);
    const StageCosts costs = plan.costs();
    return stage(channels, size, costs, std::move(plan));
}

}  // namespace ranvier
