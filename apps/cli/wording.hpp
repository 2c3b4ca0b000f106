// The library's messages, in the command line's words.
#pragma once

#include <algorithm>

#include "runtime/support/wording.hpp"

namespace odec::cli {

class FlagWording final : public Wording {
public:
    [[nodiscard]] std::string name(Option option) const override {
        std::string flag = "--" + std::string(key_of(option));
        std::ranges::replace(flag, '_', '-');
        return flag;
    }
    [[nodiscard]] std::string setting(Option option, std::string_view value) const override {
        return name(option).append(" ").append(value);
    }
    [[nodiscard]] std::string method_list() const override { return "'odec methods'"; }
};

}  // namespace odec::cli
