#include "compiler/text/inputs.hpp"

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <system_error>

#include "compiler/text/limits.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::compiler {
namespace {

struct InputRecord {
    std::mutex mutex;
    bool is_kept = false;
    std::vector<std::filesystem::path> paths;
};

InputRecord& input_record() {
    static InputRecord record;
    return record;
}

}  // namespace

InputFile::InputFile(std::FILE* file, int (*close)(std::FILE*), const std::filesystem::path& path)
    : file_(file, close) {
    if (!file_) throw std::system_error(errno, std::generic_category());
    const ForkGuard guard;
    InputRecord& record = input_record();
    const std::scoped_lock lock(record.mutex);
    if (record.is_kept && std::ranges::count(record.paths, path) == 0) record.paths.push_back(path);
}

InputFile::InputFile(const std::filesystem::path& path)
    : InputFile(std::fopen(path.c_str(), "rbe"), std::fclose, path) {}

InputFile InputFile::of_argument(const std::string& word) {
    return word == "-" ? InputFile(stdin, [](std::FILE*) { return 0; }, "/dev/stdin") : InputFile(word);
}

void InputFile::read(std::string& bytes, std::size_t most) {
    const std::size_t held = bytes.size();
    bytes.resize(held + most);
    bytes.resize(held + std::fread(bytes.data() + held, 1, most, file_.get()));
    if (std::ferror(file_.get()) != 0) throw std::system_error(errno, std::generic_category());
}

std::string InputFile::read_all() {
    constexpr std::size_t block = 1U << 14U;
    std::string bytes;
    while (std::feof(file_.get()) == 0 && bytes.size() <= max_file_bytes) read(bytes, block);
    return bytes;
}

void record_inputs() {
    const std::scoped_lock lock(input_record().mutex);
    input_record().is_kept = true;
}

std::vector<std::filesystem::path> recorded_inputs() {
    const std::scoped_lock lock(input_record().mutex);
    return input_record().paths;
}

}  // namespace odec::compiler
