#include "apps/cli/precision.hpp"

#include <array>

#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr std::array unserved_flags{"--sensitivity", "--peaks", "--crossings", "--lyapunov",
                                    "--measure",     "--carry", "--repeat",    "--resume"};

std::optional<DoubleDouble> last_of(const Flags& flags, const std::string& name) {
    const std::vector<std::string> words = flags.given(name);
    return words.empty() ? std::nullopt : std::optional(to_double_double(words.back()));
}

std::vector<DoubleDouble> numbers_in(const std::vector<std::string>& lists) {
    std::vector<DoubleDouble> numbers;
    for (const std::string& list : lists) {
        for (const std::string& word : split(list)) numbers.push_back(to_double_double(word));
    }
    return numbers;
}

std::vector<DoubleDouble> last_list(const Flags& flags, const std::string& name) {
    const std::vector<std::string> lists = flags.given(name);
    return numbers_in({lists.end() - (lists.empty() ? 0 : 1), lists.end()});
}

}  // namespace

std::vector<DoubleDouble> PrecisionFlag::list(const std::string& name) const { return numbers_in(flags_->given(name)); }

void PrecisionFlag::declare(Flags& flags, bool may_be_single) {
    flags_ = &flags;
    flags.group("Method");
    flags.option("--precision", may_be_single ? "single|double|double-double" : "double|double-double",
                 "The numbers; default double. double-double has 32 digits", [=, this](const std::string& word) {
                     value = static_cast<Precision>(choose(word, {"single", "double", "double-double"}));
                     if (value == Precision::Single && !may_be_single)
                         throw Error("single is only for 'odec export' and for a sweep on a --device");
                 });
}

bool PrecisionFlag::read(const Options& options) {
    if (value != Precision::DoubleDouble) return false;
    for (const std::string flag : unserved_flags) {
        if (!flags_->given(flag).empty()) throw Error("double-double does not serve " + flag);
    }
    numbers = {.step = last_of(*flags_, "--step"),
               .from = last_of(*flags_, "--from"),
               .to = last_of(*flags_, "--to"),
               .at = list("--at"),
               .rho = last_list(*flags_, "--rho"),
               .sigma = last_list(*flags_, "--sigma")};
    if (options.rows && options.rows->kind == Rows::Kind::Every) numbers.every = last_of(*flags_, "--every");
    for (const std::string& settings : flags_->given("--set")) {
        for (const std::string& setting : split(settings)) {
            const std::vector<std::string> sides = split(setting, '=');
            (options.set.contains(sides.front()) ? numbers.set : constants)[sides.front()] =
                to_double_double(sides.back());
        }
    }
    return true;
}

}  // namespace odec::cli
