#include "features/emg.hpp"

#include <cmath>
#include <iterator>

#include "core/constants.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"
#include "statistics/panel.hpp"

namespace ranvier {
namespace emg {
namespace {

struct Description {
    const char* name;
    unsigned work;
    Index fewest_samples;
};

constexpr Description kFeatures[] = {
    {"rms", kAmplitude, 1},
    {"mav", kAmplitude, 1},
    {"zc", kCounts, 2},
    {"wl", kDifferences, 2},
    {"ssc", kCounts, 3},
    {"var", kAmplitude, 2},
    {"wamp", kCounts, 2},
    {"aac", kDifferences, 2},
    {"ssi", kAmplitude, 1},
    {"dasdv", kDifferences, 2},
    {"iemg", kAmplitude, 1},
    {"mmav1", kWeighted, 1},
    {"mmav2", kWeighted, 1},
    {"myop", kCounts, 1},
    {"pkf", kSpectrum, 2},
    {"mnp", kSpectrum, 2},
    {"ttp", kSpectrum, 2},
    {"sm1", kSpectrum, 2},
    {"sm2", kSpectrum, 2},
    {"mnf", kSpectrum, 2},
    {"pkp", kSpectrum, 2},
    {"mdf", kSpectrum | kMedianFrequency, 2},
    {"ld", kLogDetector, 1},
    {"msr", kRoots, 1},
    {"mfl", kDifferences | kFractalLength, 2},
    {"ls", kLScale, 2},
    {"activity", kHjorth, 2},
    {"mobility", kHjorth, 3},
    {"complexity", kHjorth, 4},
    {"m0", kDescriptors, 3},
    {"m2", kDescriptors, 3},
    {"m4", kDescriptors, 3},
    {"sparseness", kDescriptors, 3},
    {"irregularity", kDescriptors, 3},
    {"wl_ratio", kDescriptors, 3},
    {"sampen", kSampleEntropy, 4},
};
static_assert(std::size(kFeatures) == ar1);

Index find_feature(const std::string& name, Index ar_order) {
    for (Index f = 0; f < ar1 + ar_order; ++f) {
        if (name == (f < ar1 ? kFeatures[f].name : "ar" + std::to_string(f - ar1 + 1))) return f;
    }
    reject("unknown feature '", name, "'");
}

struct Hamming {
    Hamming(Index n, double fs) : taper(n) {
        double energy = 0;
        for (Index t = 0; t < n; ++t) {
            taper[t] = 0.54 - 0.46 * std::cos(kTwoPi * t / n);
            energy += taper[t] * taper[t];
        }
        scale = 1 / (fs * energy);
    }

