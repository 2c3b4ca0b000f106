// `@` lines. Only the options that set the span and the rows have an effect.
#pragma once

#include "compiler/syntax/tree.hpp"
#include "compiler/xppaut/lines.hpp"

namespace odec::compiler::xppaut {

class RunOptions {
public:
    void read(const Line& line, Source& source);
    /// Adds the span and the settings for the rows.
    void apply(syntax::SyntaxTree& tree, Source& source) const;

    [[nodiscard]] double start() const { return start_.value; }
    [[nodiscard]] bool runs_backward() const { return step_.value < 0; }
    /// The size of `dt`, if the method is Euler's.
    [[nodiscard]] std::optional<double> euler_step() const;
    /// Reports a method that iterates the equations as a map.
    bool refuse_map(Source& source) const;

private:
    struct Number {
        double value = 0;
        Offset at = whole_file;
    };

    Number* number_named(std::string_view name);

    Number total_{20};
    Number start_{0};
    Number step_{0.05};
    Number stride_{1};
    Number transient_{0};
    std::string method_ = "rk4";
    Offset method_at_ = whole_file;
};

}  // namespace odec::compiler::xppaut
