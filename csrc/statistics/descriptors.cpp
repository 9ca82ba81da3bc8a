#include "statistics/descriptors.hpp"

#include "core/parallel.hpp"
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
        sorts |= columns.back() == iqr || columns.back() == iqr_halves;
    }
}

template <class T>
void DescriptorPlan::compute(const Rows<const T>& in, Index begin, Index end, T* out,
                             void* scratch) const {
    const auto values = Rows<T>::matrix(out, end - begin, width());
    for (Index first = begin; first < end; first += kGroupRows) {
        const Index bad = simd::kernel<DescriptorKernel, T>()(
            *this, in.group(first, end), values.group(first - begin, end - begin), scratch);
        if (bad >= 0) throw RowNotFinite(first + bad);
    }
}

template <class T>
void describe(const DescriptorPlan& plan, const Rows<const T>& in, T* out) {
    parallel_for(in.count(), kGroupRows, plan.row_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors());
        plan.compute(in, begin, end, out + begin * plan.width(), scratch.data());
    });
}

template void DescriptorPlan::compute(const Rows<const double>&, Index, Index, double*,
                                      void*) const;
template void describe(const DescriptorPlan&, const Rows<const float>&, float*);
template void describe(const DescriptorPlan&, const Rows<const double>&, double*);

}  // namespace ranvier
