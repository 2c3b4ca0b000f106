// A model's text, and the diagnostics that point into it.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "compiler/text/files.hpp"
#include "odec/double_double.hpp"
#include "odec/errors.hpp"

namespace odec::compiler {

/// A place in the text, in characters.
using Offset = std::uint32_t;
inline constexpr Offset whole_file = ~Offset{0};

class Source {
public:
    Source(std::string name, std::string_view bytes);

    /// With typeset characters in their plain form.
    [[nodiscard]] std::u32string_view text() const { return text_; }
    /// Counted within the file that holds the place.
    [[nodiscard]] int line_of(Offset at) const;
    /// Adds another file after the text so far, which moves the text. Returns where it starts.
    Offset append(std::string name, std::string_view bytes);

    /// A place gets one error, however often its statement is expanded. Too many end the compilation.
    void error(Offset at, const std::string& message);
    void warn(Offset at, const std::string& message);
    /// An error after which there is no going on.
    [[noreturn]] void refuse(Offset at, const std::string& message);
    /// Words to add to the first error.
    void explain_errors(std::string remark) { remark_ = std::move(remark); }

    [[nodiscard]] bool has_errors() const { return !error_places_.empty(); }
    [[nodiscard]] bool has_error_at(Offset at) const { return error_places_.contains(at); }
    void throw_if_errors();
    [[nodiscard]] std::vector<Diagnostic> diagnostics() const;

    Files files;
    /// If it is set, the model is read in double-double, and these go before CompileOptions::constants.
    std::optional<std::map<std::string, DoubleDouble>> precise_constants;

private:
    struct Part {
        Offset start;
        std::size_t lines_before;
        std::string name;
    };

    [[nodiscard]] const Part& part_of(Offset at) const;
    void add(Diagnostic::Severity severity, Offset at, const std::string& message);
    [[noreturn]] void fail();

    std::vector<Part> parts_;
    std::size_t bytes_ = 0;
    std::u32string text_;
    std::vector<Offset> line_starts_;
    std::vector<std::pair<Offset, char32_t>> typeset_;  // What text_ has replaced, for showing lines as they are.
    std::set<std::pair<Offset, std::size_t>> order_;
    std::vector<Diagnostic> diagnostics_;
    std::set<Offset> error_places_;
    std::set<Offset> warning_places_;
    std::string remark_;
};

}  // namespace odec::compiler
