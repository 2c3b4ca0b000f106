#include "compiler/model/settings.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/text/unicode.hpp"
#include "runtime/contract/methods.hpp"
#include "runtime/formulas/random.hpp"
#include "runtime/support/wording.hpp"

namespace odec::compiler {
namespace {

constexpr std::array<std::string_view, 13> keys{"step",      "max-step",  "rtol",    "atol", "every",
                                                "after",     "max-steps", "timeout", "seed", "method",
                                                "corrector", "base",      "cd-order"};
constexpr std::ptrdiff_t numeric_keys = 9;

std::string key_of(const syntax::Setting& setting) {
    std::string key = setting.key;
    std::ranges::replace(key, '_', '-');
    return key;
}

// Each returns what is wrong, or nothing.
std::string set_number(const std::string& key, double value, Options& options) {
    if (!std::isfinite(value)) return "must be finite";
    if (key == "after") {
        if (!options.rows) return "needs 'every' before it";
        options.rows->withhold_before = value;
    } else if (key == "rtol" || key == "atol") {
        if (value < 0) return "must not be negative";
        (key == "rtol" ? options.rtol : options.atol) = value;
    } else if (key == "seed") {
        if (value < 0 || value != std::floor(value) || value > runtime::random::max_seed)
            return "must be a whole number from 0 to 2^53";
        options.set[seed_setting] = value;
    } else if (value <= 0) {
        return "must be positive";
    } else if (key == "max-steps") {
        if (value != std::floor(value) || value > 1e18) return "must be a whole number, at most 1e18";
        options.max_steps = static_cast<std::int64_t>(value);
    } else if (key == "max-step") {
        options.set[max_step_setting] = value;
    } else if (key == "every") {
        options.rows = Rows::every(value);
    } else {
        (key == "step" ? options.step : options.timeout) = value;
    }
    return "";
}

std::string set_word(const std::string& key, const std::string& word, Options& options) {
    if (key == "method") {
        std::vector<std::string_view> names;
        for (const runtime::Method& method : runtime::catalogue()) names.emplace_back(method.name);
        if (std::ranges::count(names, word) == 0)
            return "names " + in_quotes(word) + ", which is not among " + wording().method_list() +
                   suggest(word, names);
        options.method = word;
    } else if (key == "every") {
        options.rows = Rows::every_step();
    } else if (key == "base") {
        const std::vector<std::string>& names = runtime::base_names();
        const auto found = std::ranges::find(names, word);
        if (found == names.end()) return "must be cd, midpoint, cd4, cd6 or cd8";
        options.base = static_cast<Base>(found - names.begin());
    } else if (word == "converge") {
        options.corrector = Corrector::Converge;
    } else {
        if (word != "pece" && word != "pec") return "must be converge, pece or pec";
        options.corrector = word == "pece" ? Corrector::Pece : Corrector::Pec;
    }
    return "";
}

}  // namespace

bool is_numeric(const syntax::Setting& setting) {
    if (setting.key == "every" && setting.words.front() == "step") return false;
    return std::ranges::find(keys, key_of(setting)) - keys.begin() < numeric_keys;
}

void apply_setting(const syntax::Setting& setting, std::optional<double> number, Options& options, Source& source) {
    const std::string key = key_of(setting);
    std::string fault;
    if (std::ranges::count(keys, key) == 0) {
        const bool is_span = key == "from" || key == "to";
        fault =
            "is unknown" + (is_span ? "; the span is written: time a .. b" : suggest(key, {keys.begin(), keys.end()}));
    } else if (key == "cd-order") {
        options.cd_order = setting.words;
    } else if (setting.words.size() > 1) {
        fault = is_numeric(setting) ? "takes one value; write a decimal point, not a comma" : "takes one value";
    } else if (!is_numeric(setting)) {
        fault = set_word(key, setting.words.front(), options);
    } else if (number) {
        fault = set_number(key, *number, options);
    }
    if (!fault.empty()) source.error(setting.at, "the setting " + in_quotes(setting.key) + " " + fault);
}

}  // namespace odec::compiler
