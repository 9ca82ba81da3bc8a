#include "statistics/descriptors.hpp"

#include "core/require.hpp"

namespace ranvier {
namespace {

constexpr const char* kNames[DescriptorPlan::kKinds] = {
    "max", "min",        "mean",     "std",      "skewness",      "kurtosis", "mad",
    "iqr", "iqr_halves", "max_time", "min_time", "extreme_order", "max_step", "min_step"};

DescriptorPlan::Kind kind_of(const std::string& name) {
    std::string known;
    for (int kind = 0; kind < DescriptorPlan::kKinds; ++kind) {
        if (name == kNames[kind]) return DescriptorPlan::Kind(kind);
        known += (kind ? ", '" : "'") + std::string(kNames[kind]) + "'";
    }
    reject("unknown statistic '", name, "'; choose from ", known);
}

}  // namespace

DescriptorPlan::DescriptorPlan(const std::vector<std::string>& names, Index size) : size(size) {
    require(!names.empty() && names.size() <= 256, "name from 1 to 256 statistics");
    require(size >= 2, "statistics need windows of at least 2 samples, got ", size);
    for (const std::string& name : names) {
        columns.push_back(kind_of(name));
        wanted |= 1u << columns.back();
    }
}

void DescriptorPlan::compute(const Rows<const double>& in, Index begin, Index end, double* out,
                             void* scratch) const {
    for (Index first = begin; first < end; first += kGroupRows) {
        const Index bad = simd::kernel<DescriptorKernel>()(
            *this, Panel(in.group(first, end)), out + (first - begin) * width(), scratch);
        if (bad >= 0) throw RowNotFinite(first + bad);
    }
}

template <class T>
void describe(const DescriptorPlan& plan, const Rows<const T>& in, T* out) {
    const PanelWork work{in.count(), plan.size, adjacent_run(in), plan.row_nanoseconds(),
                         plan.scratch_vectors<T>()};
    for_each_panel(work, [&](Index first, Index end, Arena scratch) {
        const Index bad =
            simd::kernel<DescriptorKernel, T>()(plan, {in, first, end}, out + first * plan.width(),
                                                scratch.borrow(work.scratch_vectors));
        if (bad >= 0) throw RowNotFinite(first + bad);
    });
}

template void describe(const DescriptorPlan&, const Rows<const float>&, float*);
template void describe(const DescriptorPlan&, const Rows<const double>&, double*);

}  // namespace ranvier
