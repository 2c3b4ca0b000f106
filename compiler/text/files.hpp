// Which files a model may read.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace odec::compiler {

struct Files {
    std::optional<std::filesystem::path> folder;  ///< That names are relative to. Without it, no file is read.
    bool is_confined = true;                      ///< To that folder and those below it.

    /// A regular file, since a pipe or a device might never end. Throws odec::Error.
    [[nodiscard]] std::filesystem::path locate(const std::string& name) const;
    /// For a model that is itself that file.
    static Files beside(const std::filesystem::path& model) { return {model.parent_path(), false}; }
};

/// Stops just past the front end's limit, which then refuses the text. Throws ModelError under that name.
std::string read_file(const std::filesystem::path& path, const std::string& name);
/// The same for a word of a command line, where `-` is standard input.
std::string read_argument(const std::string& word, const std::string& name);
/// The same for a file that a model names. Throws odec::Error.
std::string read_named(const std::filesystem::path& path);

}  // namespace odec::compiler
