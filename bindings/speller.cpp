#include "decoders/speller.hpp"

#include "options.hpp"
#include "streams.hpp"

namespace ranvier::bindings {
namespace {

// A list of (symbol, confidence, sample, flashes, held). `flashes` has pairs of onset and code.
py::list push_flashes(Exclusive<SpellerStream>& self, py::handle block,
                      const std::vector<std::pair<Index, Index>>& pairs) {
    const RealArray x = RealArray::doubles(block, "block");
    std::vector<Flash> flashes;
    for (const auto& [onset, code] : pairs) flashes.push_back({onset, code});
    return self.use([&](SpellerStream& stream) {
        check_block(x, stream.channels());
        const auto rows = x.rows<const double>(x.rank() - 1);
        const std::vector<Letter>* letters = nullptr;
        x.run([&](auto) { letters = &stream.push(rows, flashes.data(), flashes.size()); });
        py::list result;
        for (const Letter& l : *letters) {
            result.append(py::make_tuple(l.symbol, l.confidence, l.sample, l.flashes, l.held));
        }
        return result;
    });
}

auto make_speller_stream(std::shared_ptr<WindowFeatures> features,
                         std::shared_ptr<Classifier> classifier, std::shared_ptr<LevelRange> range,
                         const Evidence& evidence, double slope, double intercept, bool averages,
                         double confidence, Index fewest, Index most, Index pause, Index lateness,
                         const std::string& on_bad) {
    const SpellingRules rules{slope, intercept, averages, confidence,       fewest,
                              most,  pause,     lateness, to_on_bad(on_bad)};
    return std::make_unique<Exclusive<SpellerStream>>(
        SpellerStream(features, classifier, range, evidence, rules));
}

// Of these flashes alone. If `averages`, each ratio is that of its code's mean.
std::vector<double> evidence_of(Evidence evidence, const std::vector<Index>& codes,
                                const std::vector<double>& ratios, bool averages) {
    require(codes.size() == ratios.size(), "expected a code for each ratio");
    for (std::size_t i = 0; i < codes.size(); ++i) {
        require(codes[i] >= 0 && codes[i] < evidence.codes(), "a code is not there");
        if (averages) {
            evidence.add_to_mean(codes[i], ratios[i]);
        } else {
            evidence.add(codes[i], ratios[i]);
        }
    }
    return evidence.of_symbols();
}

}  // namespace

void register_speller(py::module_& module) {
    py::class_<Evidence>(module, "Evidence")
        .def(py::init<SpellerLayout, Index, double>(), "layout"_a, "n_symbols"_a, "separation"_a)
        .def("of_symbols", evidence_of);

    using Self = Exclusive<SpellerStream>;
    bind_stream<SpellerStream>(module, "SpellerStream")
        .def(py::init(&make_speller_stream), "features"_a.none(false), "classifier"_a.none(false),
             "level_range"_a, "evidence"_a, "slope"_a, "intercept"_a, "averages"_a, "confidence"_a,
             "fewest"_a, "most"_a, "pause"_a, "lateness"_a, "on_bad"_a)
        .def("seen", [](Self& self) { return self.use([](SpellerStream& s) { return s.seen(); }); })
        .def("push", push_flashes);
}

}  // namespace ranvier::bindings
