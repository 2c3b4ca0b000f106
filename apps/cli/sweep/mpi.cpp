#include "apps/cli/sweep/mpi.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>

#include "odec/errors.hpp"
#include "runtime/support/platform.hpp"

namespace odec::cli {
namespace {

// Open MPI 3 to 5, and the ABI that MPICH shares with Intel's and Cray's MPI. Neither needs a header.
constexpr const char* open_mpi = "libmpi.so.40";
constexpr std::array mpich{"libmpich.so.12", "libmpi.so.12"};
constexpr std::intptr_t mpich_world = 0x44000000;
constexpr std::intptr_t mpich_byte = 0x4c00010d;
constexpr int tag = 0;
constexpr int thread_funneled = 1;

/// Larger than an MPI_Status.
using StatusSpace = std::array<std::size_t, 8>;

long launched_ranks() {
    for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
        if (const char* value = std::getenv(name)) return std::strtol(value, nullptr, 10);
    }
    return 1;
}

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

std::string refusal(const std::string& cause) {
    return fmt::format("{} ranks were started, but {}. Give --no-mpi for a whole sweep on each", launched_ranks(),
                       cause);
}

[[noreturn]] void refuse(const std::string& cause) { throw Error(refusal(cause)); }

void* find(void* library, const char* name) {
    void* address = ::dlsym(library, name);
    if (address == nullptr) refuse(fmt::format("the MPI library has no {}", name));
    return address;
}

/// MPI ends the process itself if it cannot start. While this lives, a child waits to say what to do about that.
class StartupHint {
public:
    explicit StartupHint(const std::string& hint) {
        std::array<int, 2> ends{};
        if (!platform::open_pipe(ends)) return;
        child_ = ::fork();
        if (child_ == 0) {
            // The launcher ends the whole group, and may do so first.
            std::signal(SIGTERM, SIG_IGN);
            ::close(ends[1]);
            char unused = 0;
            ::_exit(::read(ends[0], &unused, 1) == 0 && ::write(STDERR_FILENO, hint.data(), hint.size()) > 0 ? 0 : 1);
        }
        ::close(ends[0]);
        held_ = ends[1];
    }
    StartupHint(const StartupHint&) = delete;
    StartupHint& operator=(const StartupHint&) = delete;
    ~StartupHint() {
        if (child_ > 0 && ::kill(child_, SIGKILL) == 0) ::waitpid(child_, nullptr, 0);
        if (held_ >= 0) ::close(held_);
    }

private:
    pid_t child_ = -1;
    int held_ = -1;
};

}  // namespace

/// MPI's default handler ends the job on any error.
template <class... Arguments>
void Mpi::call(const char* name, Arguments... arguments) const {
    reinterpret_cast<int (*)(Arguments...)>(find(library_, name))(arguments...);
}

std::size_t Mpi::local_rank() const {
    for (const char* name : {"OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID"}) {
        if (const char* value = std::getenv(name)) return std::strtoul(value, nullptr, 10);
    }
    return static_cast<std::size_t>(rank_);
}

std::unique_ptr<Mpi> Mpi::join() {
    if (launched_ranks() < 2) return nullptr;
    const bool has_pmix = is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMIX_RANK");
    if (!has_pmix && !is_set("PMI_SIZE")) {
        refuse("they cannot reach each other; start them by srun --mpi=pmix, srun --mpi=pmi2 or mpirun");
    }
    // Each family has its own way of talking to the launcher.
    for (const char* name :
         has_pmix ? std::array{open_mpi, mpich[0], mpich[1]} : std::array{mpich[0], mpich[1], open_mpi}) {
        // Open MPI's plugins look their symbols up globally.
        if (void* library = ::dlopen(name, RTLD_NOW | RTLD_GLOBAL)) return std::make_unique<Mpi>(library);
    }
    refuse(fmt::format("neither Open MPI's {} nor MPICH's {} can be loaded", open_mpi, mpich[0]));
}

Mpi::Mpi(void* library) : library_(library), world_(mpich_world), byte_(mpich_byte) {
    if (void* world = ::dlsym(library, "ompi_mpi_comm_world")) {
        world_ = reinterpret_cast<std::intptr_t>(world);
        byte_ = reinterpret_cast<std::intptr_t>(find(library, "ompi_mpi_byte"));
    }
    {
        const StartupHint hint(
            "error: " +
            refusal("MPI did not start. One launch may allow only one sweep, so give each its own mpirun or srun") +
            "\n");
        int provided = 0;
        call<int*, char***>("MPI_Init_thread", nullptr, nullptr, thread_funneled, &provided);
    }
    call("MPI_Comm_rank", world_, &rank_);
    call("MPI_Comm_size", world_, &size_);
    if (size_ == launched_ranks()) return;
    leave();
    refuse(fmt::format("the MPI library sees {}, so it does not suit the launcher", size_));
}

void Mpi::send(int to, const std::string& message) const {
    call("MPI_Send", message.data(), static_cast<int>(message.size()), byte_, to, tag, world_);
}

void* Mpi::post(int to, const std::string& message) const {
    void* request = nullptr;
    call("MPI_Issend", message.data(), static_cast<int>(message.size()), byte_, to, tag, world_, &request);
    return request;
}

bool Mpi::has_arrived(void*& posted) const {
    StatusSpace status{};
    int done = 0;
    call("MPI_Test", &posted, &done, &status);
    return done != 0;
}

bool Mpi::has_message(int from) const {
    StatusSpace status{};
    int found = 0;
    call("MPI_Iprobe", from, tag, world_, &found, &status);
    return found != 0;
}

std::string Mpi::receive(int from) const {
    StatusSpace status{};
    int size = 0;
    call("MPI_Probe", from, tag, world_, &status);
    call("MPI_Get_count", &status, byte_, &size);
    std::string message(static_cast<std::size_t>(size), '\0');
    call("MPI_Recv", message.data(), size, byte_, from, tag, world_, &status);
    return message;
}

void Mpi::leave() const { call("MPI_Finalize"); }

}  // namespace odec::cli
