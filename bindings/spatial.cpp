#include "linalg/pencil.hpp"
#include "options.hpp"
#include "spatial/log_variance.hpp"
#include "spatial/tangent.hpp"

namespace ranvier::bindings {
namespace {

py::array bound_covariances(py::handle epochs, const ShrinkageOption& shrinkage, bool in_double) {
    const RealArray x(epochs, "x");
    const Index channels = channels_of(x);
    const int axis = x.axis(-1);
    const CovariancePlan plan(channels, x.extent(axis), to_shrinkage(shrinkage));
    const Shape shape = x.shape(1).append(channels);
    const RealArray result = in_double ? RealArray::empty(shape, false) : x.empty_like(shape);
    x.run([&](auto zero) {
        using T = decltype(zero);
        if (in_double) return covariances(plan, x.rows<const T>(axis), result.data<double>());
        covariances(plan, x.rows<const T>(axis), result.data<T>());
    });
    return result.array();
}

py::array bound_log_variance(py::handle filters, py::handle epochs, bool relative) {
    const RealArray x(epochs, "x");
    const Index channels = channels_of(x);
    const int axis = x.axis(-1);
    const LogVariancePlan plan(to_filters(filters, "filters", channels), channels, x.extent(axis),
                               relative);
    const RealArray result = x.empty_like(x.shape(2).append(plan.width()));
    x.run([&](auto zero) {
        using T = decltype(zero);
        log_variance(plan, x.rows<const T>(axis), result.data<T>());
    });
    return result.array();
}

// From the capsule of ranvier._lapack, or null for None.
const Lapack* to_lapack(py::handle routines) {
    if (routines.is_none()) return nullptr;
    const void* const table = PyCapsule_GetPointer(routines.ptr(), "ranvier.Lapack");
    if (!table) throw py::error_already_set();
    return static_cast<const Lapack*>(table);
}

RealArray to_square_matrices(py::handle value, const char* name) {
    const RealArray x(contiguous(value, name, 3), name);
    require(x.extent(1) >= 1 && x.extent(2) == x.extent(1), name, " must be square, got shape ",
            x.shape());
    return x;
}

double bound_asymmetry(py::handle matrices) {
    const RealArray x = to_square_matrices(matrices, "matrices");
    return asymmetry(x.data<const double>(), x.extent(0), x.extent(1));
}

py::array bound_are_clearly_definite(py::handle matrices, double tolerance, py::handle routines) {
    const RealArray x = to_square_matrices(matrices, "matrices");
    const Index n = x.extent(1);
    const Lapack* const lapack = to_lapack(routines);
    py::array_t<bool> result(x.extent(0));
    bool* const answers = result.mutable_data();
    x.run([&](auto) {
        are_clearly_definite(x.data<const double>(), x.extent(0), n, tolerance, answers, lapack);
    });
    return result;
}

// (rank, values, vectors as rows); only the first `rank` of each are filled.
py::tuple bound_generalized_eigh(py::handle left, py::handle right, double tolerance,
                                 py::handle routines) {
    const auto a = contiguous(left, "a", 2), b = right.is_none() ? a : contiguous(right, "b", 2);
    const Index n = a.shape(0);
    require(n >= 1 && Shape(a) == Shape{n, n} && Shape(b) == Shape{n, n},
            "a and b must be square and alike, got shapes ", Shape(a), " and ", Shape(b));
    const RealArray given(a, "a"), values = given.empty_like({n}),
                                   vectors = given.empty_like({n, n});
    const double* b_data = right.is_none() ? nullptr : b.data();
    const Lapack* const lapack = to_lapack(routines);
    Index rank = 0;
    given.run([&](auto) {
        rank = generalized_eigh(given.data<const double>(), b_data, n, tolerance,
                                values.data<double>(), vectors.data<double>(), lapack);
    });
    return py::make_tuple(rank, values.array(), vectors.array());
}

py::array bound_tangent_vectors(py::handle whitener, py::handle matrices, py::handle routines) {
    const RealArray x = to_square_matrices(matrices, "covariances");
    const Index channels = x.extent(1);
    const TangentPlan plan(to_filters(whitener, "whitener", channels), channels,
                           to_lapack(routines));
    const RealArray result = x.empty_like({x.extent(0), plan.width()});
    x.run([&](auto) {
        plan.compute_all(x.data<const double>(), x.extent(0), result.data<double>());
    });
    return result.array();
}

}  // namespace

void register_spatial(py::module_& module) {
    module.def("covariances", bound_covariances);
    module.def("log_variance", bound_log_variance);
    module.attr("FEWEST_ROWS_FOR_LAPACK") = kFewestRowsForLapack;
    module.def("asymmetry", bound_asymmetry);
    module.def("are_clearly_definite", bound_are_clearly_definite);
    module.def("generalized_eigh", bound_generalized_eigh);
    module.def("tangent_vectors", bound_tangent_vectors);
}

}  // namespace ranvier::bindings
