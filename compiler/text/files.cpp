#include "compiler/text/files.hpp"

#include <system_error>

#include "compiler/text/inputs.hpp"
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

std::string read_argument(const std::string& word, const std::string& name) {
    try {
        return InputFile::of_argument(word).read_all();
    } catch (const std::system_error& error) {
        throw ModelError({{.file = name, .message = "cannot read the model: " + error.code().message()}});
    }
}

std::string read_file(const fs::path& path, const std::string& name) {
    return read_argument(path == "-" ? "./-" : path.string(), name);
}

std::string read_named(const fs::path& path) {
    try {
        return InputFile(path).read_all();
    } catch (const std::system_error& error) {
        throw Error("cannot read " + in_quotes(path.string()) + ": " + error.code().message());
    }
}

}  // namespace odec::compiler
