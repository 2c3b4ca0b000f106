#include "support/fork_guard.hpp"

#include <pthread.h>

namespace odec {
namespace {

// A waiting fork() must go before new guards, or busy threads could starve it.
constexpr pthread_rwlock_t unlocked = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
pthread_rwlock_t gate = unlocked;
thread_local int depth = 0;

// In the child the lock's owner has another id, so the lock is made anew.
[[maybe_unused]] const int registered =
    pthread_atfork(&ForkGuard::close, [] { pthread_rwlock_unlock(&gate); }, [] { gate = unlocked; });

}  // namespace

ForkGuard::ForkGuard() {
    if (depth++ == 0) pthread_rwlock_rdlock(&gate);
}

ForkGuard::~ForkGuard() {
    if (--depth == 0) pthread_rwlock_unlock(&gate);
}

void ForkGuard::close() { pthread_rwlock_wrlock(&gate); }

}  // namespace odec
