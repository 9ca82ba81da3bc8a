#include <array>

#include "arrays.hpp"
#include "fast_method.hpp"
#include "features/emg.hpp"
#include "features/log_covariance.hpp"
#include "statistics/descriptors.hpp"
#include "statistics/statistics.hpp"

namespace ranvier::bindings {
namespace {

py::array bound_emg(EmgPlan& plan, py::handle windows) {
    const RealArray x(windows, "x");
    const int axis = x.axis(-1);
    const RealArray values = x.empty_like(x.shape(1).append(plan.width()));
    const bool brief = x.array().size() * plan.row_nanoseconds() < 2e3 * plan.size;
    x.run(
        [&](auto zero) {
            using T = decltype(zero);
            emg_features(plan, x.rows<const T>(axis), values.data<T>());
        },
        brief);
    return values.array();
}

py::array bound_log_covariance(py::handle windows, double ridge) {
    const RealArray x(windows, "x");
    require(x.rank() >= 2, "x must be (..., channels, samples), got shape ", x.shape());
    const int axis = x.axis(-1);
    const LogCovariancePlan plan(x.extent(axis - 1), x.extent(axis), ridge);
    const RealArray values = x.empty_like(x.shape(2).append(plan.width()));
    x.run([&](auto zero) {
        using T = decltype(zero);
        log_covariance(plan, x.rows<const T>(axis), values.data<T>());
    });
    return values.array();
}

py::array bound_statistics(py::handle windows, const std::vector<std::string>& names) {
    const RealArray x(windows, "x");
    const int axis = x.axis(-1);
    const DescriptorPlan plan(names, x.extent(axis));
    const RealArray values = x.empty_like(x.shape(1).append(plan.width()));
    x.run([&](auto zero) {
        using T = decltype(zero);
        describe(plan, x.rows<const T>(axis), values.data<T>());
    });
    return values.array();
}

py::array bound_reduce(py::handle values, const std::string& name, py::handle along) {
    const auto reducer = Reducer(
        choose("reducer", name,
               {"mean", "min", "max", "median", "std", "var", "skewness", "kurtosis", "rms"}));
    const RealArray x(values, "values");
    const int axis = x.axis(along);
    Shape shape{};
    for (int i = 0; i < x.rank(); ++i) {
        if (i != axis) shape.append(x.extent(i));
    }
    const RealArray reduced = x.empty_like(shape);
    x.run([&](auto zero) {
        using T = decltype(zero);
        reduce(x.rows<const T>(axis), reducer, reduced.data<T>());
    });
    return reduced.array();
}

}  // namespace

void register_features(py::module_& module) {
    module.def("emg_feature_names", emg::feature_names);
    py::class_<EmgPlan> plan(module, "EmgPlan");
    plan.def(py::init([](const std::vector<std::string>& names, Index size, double fs,
                         std::array<double, 4> t, Index ar_order) {
        return EmgPlan(names, size, fs, {t[0], t[1], t[2], t[3]}, ar_order, {});
    }));
    FastMethod<bound_emg>::define(plan, "compute");
    module.def("log_covariance", bound_log_covariance);
    module.def("statistics", bound_statistics);
    module.def("reduce", bound_reduce);
}

}  // namespace ranvier::bindings
