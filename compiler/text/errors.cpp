#include "odec/errors.hpp"

#include <algorithm>
#include <utility>

#include "compiler/text/unicode.hpp"

namespace odec {
namespace {

std::string join(const std::vector<Diagnostic>& diagnostics) {
    std::string text;
    for (const Diagnostic& diagnostic : diagnostics) text += (text.empty() ? "" : "\n") + to_string(diagnostic);
    return text;
}

// The line, or the part of a long one around the place, with a caret under it.
std::string excerpt(const Diagnostic& diagnostic) {
    constexpr std::size_t width = 120;
    std::u32string line = compiler::from_utf8(diagnostic.source_line);
    const auto place = static_cast<std::size_t>(diagnostic.column - 1);
    if (line.empty() || place > line.size()) return "";
    // Control characters would act on the terminal.
    std::ranges::replace_if(line, [](char32_t c) { return (c < ' ' && c != '\t') || (c >= 0x7F && c < 0xA0); }, U'?');
    const std::size_t first = line.size() > width && place > width / 2 ? place - width / 2 : 0;
    const std::string cut = first > 0 ? "..." : "";
    std::string caret(cut.size(), ' ');
    for (const char32_t character : line.substr(first, place - first)) {
        caret += character == '\t' ? "\t" : std::string(compiler::display_width(character), ' ');
    }
    const std::string shown = compiler::to_utf8(line.substr(first, width)) + (first + width < line.size() ? "..." : "");
    return "\n  " + cut + shown + "\n  " + caret + "^";
}

}  // namespace

std::string to_string(const Diagnostic& diagnostic) {
    std::string text = compiler::printable(diagnostic.file);
    if (diagnostic.line > 0) text += ":" + std::to_string(diagnostic.line) + ":" + std::to_string(diagnostic.column);
    text += diagnostic.severity == Diagnostic::Severity::Error ? ": error: " : ": warning: ";
    return text + compiler::printable(diagnostic.message) + excerpt(diagnostic);
}

ModelError::ModelError(std::vector<Diagnostic> diagnostics)
    : Error(join(diagnostics)), diagnostics_(std::move(diagnostics)) {}

}  // namespace odec
