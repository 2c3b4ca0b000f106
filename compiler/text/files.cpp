#include "compiler/text/files.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"

namespace odec::compiler {

namespace fs = std::filesystem;

fs::path Files::locate(const std::string& name) const {
    if (!folder) throw Error("a model given as text reads no file unless the host names a folder for that");
    const fs::path base = folder->empty() ? "." : *folder;
    fs::path path = base / name;
    std::error_code error;
    if (is_confined) {
        const fs::path way = fs::relative(path, base, error);
        if (error || way.empty() || *way.begin() == "..")
            throw Error(in_quotes(name) + " lies outside the folder that the model may read");
    }
    const fs::file_status status = fs::status(path, error);
    if (error) throw Error("cannot read " + in_quotes(path.string()) + ": " + error.message());
    if (!fs::is_regular_file(status)) throw Error(in_quotes(path.string()) + " is not a regular file");
    return path;
}

std::string read_file(const fs::path& path, const std::string& name) {
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"), &std::fclose);
    std::string text;
    std::array<char, 1U << 14U> block{};
    while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0 && text.size() <= max_file_bytes)
        text.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (file && std::ferror(file.get()) == 0) return text;
    throw ModelError({{.file = name, .message = "cannot read the model: " + std::generic_category().message(errno)}});
}

}  // namespace odec::compiler
