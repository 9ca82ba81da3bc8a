// Rules with state, of the kinds that the seam is for, keep a stream's promises: its output does
// not depend on the blocks, and it copies, resets, rolls back and does not allocate.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <random>

#include "classifiers/network.hpp"
#include "decoders/control.hpp"
#include "decoders/events.hpp"
#include "decoders/waveform_features.hpp"

using namespace ranvier;

namespace {

long allocations = 0;
int failures = 0, checks = 0;

void check(bool holds, const char* what) {
    ++checks;
    failures += !holds;
    if (!holds) std::printf("FAILED: %s\n", what);
}

constexpr Index kSize = 4;  // of a window, and of its step
constexpr double kWild = 100;

// Leaves one feature of a window's four: their mean, less a running mean that learns only from the
// windows that the rules before it still trust.
class Recentring final : public CopyableRule<Recentring> {
  public:
    void attach(StreamShape& shape) override {
        centre_.resize(1);
        shape.features = 1;
    }
    void reset() override { centre_[0] = 0; }
    void adapt(const SlidingWindow&, double* x) override {
        x[0] = (x[0] + x[1] + x[2] + x[3]) / kSize - centre_[0];
    }
    void review(const SlidingWindow&, const double* x, Verdict& verdict) override {
        if (verdict.confidence > 0) centre_[0] += x[0] / 8;
    }

  private:
    std::vector<double> centre_;  // on the heap, as a real one would be
};

class Novelty final : public CopyableRule<Novelty> {
  public:
    void review(const SlidingWindow&, const double* x, Verdict& verdict) override {
        if (std::abs(x[0]) > kWild / 2) verdict.confidence = 0;
    }
};

// Label 1 arms the stream for two windows, and nothing else passes unless it is armed.
class Wake final : public CopyableRule<Wake> {
  public:
    void reset() override { armed_until_ = 0; }
    void conclude(const SlidingWindow&, Decision& decision) override {
        if (decision.label == 1) armed_until_ = decision.sample + 2 * kSize;
        if (decision.sample > armed_until_) decision.label = kNoLabel;
    }

  private:
    std::int64_t armed_until_ = -1;
};

bool tripwire_is_set = false;

class Tripwire final : public CopyableRule<Tripwire> {
  public:
    bool fallible() const override { return true; }
    void conclude(const SlidingWindow&, Decision& decision) override {
        if (tripwire_is_set && decision.sample > 200) throw std::runtime_error("tripped");
    }
};

LiveModel model_with(const StreamRules& rules) {
    const double weights[] = {0, 1};  // label 1 for a positive feature
    std::vector<Network::Layer> layers{{Panels({weights, 2, 1}), {0, 0}}};
    const auto sign = std::make_shared<Network>(Scaler{{0}, {1}}, 2, std::move(layers),
                                                Elementwise::Function::identity);
    return {sample_features(1, kSize), sign, rules};
}

Sections pass_all() {
    const double sos[] = {1, 0, 0, 1, 0, 0};
    return make_sections(sos, 1);
}

using Signal = std::vector<double>;
using Decisions = std::vector<Decision>;

// A drifting level with noise, two wild windows, and one lost sample.
Signal drifting() {
    std::mt19937 random(1);
    Signal x(400);
    for (Index t = 0; t < 400; ++t) x[t] = std::sin(t / 40.0) * 6 + random() % 1000 / 100.0 - 5;
    for (Index t = 120; t < 128; ++t) x[t] += kWild;
    x[301] = std::numeric_limits<double>::quiet_NaN();
    return x;
}

// The same rules as one plain loop.
Decisions reference(const Signal& x) {
    Decisions expected;
    double centre = 0;
    std::int64_t armed_until = 0;
    for (std::int64_t end = kSize; end <= Index(x.size()); end += kSize) {
        const double feature = (x[end - 4] + x[end - 3] + x[end - 2] + x[end - 1]) / kSize - centre;
        Decision decision{kNoLabel, 0, 0, end, std::isnan(feature)};
        if (std::abs(feature) <= kWild / 2) {
            centre += feature / 8;
            decision.confidence = 1 / (1 + std::exp(-std::abs(feature)));
            if (feature > 0) armed_until = end + 2 * kSize;
            if (end <= armed_until) decision.label = feature > 0;
        }
        expected.push_back(decision);
    }
    return expected;
}

bool same(const Decisions& a, const Decisions& b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](Decision p, Decision q) {
        return p.label == q.label && p.sample == q.sample && p.held == q.held &&
               std::abs(p.confidence - q.confidence) < 1e-12;
    });
}