    std::vector<double> taper;
    double scale;  // from squared amplitudes to a density
};

template <class T>
Tables<T> make_tables(unsigned work, Index n, double fs) {
    Tables<T> tables;
    for (Index i = 1; (work & kWeighted) && i <= n; ++i) {
        const bool early = 4 * i < n, late = 4 * i > 3 * n;
        tables.mmav1.push_back(T(early || late ? 0.5 : 1));
        tables.mmav2.push_back(T(early ? 4.0 * i / n : late ? 4.0 * (n - i) / n : 1));
    }
    if (work & kSpectrum) {
        const Hamming hamming(n, fs);
        tables.periodogram.emplace(hamming.taper, n, hamming.scale);
        for (Index k = 0; k <= n / 2; ++k) tables.frequencies.push_back(T(k * fs / n));
    }
    return tables;
}

}  // namespace

std::vector<std::string> feature_names() {
    std::vector<std::string> names;
    for (const Description& feature : kFeatures) names.push_back(feature.name);
    return names;
}

}  // namespace emg

EmgPlan::EmgPlan(const std::vector<std::string>& names, Index size, double fs,
                 emg::Thresholds thresholds, Index ar_order, const std::vector<double>& log_floors)
    : size(size), ar_order(ar_order), fs(fs), thresholds(thresholds) {
    using namespace emg;
    require(!names.empty(), "name at least one feature");
    require(ar_order >= 1 && ar_order <= kMaxArOrder, "ar_order must be from 1 to ", kMaxArOrder,
            ", got ", ar_order);
    for (const double t : {thresholds.zc, thresholds.ssc, thresholds.wamp, thresholds.myop}) {
        require(t >= 0 && std::isfinite(t), "thresholds must be finite and not negative, got ", t);
    }
    require(log_floors.empty() || log_floors.size() == names.size(),
            "there must be a log floor for each feature");
    for (const std::string& name : names) {
        const Index f = find_feature(name, ar_order);
        const Description feature =
            f < ar1 ? kFeatures[f] : Description{"", kAutoregression, ar_order + 1};
        require(size >= feature.fewest_samples, "'", name, "' needs a window of at least ",
                feature.fewest_samples, " samples, got ", size);
        require(!(feature.work & kSpectrum) || (fs > 0 && std::isfinite(fs)), "'", name,
                "' is spectral: pass the sampling rate as fs");
        work |= feature.work;
        columns.push_back({f, log_floors.empty() ? 0 : log_floors[columns.size()]});
        has_logs |= columns.back().log_floor > 0;
        wanted.set(f);
        only_energy &= f == rms || f == ssi || f == var;
    }
    if (is_long()) {
        if (work & kAutoregression) model.emplace(ArMethod::burg, size, ar_order, false);
        if (!(work & kSpectrum)) return;
        const Hamming hamming(size, fs);
        spectrum.emplace(hamming.taper, size, size, hamming.scale, Detrend::none, false,
                         std::vector<WelchPlan<double>::Band>{});
        return;
    }
    doubles = make_tables<double>(work, size, fs);
    if (fits_float()) floats = make_tables<float>(work, size, fs);
}

Index EmgPlan::scratch_vectors() const {
    if (is_long()) {
        // The copies, then room for the step that needs most.
        const Index copies = work & emg::kCopyWork ? copied_rows() : work & emg::kLScale ? 1 : 0;
        Index step = model ? Arena::vectors(model->width()) + model->scratch_vectors() : 0;
        if (spectrum) {
            step = std::max(
                step, Arena::vectors(copies * spectrum->width()) + spectrum->scratch_vectors(size));
        }
        return Arena::vectors(copies * size) + step;
    }
    // The window, the output columns, then room for the step that needs most.
    Index step = work & ~emg::kBasicWork ? std::max(2 * size, sort_capacity(size)) : 0;
    if (const auto& periodogram = doubles.periodogram) {
        step = std::max(step, periodogram->bins() + periodogram->scratch_vectors());
    }
    return size + width() + step;
}

double EmgPlan::row_nanoseconds() const {
    double per_sample = work & ~emg::kBasicWork ? 8 : work & emg::kSpectrum ? 2 : 0.7;
    if (work & emg::kSampleEntropy) per_sample += 0.3 * size;
    return 10 + size * per_sample;
}

template <class T>
void emg_features(const EmgPlan& plan, const Rows<const T>& windows, T* out) {
    require(windows.length() == plan.size, "the plan is for windows of ", plan.size,
            " samples, got ", windows.length());
    const auto compute = simd::kernel<EmgKernel, T>();
    const auto values = Rows<T>::matrix(out, windows.count(), plan.width());
    if (plan.is_long()) {
        const PanelWork work{windows.count(),        plan.size,
                             adjacent_run(windows),  plan.row_nanoseconds(),
                             plan.scratch_vectors(), kGroupRows};
        return for_each_panel(work, [&](Index first, Index end, Arena scratch) {
            const Index bad = compute(plan, windows.group(first, end), values.group(first, end),
                                      scratch.borrow(work.scratch_vectors));
            if (bad >= 0) throw RowNotFinite(first + bad);
        });
    }
    parallel_for(windows.count(), 16, plan.row_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors());
        for (Index first = begin; first < end; first += kGroupRows) {
            const Index bad =
                compute(plan, windows.group(first, end), values.group(first, end), scratch.data());
            if (bad >= 0) throw RowNotFinite(first + bad);
        }
    });
}

template void emg_features(const EmgPlan&, const Rows<const float>&, float*);
template void emg_features(const EmgPlan&, const Rows<const double>&, double*);

}  // namespace ranvier
