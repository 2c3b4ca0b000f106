#include "compiler/text/source.hpp"

#include <algorithm>
#include <utility>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler {

using Severity = Diagnostic::Severity;

Source::Source(std::string name, std::string_view bytes) { append(std::move(name), bytes); }

Offset Source::append(std::string name, std::string_view bytes) {
    if (!parts_.empty()) text_ += '\n';
    const auto start = static_cast<Offset>(text_.size());
    parts_.push_back({start, line_starts_.size(), std::move(name)});
    line_starts_.push_back(start);
    bytes_ += bytes.size();
    if (bytes_ > max_file_bytes) {
        refuse(whole_file, std::string(start == 0 ? "the file is" : "with those it includes, the file is") +
                               " larger than the limit of " + std::to_string(max_file_bytes >> 20) + " MiB");
    }
    text_ = start == 0 ? decode(bytes) : std::move(text_) + decode(bytes);
    for (Offset at = start; at < text_.size(); ++at) {
        const char32_t character = text_[at];
        if (character >= ' ' && character < 0x80) continue;
        if (character == '\n') line_starts_.push_back(at + 1);
        text_[at] = plain_form(character);
        if (text_[at] != character) typeset_.emplace_back(at, character);
    }
    return start;
}

const Source::Part& Source::part_of(Offset at) const {
    return at == whole_file ? parts_.front() : *std::prev(std::ranges::upper_bound(parts_, at, {}, &Part::start));
}

int Source::line_of(Offset at) const {
    return static_cast<int>(std::ranges::upper_bound(line_starts_, at) - line_starts_.begin() -
                            static_cast<std::ptrdiff_t>(part_of(at).lines_before));
}

void Source::add(Severity severity, Offset at, const std::string& message) {
    // A hundred copies of a machine-written line would take more memory than the model.
    constexpr std::size_t longest_line = 100'000;
    Diagnostic diagnostic{.severity = severity, .file = part_of(at).name, .message = message};
    if (at != whole_file) {
        diagnostic.line = line_of(at);
        const Offset start = line_starts_[part_of(at).lines_before + diagnostic.line - 1];
        diagnostic.column = static_cast<int>(at - start + 1);
        std::u32string line = text_.substr(start, longest_line);
        line.resize(std::min(line.size(), line.find('\n')));
        auto replaced = std::ranges::lower_bound(typeset_, std::pair{start, U'\0'});
        for (; replaced != typeset_.end() && replaced->first < start + line.size(); ++replaced) {
            line[replaced->first - start] = replaced->second;
        }
        diagnostic.source_line = to_utf8(line);
    }
    order_.emplace(at, diagnostics_.size());
    diagnostics_.push_back(std::move(diagnostic));
}

void Source::error(Offset at, const std::string& message) {
    if (!error_places_.insert(at).second) return;
    if (error_places_.size() > max_errors) refuse(whole_file, "too many errors; the rest are not shown");
    add(Severity::Error, at, message);
}

void Source::warn(Offset at, const std::string& message) {
    if (warning_places_.size() > max_warnings || !warning_places_.insert(at).second) return;
    if (warning_places_.size() > max_warnings) {
        add(Severity::Warning, whole_file, "too many warnings; the rest are not shown");
    } else {
        add(Severity::Warning, at, message);
    }
}

void Source::refuse(Offset at, const std::string& message) {
    add(Severity::Error, at, message);
    fail();
}

void Source::throw_if_errors() {
    if (has_errors()) fail();
}

void Source::fail() {
    std::vector<Diagnostic> all = diagnostics();
    std::ranges::find(all, Severity::Error, &Diagnostic::severity)->message += remark_;
    throw ModelError(std::move(all));
}

std::vector<Diagnostic> Source::diagnostics() const {
    std::vector<Diagnostic> sorted;
    sorted.reserve(order_.size());
    for (const auto& [at, index] : order_) sorted.push_back(diagnostics_[index]);
    return sorted;
}

}  // namespace odec::compiler
