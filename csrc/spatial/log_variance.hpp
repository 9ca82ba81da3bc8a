// The variance of spatial filters' outputs, in one pass over an epoch or from its covariance.
#pragma once

#include <optional>

#include "spatial/epochs.hpp"

namespace ranvier {

// The outputs are made for a stretch of time at once, by adding a panel of channels after another.
// Both sizes follow from the shape alone, so the layout changes no bit of a result.
struct FilterPanels {
    FilterPanels(Index filters, Index channels, Index length);

    Index scratch_vectors() const {
        return Matrix::staggered_vectors(filters + panel, stretch) + Arena::vectors(channels) +
               Arena::vectors(filters);
    }

    Index filters, channels, length, panel, stretch;
};

// Each filter's sum of squares about its mean. `weights` is C-contiguous (filters, channels).
template <simd::Level, class T>
struct FilteredScatterKernel {
    static void run(const FilterPanels& panels, const Epoch<T>& epoch, const double* weights,
                    double* scatters, Arena scratch);
};

// The logarithm of each spatial filter's output variance; if `relative`, of its share of their sum.
struct LogVariancePlan {
    LogVariancePlan(std::vector<double> weights, Index channels, Index length, bool relative);

    Index width() const { return panels.filters; }
    Index scratch_vectors() const;
    double epoch_nanoseconds() const;

    // Throws RowNotFinite.
    template <class T>
    void compute(const Epoch<T>& epoch, T* out, Arena scratch) const;

    FilterPanels panels;
    std::vector<double> weights;
    bool relative;
    // For more filters than channels, whose products cost more than those of the channels do.
    std::optional<CovariancePlan> covariance;
};

template <class T>
void log_variance(const LogVariancePlan& plan, const Rows<const T>& rows, T* out);

}  // namespace ranvier
