// The one place that opens a user's files, so that a program can know all that it has read.
#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace odec::compiler {

class InputFile {
public:
    /// This and the reads throw std::system_error.
    explicit InputFile(const std::filesystem::path& path);
    /// As on a command line, where `-` is standard input.
    static InputFile of_argument(const std::string& word);

    /// Appends up to `most` bytes, and fewer only at the end of the file.
    void read(std::string& bytes, std::size_t most);
    /// It stops just past the front end's limit, so an endless stream cannot fill the memory.
    std::string read_all();

private:
    InputFile(std::FILE* file, int (*close)(std::FILE*), const std::filesystem::path& path);

    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

/// Only a program turns the record on, since in a host it would grow without end.
void record_inputs();
/// The files opened since then, in that order.
std::vector<std::filesystem::path> recorded_inputs();

}  // namespace odec::compiler
