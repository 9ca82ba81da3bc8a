#include "core/subnormals.hpp"
#include "fast_method.hpp"
#include "filters/live_fir.hpp"
#include "filters/resample.hpp"
#include "filters/transfer.hpp"
#include "options.hpp"
#include "streams.hpp"

namespace ranvier::bindings {
namespace {

// Calls kernel(rows of x, rows of y) along `axis`.
template <class Kernel>
py::array into(const RealArray& x, int axis, const RealArray& y, Kernel&& kernel) {
    x.run([&](auto zero) {
        using T = decltype(zero);
        kernel(x.rows<const T>(axis), y.rows<T>(axis));
    });
    return y.array();
}

// The same into a new array, in which `axis` is `length` long.
template <class Kernel>
py::array along_axis(const RealArray& x, int axis, Index length, Kernel&& kernel) {
    Shape shape = x.shape();
    shape[axis] = length;
    return into(x, axis, x.empty_like(shape), kernel);
}

// A caller that has just made x, to change its type, may have it overwritten.
RealArray result_for(const RealArray& x, bool overwrite) {
    require(!overwrite || x.array().writeable(), "x is read-only");
    return overwrite ? x : x.empty_like(x.shape());
}

using Delays = std::optional<py::array_t<double, py::array::c_style>>;

// Null if there are none.
double* delays_for(Delays& delays, const RealArray& x, int axis, Index per_row) {
    if (!delays) return nullptr;
    require(delays->size() == per_row * x.rows<const char>(axis).count(), "zi is misshapen");
    return delays->mutable_data();
}

// `delays` is (sections, rows, 2), and is updated in place.
py::array bound_sosfilt(py::handle sos, py::handle signal, py::handle along, Delays delays,
                        bool overwrite) {
    const Sections sections = to_sections(sos);
    const RealArray x(signal, "x");
    const int axis = x.axis(along);
    double* const state = delays_for(delays, x, axis, 2 * sections.size());
    return into(x, axis, result_for(x, overwrite),
                [&](const auto& in, const auto& out) { sosfilt(sections, in, out, state); });
}

py::array bound_sosfiltfilt(py::handle sos, py::handle signal, py::handle along,
                            const std::string& padtype, Index pad, bool overwrite) {
    const Sections sections = to_sections(sos);
    const auto padding = to_padding(padtype);
    const RealArray x(signal, "x");
    return into(x, x.axis(along), result_for(x, overwrite), [&](const auto& in, const auto& out) {
        sosfiltfilt(sections, in, out, padding, pad);
    });
}

// `delays` is (rows, order), and is updated in place.
py::array bound_lfilter(py::handle numerator, py::handle denominator, py::handle signal,
                        py::handle along, Delays delays, bool overwrite) {
    const std::vector<double> b = to_vector(numerator, "b"), a = to_vector(denominator, "a");
    const RealArray x(signal, "x");
    const int axis = x.axis(along);
    double* const state = delays_for(delays, x, axis, std::max(b.size(), a.size()) - 1);
    return into(x, axis, result_for(x, overwrite),
                [&](const auto& in, const auto& out) { lfilter(b, a, in, out, state); });
}

py::array bound_filtfilt(py::handle numerator, py::handle denominator, py::handle settled_state,
                         py::handle signal, py::handle along, const std::string& padtype, Index pad,
                         bool overwrite) {
    const std::vector<double> b = to_vector(numerator, "b"), a = to_vector(denominator, "a");
    const std::vector<double> settled = to_vector(settled_state, "zi");
    const auto padding = to_padding(padtype);
    const RealArray x(signal, "x");
    return into(x, x.axis(along), result_for(x, overwrite), [&](const auto& in, const auto& out) {
        filtfilt(b, a, settled, in, out, padding, pad);
    });
}

// Output j is at sample start + j * step. By default there is one for each step along x.
py::array bound_fir(py::handle taps, py::handle signal, py::handle along, Index step, Index start,
                    std::optional<Index> length) {
    const FirPlan plan(to_vector(taps, "taps"), step);
    const RealArray x(signal, "x");
    const int axis = x.axis(along);
    return along_axis(x, axis, length.value_or(ceil_div(x.extent(axis), step)),
                      [&](const auto& in, const auto& out) { fir_filter(plan, in, start, out); });
}

py::array bound_resample(py::handle taps, py::handle signal, py::handle along, Index up, Index down,
                         Index start, Index length) {
    const ResamplePlan plan(to_vector(taps, "taps"), up, down);
    const RealArray x(signal, "x");
    return along_axis(x, x.axis(along), length,
                      [&](const auto& in, const auto& out) { resample(plan, in, start, out); });
}

py::array bound_normalize(py::handle signal, const std::string& name, py::handle along,
                          Index ddof) {
    const auto kind = to_normalization(name);
    const RealArray x(signal, "x");
    const int axis = x.axis(along);
    return along_axis(x, axis, x.extent(axis),
                      [&](const auto& in, const auto& out) { normalize(in, kind, ddof, out); });
}

template <class Filter>
py::array process(Exclusive<Guarded<Filter>>& self, py::handle block, py::handle out) {
    const RealArray x(block, "block");
    return self.use([&](Guarded<Filter>& stream) {
        check_block(x, stream.channels());
        const int axis = x.rank() - 1;
        Shape shape = x.shape();
        shape[axis] = stream.output_length(x.extent(axis));
        const RealArray y = x.output(out, shape);
        x.run([&](auto zero) {
            using T = decltype(zero);
            FlushSubnormals flush;
            stream.process(x.rows<const T>(axis), y.rows<T>(axis));
        });
        return y.array();
    });
}

template <class Filter>
auto make_stream(Filter filter, const std::string& on_bad) {
    Guarded<Filter> stream(std::move(filter), to_on_bad(on_bad));
    return std::make_unique<Exclusive<Guarded<Filter>>>(std::move(stream));
}

}  // namespace

void register_filters(py::module_& module) {
    module.def("check_sections", [](py::handle sos) { to_sections(sos); });
    module.def("sosfilt", bound_sosfilt, "sos"_a, "x"_a, "axis"_a, "delays"_a.noconvert(),
               "overwrite"_a = false);
    module.def("sosfiltfilt", bound_sosfiltfilt, "sos"_a, "x"_a, "axis"_a, "padtype"_a, "pad"_a,
               "overwrite"_a = false);
    module.def("lfilter", bound_lfilter, "b"_a, "a"_a, "x"_a, "axis"_a, "delays"_a.noconvert(),
               "overwrite"_a);
    module.def("filtfilt", bound_filtfilt);
    module.def("fir", bound_fir);
    module.def("resample", bound_resample);
    module.def("normalize", bound_normalize);

    auto iir = bind_stream<Guarded<SosFilter>>(module, "SosStream");
    iir.def(py::init([](py::handle sos, Index channels, const std::string& on_bad) {
        return make_stream(SosFilter(to_sections(sos), channels), on_bad);
    }));
    FastMethod<process<SosFilter>>::define(iir, "process");
    auto fir = bind_stream<Guarded<LiveFir>>(module, "FirStream");
    fir.def(py::init([](py::handle taps, Index channels, Index step, const std::string& on_bad) {
        return make_stream(LiveFir(FirPlan(to_vector(taps, "taps"), step), channels), on_bad);
    }));
    FastMethod<process<LiveFir>>::define(fir, "process");

    auto resampler = bind_stream<Guarded<Resampler>>(module, "ResampleStream");
    resampler.def(py::init(
        [](py::handle taps, Index up, Index down, Index channels, const std::string& on_bad) {
            return make_stream(Resampler({to_vector(taps, "taps"), up, down}, channels), on_bad);
        }));
    FastMethod<process<Resampler>>::define(resampler, "process");
}

}  // namespace ranvier::bindings
