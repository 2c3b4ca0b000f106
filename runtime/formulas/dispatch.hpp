#pragma once

namespace odec::runtime {

#if defined(__x86_64__)
template <auto Loop, class... Arguments>
[[gnu::target("avx2,fma")]] auto with_avx2(Arguments... arguments) {
    return Loop(arguments...);
}

template <auto Loop, class... Arguments>
[[gnu::target("avx512f,avx512dq,avx512vl,avx2,fma")]] auto with_avx512(Arguments... arguments) {
    return Loop(arguments...);
}
#endif

inline bool has_avx512() {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#else
    return false;
#endif
}

/// Calls an always-inline function as compiled for AVX2 and FMA if this CPU has them. The library itself may run on
/// any.
template <auto Loop, class... Arguments>
auto dispatch(Arguments... arguments) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return with_avx2<Loop>(arguments...);
#endif
    return Loop(arguments...);
}

/// The same for a loop that gains from wider registers. `Wide` takes its place where there is AVX-512.
template <auto Loop, auto Wide = Loop, class... Arguments>
auto dispatch_widest(Arguments... arguments) {
#if defined(__x86_64__)
    if (has_avx512()) return with_avx512<Wide>(arguments...);
#endif
    return dispatch<Loop>(arguments...);
}

}  // namespace odec::runtime
