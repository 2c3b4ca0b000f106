#include "compiler/sbml/rehearsal.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

namespace odec::compiler::sbml {
namespace {

// The copy may wait for ever on a lock that another thread held.
constexpr int patience_in_milliseconds = 20'000;

[[noreturn]] void rehearse(const std::function<void()>& work, int report) noexcept {
    // Neither the host's handlers, nor a core file, nor the C library's last words.
    for (const int fault : {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE}) static_cast<void>(std::signal(fault, SIG_DFL));
    prctl(PR_SET_DUMPABLE, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (report != STDERR_FILENO) close(STDERR_FILENO);
    work();
    _exit(write(report, "", 1) == 1 ? 0 : 1);
}

template <class Call>
auto uninterrupted(Call call) {
    auto result = call();
    while (result < 0 && errno == EINTR) result = call();
    return result;
}

}  // namespace

/// A pipe tells the outcome, since a host may collect the exit status of every child itself.
bool crashes_in_rehearsal(const std::function<void()>& work) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return false;
    const pid_t copy = fork();
    if (copy == 0) rehearse(work, ends[1]);
    close(ends[1]);
    bool has_crashed = false;
    if (copy > 0) {
        pollfd report{ends[0], POLLIN, 0};
        char word = 0;
        if (uninterrupted([&] { return poll(&report, 1, patience_in_milliseconds); }) > 0) {
            has_crashed = read(ends[0], &word, 1) == 0;
        } else {
            kill(copy, SIGKILL);
        }
        uninterrupted([&] { return waitpid(copy, nullptr, 0); });
    }
    close(ends[0]);
    return has_crashed;
}

}  // namespace odec::compiler::sbml
