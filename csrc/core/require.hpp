// Argument checks. The message is built only on failure, so a passing check costs one branch.
#pragma once

#include <initializer_list>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "core/rows.hpp"

namespace ranvier {

// Text, a number, or an object with a text() method, by reference. Erasing its type leaves the
// formatting in one place, where a template would be compiled again for every message.
class MessagePart {
  public:
    MessagePart(const char* text) : value_(text), format_(format_text) {}
    template <class T>
    MessagePart(const T& value) : value_(&value), format_(format<T>) {}

    std::string text() const { return format_(value_); }

  private:
    static std::string format_text(const void* text);
    static std::string format_real(double value);

    template <class T>
    static std::string format(const void* address) {
        const T& value = *static_cast<const T*>(address);
        if constexpr (std::is_integral_v<T>) {
            return std::to_string(value);
        } else if constexpr (std::is_floating_point_v<T>) {
            return format_real(value);
        } else if constexpr (std::is_same_v<T, std::string>) {
            return value;
        } else {
            return value.text();
        }
    }

    const void* value_;
    std::string (*format_)(const void*);
};

[[noreturn]] void throw_invalid_argument(std::initializer_list<MessagePart> message);

template <class... Parts>
[[noreturn]] inline void reject(const Parts&... parts) {
    throw_invalid_argument({parts...});
}

template <class... Parts>
inline void require(bool holds, const Parts&... parts) {
    if (!holds) reject(parts...);
}

// Batch functions throw this, so that their caller can say where in its array the row is.
struct RowNotFinite : std::invalid_argument {
    explicit RowNotFinite(Index row) : invalid_argument("a signal is not finite"), row(row) {}
    Index row;
};

}  // namespace ranvier
