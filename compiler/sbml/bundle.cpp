#include "compiler/sbml/bundle.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/sbml/gzip.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::sbml {
namespace {

constexpr std::size_t max_files = 100;
constexpr std::size_t max_bundle_bytes = 4 * max_file_bytes;

}  // namespace

Bundle::Bundle(Source& source, std::string_view bytes) : source_(source) {
    // The source's own text has typeset quotes made plain, which could end an attribute.
    const std::u32string text = decode(bytes);
    for (std::size_t at = 0; at < text.size(); ++at) {
        at = std::min(text.find_first_not_of(U" \t", at), text.size());
        lines_.push_back(static_cast<Offset>(at));
        at = std::min(text.find('\n', at), text.size());
    }
    files_.push_back({.markup = screen(text, source, Outline::IfComposed)});
    // Each may name more.
    for (std::size_t next = 0; next < files_.size(); ++next) {
        File& file = files_[next];
        if (next > 0) read(file);
        for (const Element& element : file.markup.outline) {
            if (element.name == "externalModelDefinition") file.sources[&element] = &locate(file, element);
        }
    }
}

Offset Bundle::place_of(const File& file, std::size_t line) const {
    return &file != &main() || line == 0 || line > lines_.size() ? file.named_at : lines_[line - 1];
}

const File& Bundle::locate(const File& from, const Element& definition) {
    const Offset at = place_of(from, definition.line);
    std::string name = definition["source"];
    if (constexpr std::string_view scheme = "file:"; name.starts_with(scheme)) name.erase(0, scheme.size());
    if (name.empty()) source_.refuse(at, "an external model needs a 'source'");
    if (name.find(':') < name.find('/'))
        source_.refuse(at, "odec fetches no URL; save " + in_quotes(name) + " beside the model, and name that file");
    const std::filesystem::path path = (from.name.parent_path() / name).lexically_normal();
    const auto known = std::ranges::find(files_, path, &File::name);
    if (known != files_.end()) return *known;
    if (files_.size() > max_files)
        source_.refuse(at, fmt::format("the model names more than the limit of {} other files", max_files));
    return files_.emplace_back(File{path, at});
}

void Bundle::read(File& file) {
    std::filesystem::path path;
    std::string bytes;
    try {
        path = source_.files.locate(file.name.string());
        bytes = read_named(path);
    } catch (const Error& error) {
        source_.refuse(file.named_at, error.what());
    }
    if (auto unpacked = gunzip(path.string(), bytes)) bytes = std::move(*unpacked);
    Source own(path.string(), bytes);
    file.markup = screen(decode(bytes), own, Outline::Always);
    bytes_ += file.markup.xml.size();
    elements_ += file.markup.outline.size();
    if (bytes_ > max_bundle_bytes || elements_ > max_composed_elements) {
        source_.refuse(
            file.named_at,
            fmt::format("the files that the model names exceed the limit of {} MiB or {} XML elements in all",
                        max_bundle_bytes >> 20, max_composed_elements));
    }
}

}  // namespace odec::compiler::sbml