// Samples [begin, end) in blocks of `block`. Adds what the pushes allocate to `allocated`.
template <class Stream>
Decisions push(Stream& stream, const Signal& x, Index begin, Index end, Index block,
               long* allocated = nullptr) {
    Decisions decisions(x.size());
    Index count = 0;
    const long before = allocations;
    for (Index t = begin; t < end; t += block) {
        const auto rows = Rows<const double>::matrix(&x[t], 1, std::min(block, end - t));
        count += stream.push(rows, &decisions[count]);
    }
    if (allocated) *allocated += allocations - before;
    decisions.resize(count);
    return decisions;
}

// make(rules) gives a new stream. Returns its decisions on the whole signal.
template <class Make>
Decisions check_promises(const Signal& x, const StreamRules& rules, Make&& make) {
    auto stream = make(rules);
    const Decisions whole = push(stream, x, 0, 400, 400);
    long allocated = 0;
    for (const Index block : {1, 3, 16}) {
        stream.reset();
        check(same(push(stream, x, 0, 400, block, &allocated), whole), "any blocks, after a reset");
    }
    check(allocated == 0, "a live step allocates nothing");

    stream.reset();
    const Decisions rest(whole.begin() + push(stream, x, 0, 150, 5).size(), whole.end());
    auto twin = stream;
    check(same(push(stream, x, 150, 400, 5), rest), "a stream goes on after it is copied");
    check(same(push(twin, x, 150, 400, 5), rest), "a copy has the state, and its own");

    auto fallible = make(StreamRules(rules).add(Tripwire()));
    push(fallible, x, 0, 150, 5, &allocated);
    check(allocated > 0, "the counter sees the copy that a fallible rule costs");
    bool tripped = false;
    try {
        tripwire_is_set = true;
        push(fallible, x, 150, 400, 250);
    } catch (const std::runtime_error&) {
        tripped = true;
    }
    tripwire_is_set = false;
    check(tripped && same(push(fallible, x, 150, 400, 5), rest), "a failed push changes nothing");
    return whole;
}

}  // namespace

void* operator new(std::size_t size) {
    ++allocations;
    return std::malloc(size + 1);
}
void* operator new(std::size_t size, std::align_val_t alignment) {
    ++allocations;
    return std::aligned_alloc(std::size_t(alignment), round_up(size + 1, Index(alignment)));
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t) noexcept { std::free(memory); }

int main() {
    const Signal x = drifting();
    StreamRules rules;
    rules.add(Wake());  // which the assignment must replace
    rules = StreamRules().add(Novelty()).add(Recentring()).add(Rejection(0.1)).add(Wake());

    const Decisions windows = check_promises(x, rules, [](const StreamRules& own) {
        return DecoderStream(pass_all(), kSize, OnBad::hold, model_with(own));
    });
    check(same(windows, reference(x)), "the hooks run in their order");
    for (const Index label : {kNoLabel, Index{0}, Index{1}}) {
        const auto has_it = [label](Decision d) { return d.label == label && d.confidence > 0; };
        check(std::any_of(windows.begin(), windows.end(), has_it), "the signal tries every case");
    }

    const Decisions events = check_promises(x, rules, [](const StreamRules& own) {
        return EventStream(pass_all(), kSize, OnBad::hold, model_with(own),
                           activity_features(1, {1, 1, 1, 1}, 1), {0, 1e9, 2, 1, 0, kNoLabel});
    });
    const auto asleep = [](Decision d) { return d.label == kNoLabel && d.confidence > 0; };
    check(events.size() > 10 && std::any_of(events.begin(), events.end(), asleep),
          "the rules conclude events too");

    bool refused = false;
    try {
        DecoderStream(pass_all(), kSize, OnBad::hold, model_with({}));
    } catch (const std::invalid_argument&) {
        refused = true;
    }
    check(refused, "the rules must leave as many features as the classifier takes");

    std::printf("%d passed, %d failed\n", checks - failures, failures);
    return failures != 0;
}
