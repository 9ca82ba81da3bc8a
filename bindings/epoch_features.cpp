#include "decoders/epoch_features.hpp"

#include "decoders/waveform_features.hpp"
#include "options.hpp"
#include "streams.hpp"

namespace ranvier::bindings {
namespace {

using SharedStage = std::shared_ptr<EpochFeatures>;

// pybind11 has no holder for const objects; nothing bound can change one.
SharedStage held(const EpochFeatures::Shared& stage) {
    return std::const_pointer_cast<EpochFeatures>(stage);
}

SharedStage make_preprocessed(py::handle sos, const std::string& padtype, Index pad,
                              const std::optional<std::string>& scaling, const SharedStage& inner) {
    const auto kind = scaling ? std::optional(to_normalization(*scaling)) : std::nullopt;
    return held(preprocessed(to_sections(sos), to_padding(padtype), pad, kind, inner));
}

SharedStage make_referenced(py::handle taps, const SharedStage& inner) {
    return held(referenced(to_vector(taps, "taps"), inner));
}

SharedStage make_coupling(Index channels, Index size, std::string measure,
                          MeasureSpec::Options options, py::handle comparisons,
                          std::vector<std::vector<Index>> groups, py::handle statistics) {
    return held(coupling_features(channels, size, {std::move(measure), std::move(options)},
                                  to_records<Comparison>(comparisons), std::move(groups),
                                  to_records<GroupStatistic>(statistics)));
}

SharedStage make_joined(const std::vector<SharedStage>& parts) {
    require(std::count(parts.begin(), parts.end(), nullptr) == 0, "a part is missing");
    return held(joined({parts.begin(), parts.end()}));
}

SharedStage make_log_variance(Index channels, Index size, py::handle filters, bool relative) {
    return held(
        log_variance_features(channels, size, to_filters(filters, "filters", channels), relative));
}

SharedStage make_tangent(Index channels, Index size, const ShrinkageOption& shrinkage,
                         py::handle whitener) {
    return held(tangent_features(channels, size, to_shrinkage(shrinkage),
                                 to_filters(whitener, "whitener", channels)));
}

SharedStage make_ar(Index channels, Index size, const std::string& method, Index order) {
    return held(ar_features(channels, size, to_ar_method(method), order));
}

SharedStage make_ar_spectrum(Index channels, Index size, const std::string& method, Index order,
                             double fs, Index nfft, Index first, Index count) {
    return held(ar_spectrum_features(channels, size, to_ar_method(method), order,
                                     {fs, nfft, first, count}));
}

SharedStage make_welch(Index channels, Index size, py::handle taper, Index step, double fs,
                       Index nfft, Index first, Index count) {
    return held(
        welch_features(channels, size, to_vector(taper, "taper"), step, {fs, nfft, first, count}));
}

SharedStage make_projected(Index channels, Index size, Index bin, py::handle filters,
                           py::handle templates, const SharedStage& inner) {
    return held(projected(channels, size, bin, to_table(filters, "filters"),
                          to_table(templates, "templates"), inner));
}

SharedStage make_selected(std::vector<Index> columns, const SharedStage& inner) {
    return held(selected(std::move(columns), inner));
}

SharedStage make_despiked(const SharedStage& inner) { return held(despiked(inner)); }

SharedStage make_rescaled(const SharedStage& inner) { return held(rescaled(inner)); }

SharedStage make_limited(py::handle whitener, double most, const SharedStage& inner) {
    return held(limited(to_filters(whitener, "whitener", inner->channels()), most, inner));
}

SharedStage make_delayed(Index channels, Index lag, const SharedStage& inner) {
    return held(delayed(channels, lag, inner));
}

SharedStage make_activity(Index channels, py::handle weights, Index tail) {
    return held(activity_features(channels, to_table(weights, "weights"), tail));
}

SharedStage make_samples(Index channels, Index size) {
    return held(sample_features(channels, size));
}

SharedStage make_statistics(Index channels, Index size, const std::vector<std::string>& names) {
    return held(statistics_features(channels, size, names));
}

SharedStage make_fourier(Index channels, Index size, Index bins,
                         std::vector<std::pair<Index, Index>> bands, const std::string& alignment,
                         py::handle reference, Index max_shift) {
    WindowFeatures::check_window(channels, size);
    const auto kind = Alignment(choose("alignment", alignment, {"none", "published", "template"}));
    AmplitudePlan plan(channels, size, bins, kind, to_table(reference, "template"), max_shift);
    return held(fourier_features(channels, size, std::move(plan), std::move(bands)));
}

}  // namespace

void register_epoch_features(py::module_& module) {
    py::class_<EpochFeatures, WindowFeatures, SharedStage>(module, "EpochFeatures");
    const auto channels = "n_channels"_a, size = "size"_a;
    module.def("preprocessed", make_preprocessed, "sos"_a, "padtype"_a, "pad"_a, "scaling"_a,
               "inner"_a.none(false));
    module.def("referenced", make_referenced, "taps"_a, "inner"_a.none(false));
    module.def("coupling_features", make_coupling, channels, size, "measure"_a, "options"_a,
               "comparisons"_a, "groups"_a, "statistics"_a);
    module.def("projected", make_projected, channels, size, "bin_size"_a, "filters"_a,
               "templates"_a, "inner"_a.none(false));
    module.def("selected", make_selected, "columns"_a, "inner"_a.none(false));
    module.def("despiked", make_despiked, "inner"_a.none(false));
    module.def("rescaled", make_rescaled, "inner"_a.none(false));
    module.def("limited", make_limited, "whitener"_a, "most"_a, "inner"_a.none(false));
    module.def("delayed", make_delayed, channels, "lag"_a, "inner"_a.none(false));
    module.def("activity_features", make_activity, channels, "weights"_a, "tail"_a);
    module.def("sample_features", make_samples, channels, size);
    module.def("statistics_features", make_statistics, channels, size, "names"_a);
    module.def("fourier_features", make_fourier, channels, size, "n_bins"_a, "bands"_a,
               "alignment"_a, "template"_a, "max_shift"_a);
    module.def("joined", make_joined, "parts"_a);
    module.def("log_variance_features", make_log_variance, channels, size, "filters"_a,
               "relative"_a);
    module.def("tangent_features", make_tangent, channels, size, "shrinkage"_a, "whitener"_a);
    module.def("ar_features", make_ar, channels, size, "method"_a, "order"_a);
    module.def("ar_spectrum_features", make_ar_spectrum, channels, size, "method"_a, "order"_a,
               "fs"_a, "nfft"_a, "first_bin"_a, "n_bins"_a);
    module.def("welch_features", make_welch, channels, size, "taper"_a, "step"_a, "fs"_a, "nfft"_a,
               "first_bin"_a, "n_bins"_a);
}

}  // namespace ranvier::bindings
