// Checks of odec's own invariants. Bad input is never their business: that gets an odec::Error or a Failure.
#pragma once

namespace odec {

/// Throws std::logic_error, since the library never ends its host.
[[noreturn]] void fail_assertion(const char* condition, const char* file, int line);

}  // namespace odec

/// Evaluated only without NDEBUG, as in the sanitized build, so it may stand in the tightest loop. Always compiled.
#ifdef NDEBUG
#define ODEC_ASSERT(...) static_cast<void>(false && (__VA_ARGS__))
#else
#define ODEC_ASSERT(...) ((__VA_ARGS__) ? void() : ::odec::fail_assertion(#__VA_ARGS__, __FILE__, __LINE__))
#endif
