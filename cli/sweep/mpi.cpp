#include "cli/sweep/mpi.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <array>
#include <cstdlib>

#include "odec/errors.hpp"

namespace odec::cli {
namespace {

/// Open MPI 3 to 5. Its handles are the addresses of objects in the library, so no header is needed.
constexpr const char* library_name = "libmpi.so.40";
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

[[noreturn]] void refuse(const std::string& cause) {
    throw Error(fmt::format("{} ranks were started, but {}; use Open MPI, or give --no-mpi for a whole sweep on each",
                            launched_ranks(), cause));
}

void* find(void* library, const char* name) {
    void* address = ::dlsym(library, name);
    if (address == nullptr) refuse(fmt::format("{} has no {}", library_name, name));
    return address;
}

}  // namespace

/// MPI's default handler ends the job on any error.
template <class... Arguments>
void Mpi::call(const char* name, Arguments... arguments) const {
    reinterpret_cast<int (*)(Arguments...)>(find(library_, name))(arguments...);
}

std::unique_ptr<Mpi> Mpi::join() {
    if (launched_ranks() < 2) return nullptr;
    void* library = ::dlopen(library_name, RTLD_NOW | RTLD_GLOBAL);  // Its plugins look their symbols up globally.
    if (library == nullptr) refuse(::dlerror());
    return std::make_unique<Mpi>(library);
}

Mpi::Mpi(void* library)
    : library_(library), world_(find(library, "ompi_mpi_comm_world")), byte_(find(library, "ompi_mpi_byte")) {
    int provided = 0;
    call<int*, char***>("MPI_Init_thread", nullptr, nullptr, thread_funneled, &provided);
    call("MPI_Comm_rank", world_, &rank_);
    call("MPI_Comm_size", world_, &size_);
    if (size_ == launched_ranks()) return;
    leave();
    refuse(fmt::format("Open MPI sees {}", size_));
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
