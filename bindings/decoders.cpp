#include <array>

#include "decoders/armed.hpp"
#include "decoders/events.hpp"
#include "decoders/fused_features.hpp"
#include "decoders/gesture_features.hpp"
#include "decoders/stream.hpp"
#include "decoders/vital_signs.hpp"
#include "fast_method.hpp"
#include "python_call.hpp"
#include "streams.hpp"

namespace ranvier::bindings {
namespace {

using Features = std::shared_ptr<WindowFeatures>;

// Features that Python computes: describe((windows, channels, size)) -> (windows, width).
class CallbackFeatures final : public WindowFeatures {
  public:
    CallbackFeatures(Index channels, Index size, Index width, py::function describe)
        : WindowFeatures(channels, size), width_(width), describe_(std::move(describe)) {
        require(width >= 1 && width <= 1 << 22, "a window must have 1 to 2**22 features, got ",
                width);
    }

    Index width() const override { return width_; }
    Index scratch_vectors() const override { return 0; }
    double window_nanoseconds() const override { return 1e5; }
    bool fallible() const override { return true; }

    // Python gets a contiguous copy: it may keep or change that, and its sums then round alike
    // live and offline, where the windows lie in memory differently.
    void compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                 Arena) const override {
        describe_.use([&](const py::function& describe) {
            py::array_t<double> copy({end - begin, channels(), size()});
            double* to = copy.mutable_data();
            for (Index row = begin * channels(); row < end * channels(); ++row) {
                const double* from = windows.row(row);
                for (Index t = 0; t < size(); ++t) *to++ = from[t * windows.stride()];
            }
            const auto values = contiguous(describe(copy), "the features", 2);
            const Shape expected{end - begin, width_};
            require(Shape(values) == expected, "the features must have shape ", expected,
                    ", as in training, got ", Shape(values));
            std::copy_n(values.data(), values.size(), out);
        });
    }

  private:
    Index grain() const override { return ceil_div(1 << 20, channels() * size()); }

    Index width_;
    PythonCall describe_;
};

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

// The same for a regression, whose label is None or its outputs: a tuple, unless `is_scalar`.
template <class Stream>
py::list push_outputs(Exclusive<Stream>& self, py::handle block, py::handle make_decision,
                      py::handle is_scalar) {
    const RealArray x = RealArray::doubles(block, "block");
    return self.use([&](Stream& stream) {
        check_block(x, stream.channels());
        const auto rows = x.rows<const double>(x.rank() - 1);
        const Index due = stream.decisions_due(rows.length()), n = stream.n_scores();
        std::vector<Decision> decisions(due);
        std::vector<double> outputs(due * n);
        Index count = 0;
        x.run([&](auto) { count = stream.push(rows, decisions.data(), outputs.data()); });

        py::list result(count);
        for (Index i = 0; i < count; ++i) {
            const Decision& d = decisions[i];
            const py::tuple values(n);
            for (Index j = 0; j < n; ++j) values[j] = outputs[i * n + j];
            py::object label = values;
            if (is_scalar.cast<bool>()) label = values[0];
            if (d.label == kNoLabel) label = py::none();
            result[i] = make_decision(label, d.confidence, d.speed, d.sample, d.held);
        }
        return result;
    });
}

LiveModel to_model(Features features, std::shared_ptr<Classifier> classifier,
                   const py::list& rules) {
    LiveModel model{std::move(features), std::move(classifier), {}};
    for (const py::handle rule : rules) model.rules.add(rule.cast<const StreamRule&>());
    return model;
}

auto make_decoder_stream(py::handle sos, Index step, const std::string& on_bad, Features features,
                         std::shared_ptr<Classifier> classifier, const py::list& rules,
                         bool events) {
    const LiveModel model = to_model(features, classifier, rules);
    const Gives gives = events ? Gives::events : Gives::every_window;
    return std::make_unique<Exclusive<DecoderStream>>(
        DecoderStream(to_sections(sos), step, to_on_bad(on_bad), model, gives));
}

auto make_event_stream(py::handle sos, Index step, const std::string& on_bad, Features features,
                       std::shared_ptr<Classifier> classifier, const py::list& rules,
                       Features activity, double threshold, double most_late, Index back,
                       Index ahead, Index refractory, Index rest) {
    const LiveModel model = to_model(features, classifier, rules);
    const PeakCriteria criteria{threshold, most_late, back, ahead, refractory, rest};
    return std::make_unique<Exclusive<EventStream>>(
        EventStream(to_sections(sos), step, to_on_bad(on_bad), model, activity, criteria));
}

auto make_armed_stream(Exclusive<DecoderStream>& commands, Exclusive<DecoderStream>& waker,
                       Index wake, std::int64_t awake) {
    const auto copy = [](const DecoderStream& stream) { return stream; };
    return std::make_unique<Exclusive<ArmedStream>>(
        ArmedStream(commands.use(copy), waker.use(copy), wake, awake));
}

}  // namespace

void register_decoders(py::module_& module) {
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
           std::optional<double> ridge, Index groups) -> Features {
            return std::make_shared<GestureFeatures>(channels, size, fs, names,
                                                     emg::Thresholds{t[0], t[1], t[2], t[3]},
                                                     ar_order, log_floors, ridge, groups);
        },
        "n_channels"_a, "size"_a, "fs"_a, "names"_a, "thresholds"_a, "ar_order"_a, "log_floors"_a,
        "ridge"_a, "covariance_groups"_a);
    module.def(
        "fused_features",
        [](Features fast, const std::vector<Features>& slow, std::vector<Index> picks) -> Features {
            return std::make_shared<FusedFeatures>(
                fast, std::vector<FusedFeatures::Part>(slow.begin(), slow.end()), std::move(picks));
        },
        "fast"_a.none(false), "slow"_a, "picks"_a);
    module.def("vital_signs", [](Index channels, Index size, Index used) -> Features {
        return std::make_shared<VitalSigns>(channels, size, used);
    });
    module.def("callback_features",
               [](Index channels, Index size, Index width, py::function f) -> Features {
                   return std::make_shared<CallbackFeatures>(channels, size, width, std::move(f));
               });

    const auto features = "features"_a.none(false), classifier = "classifier"_a.none(false);
    auto stream = bind_stream<DecoderStream>(module, "DecoderStream");
    stream.def(py::init(&make_decoder_stream), "sos"_a, "step"_a, "on_bad"_a, features, classifier,
               "rules"_a, "events"_a = false);
    FastMethod<push<DecoderStream>>::define(stream, "push");
    FastMethod<push_outputs<DecoderStream>>::define(stream, "push_outputs");

    auto armed = bind_stream<ArmedStream>(module, "ArmedStream");
    armed.def(py::init(&make_armed_stream), "commands"_a, "waker"_a, "wake"_a, "awake"_a);
    armed.def("fall_asleep", [](Exclusive<ArmedStream>& self) {
        self.use([](ArmedStream& stream) { stream.fall_asleep(); });
    });
    FastMethod<push<ArmedStream>>::define(armed, "push");
    FastMethod<push_outputs<ArmedStream>>::define(armed, "push_outputs");

    auto events = bind_stream<EventStream>(module, "EventStream");
    events.def(py::init(&make_event_stream), "sos"_a, "step"_a, "on_bad"_a, features, classifier,
               "rules"_a, "activity"_a.none(false), "threshold"_a, "most_late"_a, "back"_a,
               "ahead"_a, "refractory"_a, "rest"_a);
    FastMethod<push<EventStream>>::define(events, "push");
}

}  // namespace ranvier::bindings
