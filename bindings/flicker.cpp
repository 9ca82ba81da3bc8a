#include "decoders/flicker.hpp"

#include "options.hpp"
#include "streams.hpp"

namespace ranvier::bindings {
namespace {

std::shared_ptr<EpochFeatures> make_flicker_correlations(
    Index channels, Index size, py::handle nuisance, const std::vector<py::object>& bands,
    Index pad, const std::vector<double>& ridges, py::handle cycles, py::handle gains,
    bool squared) {
    require(bands.size() == ridges.size(), "each band needs a ridge");
    std::vector<FlickerBand> bank;
    for (const py::object& sos : bands)
        bank.push_back({to_sections(sos), pad, ridges[bank.size()]});
    const FlickerTargets targets{to_table(cycles, "cycles"),
                                 finite_values(contiguous(gains, "gains", 2), "gains")};
    const auto basis = finite_values(contiguous(nuisance, "nuisance", 2), "nuisance");
    return std::const_pointer_cast<EpochFeatures>(
        flicker_correlations(channels, size, basis, bank, targets, squared));
}

}  // namespace

void register_flicker(py::module_& module) {
    module.def("flicker_correlations", make_flicker_correlations, "n_channels"_a, "size"_a,
               "nuisance"_a, "bands"_a, "pad"_a, "ridges"_a, "cycles"_a, "gains"_a, "squared"_a);
}

}  // namespace ranvier::bindings
