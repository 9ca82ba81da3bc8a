#include "arrays.hpp"
#include "core/parallel.hpp"
#include "filters/guard.hpp"
#include "linalg/dense.hpp"
#include "simd/dispatch.hpp"
#include "statistics/statistics.hpp"

namespace ranvier::bindings {

void register_filters(py::module_&);
void register_features(py::module_&);
void register_spectral(py::module_&);
void register_spatial(py::module_&);
void register_connectivity(py::module_&);
void register_classifiers(py::module_&);
void register_stream_rules(py::module_&);
void register_decoders(py::module_&);
void register_epoch_features(py::module_&);
void register_flicker(py::module_&);
void register_speller(py::module_&);

namespace {

void raise_pending_signal() {
    py::gil_scoped_acquire locked;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

}  // namespace

PYBIND11_MODULE(_core, module) {
    module.doc() = "Ranvier's C++ kernels. Private: use the functions of the ranvier package.";
    set_interrupt_check(raise_pending_signal);

    module.attr("FLAT_VARIANCE") = kFlatVariance;
    module.attr("SAMPLE_LIMIT") = kSampleLimit;
    module.attr("RANK_TOLERANCE") = kRankTolerance;
    module.def("simd_level", simd::level_name);
    module.def("available_simd_levels", simd::available_levels);
    module.def("select_simd_level", simd::select_level);
    module.def("thread_count", thread_count);
    module.def("set_thread_count", set_thread_count);
    module.def("as_real",
               [](py::handle value, const char* name) { return RealArray(value, name).array(); });

    register_filters(module);
    register_features(module);
    register_spectral(module);
    register_spatial(module);
    register_connectivity(module);
    register_classifiers(module);
    register_stream_rules(module);
    register_decoders(module);
    register_epoch_features(module);
    register_flicker(module);
    register_speller(module);
}

}  // namespace ranvier::bindings
