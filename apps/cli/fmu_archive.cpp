#include "apps/cli/fmu_archive.hpp"

#include <fcntl.h>
#include <minizip/zip.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <system_error>
#include <vector>

#include "apps/cli/output.hpp"

namespace odec::cli {
namespace {

// The optimiser's time grows faster than the length of a function.
constexpr std::size_t max_optimised_bytes = 400'000;

class ScratchFolder {
public:
    ScratchFolder() {
        std::error_code fault;
        std::string pattern = std::filesystem::absolute(std::filesystem::temp_directory_path(fault) / "odec-XXXXXX");
        if (!fault && ::mkdtemp(pattern.data()) == nullptr) fault = {errno, std::generic_category()};
        if (fault) throw WriteError("cannot make a temporary folder for the FMU: " + fault.message());
        path_ = pattern;
    }
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;
    ~ScratchFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    [[nodiscard]] std::string operator/(const char* file) const { return path_ / file; }

private:
    std::filesystem::path path_;
};

std::string bytes_of_file(const std::string& path) {
    std::ostringstream bytes;
    bytes << std::ifstream(path, std::ios::binary).rdbuf();
    return bytes.str();
}

/// The shared library, or nothing.
std::string compile_unit(const ScratchFolder& folder, const std::string& source) {
    write_text(source, folder / "unit.c");
    std::vector<std::string> words{"cc",
                                   "-std=c99",
                                   source.size() > max_optimised_bytes ? "-O0" : "-O2",
                                   "-shared",
                                   "-fPIC",
                                   "-fvisibility=hidden",
                                   folder / "unit.c",
                                   "-o",
                                   folder / "unit.so",
                                   "-lm"};
    std::vector<char*> arguments(words.size() + 1);
    for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
    const std::string log = folder / "log";
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    ::posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT, 0600);
    ::posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    pid_t child = 0;
    const int cause = ::posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
    ::posix_spawn_file_actions_destroy(&actions);
    int status = 0;
    while (cause == 0 && ::waitpid(child, &status, 0) < 0 && errno == EINTR) continue;

    std::string binary = cause == 0 && status == 0 ? bytes_of_file(folder / "unit.so") : "";
    if (!binary.empty()) return binary;
    const std::string said = bytes_of_file(log);
    tell("warning: the FMU holds only its source, since " +
         (cause == ENOENT ? "there is no cc on the PATH"
          : cause != 0    ? "cc cannot be started: " + std::generic_category().message(cause)
                          : "cc failed: " + said.substr(0, said.find('\n'))));
    return binary;
}

/// With the earliest date that the format has, so that the same model gives the same bytes.
bool add_to_zip(zipFile archive, const std::string& name, const std::string& bytes) {
    zip_fileinfo about{};
    about.tmz_date.tm_mday = 1;
    about.tmz_date.tm_year = 1980;
    return zipOpenNewFileInZip(archive, name.c_str(), &about, nullptr, 0, nullptr, 0, nullptr, Z_DEFLATED,
                               Z_DEFAULT_COMPRESSION) == ZIP_OK &&
           zipWriteInFileInZip(archive, bytes.data(), static_cast<unsigned>(bytes.size())) == ZIP_OK &&
           zipCloseFileInZip(archive) == ZIP_OK;
}

}  // namespace

std::string fmu_archive(const std::string& name, const std::string& description, const std::string& source) {
    const ScratchFolder folder;
    const std::string binary = compile_unit(folder, source);
    const std::string path = folder / "unit.zip";
    zipFile archive = zipOpen(path.c_str(), APPEND_STATUS_CREATE);
    const bool is_whole = archive != nullptr && add_to_zip(archive, "modelDescription.xml", description) &&
                          add_to_zip(archive, "sources/" + name + ".c", source) &&
                          (binary.empty() || add_to_zip(archive, "binaries/linux64/" + name + ".so", binary));
    if (archive == nullptr || zipClose(archive, nullptr) != ZIP_OK || !is_whole)
        throw WriteError("cannot write the FMU's archive to '" + path + "'");
    return bytes_of_file(path);
}

}  // namespace odec::cli
