#include <variant>

#include "options.hpp"
#include "spectral/analytic.hpp"
#include "spectral/welch.hpp"

namespace ranvier::bindings {
namespace {

// (coefficients, variance, reflection coefficients), each with its own axis last.
py::tuple bound_autoregression(py::handle signal, const std::string& method, Index order,
                               bool demean) {
    const RealArray x(signal, "x");
    const int axis = x.axis(-1);
    const ArPlan plan(to_ar_method(method), x.extent(axis), order, demean);
    const RealArray a = x.empty_like(x.shape(1).append(order + 1));
    const RealArray variance = x.empty_like(x.shape(1));
    const RealArray reflection = x.empty_like(x.shape(1).append(order));
    x.run([&](auto zero) {
        using T = decltype(zero);
        fit_autoregression(plan, x.rows<const T>(axis), a.data<T>(), variance.data<T>(),
                           reflection.data<T>());
    });
    return py::make_tuple(a.array(), variance.array(), reflection.array());
}

py::array bound_ar_spectrum(py::handle coefficients, py::handle variances, double fs, Index nfft) {
    const RealArray given(coefficients, "a");
    const auto a = contiguous(coefficients, "a", 2),
               variance = contiguous(variances, "variance", 1);
    const Index rows = a.shape(0);
    require(variance.size() == rows, "there must be a variance for each model");
    const ArSpectrumPlan plan(a.shape(1) - 1, fs, nfft, 0, nfft / 2 + 1);
    const RealArray density = given.empty_like({rows, plan.bins});
    const double *a_data = a.data(), *variance_data = variance.data();
    given.run([&](auto zero) {
        ar_spectrum(plan, a_data, variance_data, rows, density.data<decltype(zero)>());
    });
    return density.array();
}

// Planning costs more than a short signal does, so Python keeps plans. Each is for one dtype.
template <template <class> class Plan>
class TypedPlan {
  public:
    template <class... Arguments>
    TypedPlan(bool single, const Arguments&... arguments) {
        const py::gil_scoped_release unlocked;
        if (single) {
            plan_.template emplace<Plan<float>>(arguments...);
        } else {
            plan_.template emplace<Plan<double>>(arguments...);
        }
    }

    // Calls body(plan, T{}) without the GIL.
    template <class Body>
    void run(const RealArray& x, Body&& body) const {
        x.run([&](auto zero) {
            const auto* plan = std::get_if<Plan<decltype(zero)>>(&plan_);
            require(plan, "the plan is for another dtype");
            body(*plan, zero);
        });
    }

    // Of either plan, for what does not depend on the dtype.
    template <class Property>
    Index get(Property&& property) const {
        return plan_.index() == 1 ? property(std::get<1>(plan_)) : property(std::get<2>(plan_));
    }

  private:
    std::variant<std::monostate, Plan<float>, Plan<double>> plan_;
};

using BoundWelch = TypedPlan<WelchPlan>;
using BoundAnalytic = TypedPlan<AnalyticPlan>;

BoundWelch make_welch_plan(bool single, py::handle taper, Index step, Index nfft,
                           const std::string& detrend, const std::string& product, double scale,
                           bool folded, bool median,
                           const std::vector<WelchPlan<double>::Band>& bands) {
    const auto trend = Detrend(choose("detrend", detrend, {"none", "constant", "linear"}));
    const auto kind =
        Product(choose("product", product, {"power", "amplitude", "cross", "coherence"}));
    const SegmentSpec spec{step, nfft, trend, kind, scale, folded};
    return {single, to_vector(taper, "window"), spec, median, bands};
}

py::array bound_welch(const BoundWelch& bound, py::handle first, py::handle second) {
    const RealArray x(first, "x"), y(second, "y");
    const int axis = x.axis(-1);
    require(x.shape() == y.shape() && x.array().itemsize() == y.array().itemsize(),
            "x and y must have one shape and one dtype");
    const Index width = bound.get([](const auto& plan) { return plan.width(); });
    const RealArray out = x.empty_like(x.shape(1).append(width));
    bound.run(x, [&](const auto& plan, auto zero) {
        using T = decltype(zero);
        welch(plan, x.rows<const T>(axis), y.rows<const T>(axis), out.data<T>());
    });
    return out.array();
}

py::array bound_spectrogram(const BoundWelch& bound, py::handle signal) {
    const RealArray x(signal, "x");
    const int axis = x.axis(-1);
    const Index count =
        bound.get([&](const auto& plan) { return plan.segments.count(x.extent(axis)); });
    const Index width = bound.get([](const auto& plan) { return plan.segments.width(); });
    const RealArray out = x.empty_like(x.shape(1).append(count).append(width));
    bound.run(x, [&](const auto& plan, auto zero) {
        using T = decltype(zero);
        spectrogram(plan.segments, x.rows<const T>(axis), out.data<T>());
    });
    return out.array();
}

BoundAnalytic make_analytic_plan(bool single, Index length, Index first_bin, Index last_bin,
                                 bool for_phase, Index rows) {
    const AnalyticUse use = for_phase ? AnalyticUse::phase : AnalyticUse::exact;
    return {single, length, first_bin, last_bin, use, rows};
}

// Each sample's real part, then its imaginary part.
py::array bound_analytic(const BoundAnalytic& bound, py::handle signal) {
    const RealArray x(signal, "x");
    const int axis = x.axis(-1);
    const Index n = x.extent(axis);
    const RealArray out = x.empty_like(x.shape(1).append(2 * n));
    bound.run(x, [&](const auto& plan, auto zero) {
        using T = decltype(zero);
        const Rows<const T> rows = x.rows<const T>(axis);
        const auto part = [&](Index i) {
            return Rows<T>(out.data<T>() + i, n, 2).repeat(rows.count(), 2 * n);
        };
        analytic_signal(plan, rows, part(0), part(1));
    });
    return out.array();
}

}  // namespace

void register_spectral(py::module_& module) {
    module.def("autoregression", bound_autoregression);
    module.def("ar_spectrum", bound_ar_spectrum);
    py::class_<BoundWelch>(module, "WelchPlan")
        .def(py::init(&make_welch_plan))
        .def("average", bound_welch)
        .def("spectrogram", bound_spectrogram);
    py::class_<BoundAnalytic>(module, "AnalyticPlan")
        .def(py::init(&make_analytic_plan))
        .def("compute", bound_analytic);
}

}  // namespace ranvier::bindings
