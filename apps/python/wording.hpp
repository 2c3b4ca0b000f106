// The library's messages, in the words of the Python API.
#pragma once

#include <cctype>

#include "runtime/support/wording.hpp"

namespace odec::python {

class KeywordWording final : public Wording {
public:
    [[nodiscard]] std::string name(Option option) const override { return "`" + keyword(option) + "`"; }
    [[nodiscard]] std::string setting(Option option, std::string_view value) const override {
        const bool is_word = !value.empty() && std::isalpha(static_cast<unsigned char>(value[0])) != 0;
        const std::string quote = is_word ? "\"" : "";
        return "`" + keyword(option) + "=" + quote + std::string(value) + quote + "`";
    }
    [[nodiscard]] std::string method_list() const override { return "odec.methods()"; }

private:
    static std::string keyword(Option option) {
        switch (option) {
            case Option::From: return "t_span[0]";
            case Option::To: return "t_span[1]";
            case Option::At: return "t_eval";
            default: return std::string(key_of(option));
        }
    }
};

}  // namespace odec::python
