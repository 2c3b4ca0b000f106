// `@` lines. Only the options that bear on what is computed have an effect, and not those of XPPAUT's solvers.
#pragma once

#include <cmath>

#include "compiler/syntax/tree.hpp"
#include "compiler/xppaut/lines.hpp"

namespace odec::compiler::xppaut {

class RunOptions {
public:
    void read(const Line& line, Source& source);
    /// Called after the last line. `has_map_line`: an `x(t+1)=` makes maps of all the equations, whatever the method.
    void finish(bool has_map_line, Source& source);
    /// Adds the span and the settings.
    void apply(syntax::SyntaxTree& tree, bool is_noisy, Source& source) const;

    [[nodiscard]] double start() const { return start_.value; }
    [[nodiscard]] bool runs_backward() const { return step_.value < 0; }
    /// The size of `dt`, if the method is Euler's.
    [[nodiscard]] std::optional<double> euler_step() const;
    /// Its name, if XPPAUT leaves the wieners at 0 and the Markov variables at rest under this method.
    [[nodiscard]] std::string method_without_draws() const;
    /// Its name, if XPPAUT draws the wieners for `dt` but takes shorter steps.
    [[nodiscard]] std::string method_with_weak_noise() const;
    [[nodiscard]] double step() const { return std::abs(step_.value); }
    [[nodiscard]] bool is_map() const { return method_.starts_with('d'); }
    /// Whether XPPAUT stores a past for delays to read.
    [[nodiscard]] bool keeps_past() const { return longest_delay_.value > 0; }

private:
    struct Number {
        double value = 0;
        Offset at = whole_file;
    };

    [[nodiscard]] std::string method_among(std::initializer_list<std::string_view> names) const;
    Number* number_named(std::string_view name);

    Number total_{20};
    Number start_{0};
    Number step_{0.05};
    Number stride_{1};
    Number transient_{0};
    Number longest_delay_{0};
    Number seed_{-1};
    std::string method_ = "rk4";
    Offset method_at_ = whole_file;
};

}  // namespace odec::compiler::xppaut
