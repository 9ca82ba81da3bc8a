#include <array>

#include "decoders/events.hpp"
#include "decoders/fused_features.hpp"
#include "decoders/gesture_features.hpp"
#include "decoders/stream.hpp"
#include "fast_method.hpp"
#include "streams.hpp"

namespace ranvier::bindings {
namespace {

py::array compute_features(const WindowFeatures& features, py::handle windows) {
    const RealArray x = RealArray::doubles(windows, "windows");
    require(x.rank() == 3 && x.extent(1) == features.channels(), "expected (windows, ",
            features.channels(), ", samples), got shape ", x.shape());
    const RealArray values = x.empty_like({x.extent(0), features.width()});
    x.run([&](auto) { features.compute_all(x.rows<const double>(2), values.data<double>()); });
    return values.array();
}

// A list of make_decision(labels[i], confidence, speed, sample, held); labels[0] is for rejection.
template <class Stream>
py::list push(Exclusive<Stream>& self, py::handle block, py::handle make_decision,
              py::handle label_tuple) {
    const auto labels = label_tuple.cast<py::tuple>();
    const RealArray x = RealArray::doubles(block, "block");
    return self.use([&](Stream& stream) {
        check_block(x, stream.channels());
        const auto rows = x.rows<const double>(x.rank() - 1);
        const Index due = stream.decisions_due(rows.length());
        std::array<Decision, 8> few;
        std::vector<Decision> many(due > Index(few.size()) ? due : 0);
        Decision* const decisions = many.empty() ? few.data() : many.data();
        Index count = 0;
        x.run([&](auto) { count = stream.push(rows, decisions); });

        py::list result(count);
        for (Index i = 0; i < count; ++i) {
            const Decision& d = decisions[i];
            result[i] = make_decision(labels[d.label + 1], d.confidence, d.speed, d.sample, d.held);
        }
        return result;
    });
}

}  // namespace

void register_decoders(py::module_& module) {
    using Features = std::shared_ptr<WindowFeatures>;
    py::class_<WindowFeatures, Features>(module, "WindowFeatures")
        .def_property_readonly("n_channels", &WindowFeatures::channels)
        .def_property_readonly("n_filtered", &WindowFeatures::filtered_channels)
        .def_property_readonly("size", &WindowFeatures::size)
        .def_property_readonly("width", &WindowFeatures::width)
        .def("compute", compute_features);
    module.def(
        "gesture_features",
        [](Index channels, Index size, double fs, const std::vector<std::string>& names,
           std::array<double, 4> t, Index ar_order, const std::vector<double>& log_floors,
           std::optional<double> ridge) -> Features {
            return std::make_shared<GestureFeatures>(channels, size, fs, names,
                                                     emg::Thresholds{t[0], t[1], t[2], t[3]},
                                                     ar_order, log_floors, ridge);
        },
        "n_channels"_a, "size"_a, "fs"_a, "names"_a, "thresholds"_a, "ar_order"_a, "log_floors"_a,
        "ridge"_a);
    module.def(
        "fused_features",
        [](Features fast, const std::vector<Features>& slow, std::vector<Index> picks) -> Features {
            return std::make_shared<FusedFeatures>(
                fast, std::vector<FusedFeatures::Part>(slow.begin(), slow.end()), std::move(picks));
        },
        "fast"_a.none(false), "slow"_a, "picks"_a);

    auto stream = bind_stream<DecoderStream>(module, "DecoderStream");
    stream.def(py::init([](py::handle sos, Index step, Features features,
                           std::shared_ptr<Classifier> classifier, double reject, Index vote,
                           const std::string& on_bad, py::handle speed_weights) {
        Control control{reject, vote, to_on_bad(on_bad), to_vector(speed_weights, "speed")};
        return std::make_unique<Exclusive<DecoderStream>>(
            DecoderStream(to_sections(sos), step, features, classifier, std::move(control)));
    }));
    FastMethod<push<DecoderStream>>::define(stream, "push");

    auto events = bind_stream<EventStream>(module, "EventStream");
    events.def(py::init([](py::handle sos, Index step, Features activity, Features features,
                           std::shared_ptr<Classifier> classifier, double threshold,
                           double most_late, Index back, Index ahead, Index refractory, Index rest,
                           double reject, const std::string& on_bad) {
        const EventRules rules{threshold,  most_late, back,   ahead,
                               refractory, rest,      reject, to_on_bad(on_bad)};
        return std::make_unique<Exclusive<EventStream>>(
            EventStream(to_sections(sos), step, activity, features, classifier, rules));
    }));
    FastMethod<push<EventStream>>::define(events, "push");
}

}  // namespace ranvier::bindings
