#include "compiler/xppaut/named_files.hpp"

#include <fmt/format.h>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {
namespace {

// A file's name keeps its capitals, and may be in quotes.
std::filesystem::path locate(const Text& name, const Source& source) {
    std::string written = name.str();
    for (std::size_t i = 0; i < written.size(); ++i) {
        const char32_t original = source.text()[name.at(i)];
        if (original >= 'A' && original <= 'Z') written[i] = static_cast<char>(original);
    }
    std::erase(written, '"');
    return source.files.locate(written);
}

}  // namespace

bool names_a_file(const Text& name, const Source& source) {
    try {
        return !locate(name, source).empty();
    } catch (const Error&) {
        return false;
    }
}

std::optional<NamedFile> read_named_file(const Text& name, Source& source) {
    try {
        NamedFile file{locate(name, source).string()};
        file.bytes = read_named(file.path);
        if (file.bytes.size() > max_file_bytes)
            throw Error(
                fmt::format("{} is larger than the limit of {} MiB", in_quotes(file.path), max_file_bytes >> 20));
        return file;
    } catch (const Error& error) {
        source.error(name.at(), error.what());
        return std::nullopt;
    }
}

}  // namespace odec::compiler::xppaut
