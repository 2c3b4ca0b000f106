// The little of MPI that a sweep needs. It is loaded only when a launcher has started several ranks.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

namespace odec::cli {

class Mpi {
public:
    /// Null unless mpirun or srun started several ranks. Throws odec::Error if they cannot be joined.
    static std::unique_ptr<Mpi> join();

    explicit Mpi(void* library);

    [[nodiscard]] int rank() const { return rank_; }
    /// Among the ranks on this machine, if the launcher says.
    [[nodiscard]] std::size_t local_rank() const;
    [[nodiscard]] int size() const { return size_; }

    void send(int to, const std::string& message) const;
    /// Begins to send `message`, which must stay as it is until has_arrived() holds for what this returns.
    [[nodiscard]] void* post(int to, const std::string& message) const;
    /// Whether the receiver has asked for it.
    [[nodiscard]] bool has_arrived(void*& posted) const;
    [[nodiscard]] bool has_message(int from) const;
    [[nodiscard]] std::string receive(int from) const;
    /// Every rank must come here. One that exits without doing so makes the launcher end the others.
    void leave() const;

private:
    template <class... Arguments>
    void call(const char* name, Arguments... arguments) const;

    void* library_;
    // Open MPI's handles are addresses, and MPICH's are ints. A register passes either.
    std::intptr_t world_ = 0;
    std::intptr_t byte_ = 0;
    int rank_ = 0;
    int size_ = 1;
};

}  // namespace odec::cli
