#include "core/require.hpp"

#include <sstream>

namespace ranvier {

std::string MessagePart::format_text(const void* text) { return static_cast<const char*>(text); }

std::string MessagePart::format_real(double value) {
    std::ostringstream text;
    text << value;
    return text.str();
}

void throw_invalid_argument(std::initializer_list<MessagePart> message) {
    std::string text;
    for (const MessagePart& part : message) text += part.text();
    throw std::invalid_argument(text);
}

}  // namespace ranvier
