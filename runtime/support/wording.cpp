#include "runtime/support/wording.hpp"

#include <fmt/format.h>

namespace odec {
namespace {

constinit const Wording api_wording;
constinit const Wording* installed = &api_wording;

}  // namespace

std::string_view key_of(Option option) {
    switch (option) {
        case Option::Method: return "method";
        case Option::Step: return "step";
        case Option::MaxStep: return "max_step";
        case Option::Rtol: return "rtol";
        case Option::Atol: return "atol";
        case Option::Base: return "base";
        case Option::CdOrder: return "cd_order";
        case Option::From: return "from";
        case Option::To: return "to";
        case Option::Every: return "every";
        case Option::At: return "at";
        case Option::MaxSteps: return "max_steps";
        case Option::Timeout: return "timeout";
        case Option::Dialect: return "dialect";
    }
    return {};
}

std::string Wording::name(Option option) const { return fmt::format("`{}`", key_of(option)); }

std::string Wording::setting(Option option, std::string_view value) const {
    return fmt::format("`{}` = {}", key_of(option), value);
}

std::string Wording::method_list() const { return "odec::methods()"; }

void install(const Wording& wording) { installed = &wording; }

const Wording& wording() { return *installed; }

}  // namespace odec
