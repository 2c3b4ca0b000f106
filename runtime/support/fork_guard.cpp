#include "runtime/support/fork_guard.hpp"

#include "runtime/support/platform.hpp"

namespace odec {
namespace {

// A waiting fork() must go before new guards, or busy threads could starve it.
constexpr pthread_rwlock_t unlocked = platform::writers_first_lock;
pthread_rwlock_t gate = unlocked;
thread_local int depth = 0;

// Under a guard only the library itself forks, and its child needs no lock that another thread may hold.
void before_fork() {
    if (depth == 0) ForkGuard::close();
}

void after_fork() {
    if (depth == 0) pthread_rwlock_unlock(&gate);
}

// In the child the lock's owner has another id, so the lock is made anew.
[[maybe_unused]] const int registered = pthread_atfork(before_fork, after_fork, [] { gate = unlocked; });

}  // namespace

ForkGuard::ForkGuard() {
    if (depth++ == 0) pthread_rwlock_rdlock(&gate);
}

ForkGuard::~ForkGuard() {
    if (--depth == 0) pthread_rwlock_unlock(&gate);
}

void ForkGuard::close() { pthread_rwlock_wrlock(&gate); }

}  // namespace odec
