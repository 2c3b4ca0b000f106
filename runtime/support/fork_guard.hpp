// A child of fork() has one thread, so a lock that another held at that moment stays held for ever.
#pragma once

namespace odec {

/// While any lives, fork() waits. Hold one around the library's own locks, and never around a call to the host.
class ForkGuard {
public:
    ForkGuard();
    ForkGuard(const ForkGuard&) = delete;
    ForkGuard& operator=(const ForkGuard&) = delete;
    ~ForkGuard();

    /// Waits for those that live, and blocks new ones for good. For a process that ends with threads still at work,
    /// since exit() destroys the globals of LLVM and ANTLR.
    static void close();
};

}  // namespace odec
