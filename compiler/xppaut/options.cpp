#include "compiler/xppaut/options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/lists.hpp"

namespace odec::compiler::xppaut {
namespace {

// How the names of XPPAUT's other options start. They concern its own solvers, plots and continuation.
constexpr std::string_view skipped_options =
    "atol auto axes back bandlo bandup bell big bound but color colvia dfcolor dfdraw dfgrid dll ds dtmax dtmin "
    "dwcolor eps "
    "forecolor grads height histcol histbins histhi histlo jac_eps lt maxstor mwcolor nc newt_ nmax nmesh normm nplot "
    "npr ntst "
    "output parm phi plotfmt poi post ps_ quiet range runnow sec simplot small smc spc spec stoch theta tol "
    "tor_per "
    "tutorial uec umc upc vmaxpts width logfile xhi xlo xmax xmin xnc xp yhi ylo ymax ymin ync yp zmax zmin zp s1 s2 "
    "s3 slo shi fold";

bool is_skipped(std::string_view name) {
    for (std::size_t from = 0, end = 0; end != npos; from = end + 1) {
        end = skipped_options.find(' ', from);
        if (name.starts_with(skipped_options.substr(from, end - from))) return true;
    }
    return false;
}

// The result of arithmetic on short decimals, as the short decimal that it stands for.
double tidy(double value) { return numeric_prefix(fmt::format("{:.15g}", value)).value; }

}  // namespace

RunOptions::Number* RunOptions::number_named(std::string_view name) {
    if (name.starts_with("total")) return &total_;
    if (name.starts_with("t0")) return &start_;
    if (name.starts_with("dt") && !is_skipped(name)) return &step_;
    if (name.starts_with("nout") || name.starts_with("njmp")) return &stride_;
    if (name.starts_with("delay")) return &longest_delay_;
    if (name.starts_with("seed")) return &seed_;
    return name.starts_with("trans") ? &transient_ : nullptr;
}

void RunOptions::read(const Line& line, Source& source) {
    for (const Item& item : read_list(line.text.part(1))) {
        const std::string_view name = item.name.view();
        const Offset at = item.name.at();
        Number* number = number_named(name);
        const bool matters = number != nullptr || name.starts_with("meth");
        const std::string shown = in_quotes(item.name.str() + "=" + item.value.str());
        const char* dropped = line.indented              ? "its '@' is not in the first column"
                              : item.spaced              ? "blanks stand around its '='"
                              : at == line.text.at() + 1 ? "no blank follows the '@'"
                                                         : nullptr;
        if (!item.decimal_comma.empty() && !item.commented) {
            source.warn(at, "a decimal comma: XPPAUT ends the value before it, and does not read " +
                                item.decimal_comma + "; odec does the same");
        } else if (!item.has_value) {
            continue;
        } else if (dropped != nullptr) {
            if (matters && !item.commented)
                source.warn(at, fmt::format("XPPAUT drops {} rather than setting it, since {}; odec does the same",
                                            shown, dropped));
        } else if (matters) {
            if (item.commented)
                source.warn(at, "XPPAUT sets " + shown + " rather than taking it for a comment; odec does the same");
            if (number != nullptr) {
                *number = {number_of(item, source), at};
            } else {
                method_ = item.value.str();
                method_at_ = at;
            }
        } else if (name.starts_with("fold")) {
            source.warn(at, shown + " is skipped: the state is not wrapped into one period");
        } else if (!is_skipped(name) && !item.commented) {
            source.warn(at, "XPPAUT has no option " + in_quotes(name) + ", so this sets nothing" +
                                suggest(name, {"total", "trans", "nout", "meth"}));
        }
    }
}

std::optional<double> RunOptions::euler_step() const {
    return method_.starts_with('e') ? std::optional(std::abs(step_.value)) : std::nullopt;
}

/// XPPAUT reads only the first letter.
std::string RunOptions::method_among(std::initializer_list<std::string_view> names) const {
    const auto* found =
        std::ranges::find_if(names, [&](std::string_view name) { return method_.starts_with(name[0]); });
    return found == names.end() ? "" : std::string(*found);
}

std::string RunOptions::method_without_draws() const { return method_among({"cvode", "gear", "5dp", "83dp", "2rb"}); }

std::string RunOptions::method_with_weak_noise() const { return method_among({"qualrk", "stiff"}); }

void RunOptions::finish(bool has_map_line, Source& source) {
    if (has_map_line) method_ = "discrete";
    if (!is_map()) return;
    if (!method_.starts_with("di") && method_.size() > 1) {
        source.warn(method_at_, "XPPAUT reads only the first letter of " + in_quotes("meth=" + method_) +
                                    ", so it iterates the equations as a discrete map rather than solving them as "
                                    "ODEs; odec does the same");
    }
    step_.value = 1;
    total_.value = std::trunc(total_.value);
}

void RunOptions::apply(syntax::SyntaxTree& tree, bool is_noisy, Source& source) const {
    for (const Number& number : {total_, start_, step_, stride_, transient_}) {
        if (!std::isfinite(number.value)) return source.error(number.at, "this option must be finite");
    }
    if (step_.value == 0) return source.error(step_.at, "dt must not be 0");
    const double direction = runs_backward() ? -1 : 1;
    const double sum = start() + direction * std::abs(total_.value);
    const double end = std::abs(tidy(sum) - sum) <= 1e-14 * std::abs(total_.value) ? tidy(sum) : sum;
    tree.span = syntax::Span{total_.at, tree.number(start_.at, start()), tree.number(total_.at, end)};

    const auto set = [&](const char* key, Offset at, double value) {
        tree.settings.push_back({at, key, {fmt::format("{}", value)}, tree.number(at, value)});
    };
    if (seed_.value >= 0) set("seed", seed_.at, std::floor(seed_.value));
    // With noise, Euler's method is part of the model: it selects Itô's reading.
    if (is_noisy && euler_step()) {
        tree.settings.push_back({method_at_, "method", {"euler"}});
        set("step", step_.at, step());
    }
    const bool is_adaptive = !method_without_draws().empty() || !method_with_weak_noise().empty();
    const double stride = is_adaptive ? 1 : std::max(1.0, std::floor(stride_.value));
    set("every", step_.at, stride == 1 ? std::abs(step_.value) : tidy(std::abs(step_.value) * stride));
    if (transient_.value <= std::max(0.0, direction * start())) return;
    set("after", transient_.at, direction * transient_.value);
    if (transient_.value > direction * end)
        source.warn(transient_.at, "'trans' lies past the end of the run, so it withholds the rows");
}

}  // namespace odec::compiler::xppaut
