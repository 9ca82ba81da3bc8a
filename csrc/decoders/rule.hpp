// The seam at which a live decoder takes whatever must change while it runs.
//
// A rule is a plain copyable object with up to three hooks, and a stream owns its own copy of each.
// So a stream's copy(), its reset() and its rollback of a failed push cover a rule's state with no
// code in the rule. In return a rule allocates only up to attach(), and its hooks throw only if it
// is fallible().
#pragma once

#include <cstdint>
#include <memory>
#include <typeinfo>
#include <vector>

#include "classifiers/classifier.hpp"
#include "filters/sliding_window.hpp"

namespace ranvier {

constexpr Index kNoLabel = -1;

struct Decision {
    Index label;  // kNoLabel if rejected
    double confidence, speed;
    std::int64_t sample;  // how many samples had come when the window closed
    bool held;            // whether the window has a held sample in it
};

struct StreamShape {
    Index channels, size, features, classes;
};

// Each hook runs for every rule in turn before the next hook does. `input` holds the latest window.
class StreamRule {
  public:
    virtual ~StreamRule() = default;

    // Checks the stream, and sizes the state for it. If adapt() changes the number of features,
    // this sets shape.features to the number that it leaves.
    virtual void attach(StreamShape& /*shape*/) {}
    // Forgets all input. It follows attach() too.
    virtual void reset() {}

    // Changes the features in place before they are classified, as a running mean does.
    virtual void adapt(const SlidingWindow& /*input*/, double* /*features*/) {}
    // Changes the classifier's verdict, as a novelty check does. A rule that comes after such a
    // check can learn here from just the windows that passed it. Neither this hook nor adapt() sees
    // a window with a held sample.
    virtual void review(const SlidingWindow& /*input*/, const double* /*features*/,
                        Verdict& /*verdict*/) {}
    // Changes a decision that is about to be given, as a vote or a wake state does. One that is
    // `held` must keep kNoLabel.
    virtual void conclude(const SlidingWindow& /*input*/, Decision& /*decision*/) {}

    virtual bool fallible() const { return false; }
    // A rough cost for each window, which decides when a long push answers an interrupt.
    virtual double nanoseconds() const { return 0; }

    // CopyableRule writes these two. assign() takes a rule of the same type.
    virtual std::unique_ptr<StreamRule> clone() const = 0;
    virtual void assign(const StreamRule& other) = 0;
};

// The base of every rule: `class Wake final : public CopyableRule<Wake>`.
template <class Rule>
class CopyableRule : public StreamRule {
  public:
    std::unique_ptr<StreamRule> clone() const final {
        return std::make_unique<Rule>(static_cast<const Rule&>(*this));
    }
    void assign(const StreamRule& other) final {
        static_cast<Rule&>(*this) = static_cast<const Rule&>(other);
    }
};

// One stream's rules, in order, which copy as values.
class StreamRules {
  public:
    StreamRules() = default;
    StreamRules(const StreamRules& other) {
        for (const auto& rule : other) add(*rule);
    }
    // From a copy of this, as in a rollback, it allocates nothing and so cannot fail halfway.
    StreamRules& operator=(const StreamRules& other) {
        if (!std::equal(begin(), end(), other.begin(), other.end(), is_same_type)) {
            rules_ = std::move(StreamRules(other).rules_);
            return *this;
        }
        for (std::size_t i = 0; i < rules_.size(); ++i) rules_[i]->assign(*other.rules_[i]);
        return *this;
    }

    StreamRules& add(const StreamRule& rule) {
        rules_.push_back(rule.clone());
        return *this;
    }

    using Iterator = std::vector<std::unique_ptr<StreamRule>>::const_iterator;
    Iterator begin() const { return rules_.begin(); }
    Iterator end() const { return rules_.end(); }

  private:
    static bool is_same_type(const std::unique_ptr<StreamRule>& a,
                             const std::unique_ptr<StreamRule>& b) {
        const StreamRule &first = *a, &second = *b;
        return typeid(first) == typeid(second);
    }

    std::vector<std::unique_ptr<StreamRule>> rules_;
};

}  // namespace ranvier
