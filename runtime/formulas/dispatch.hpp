#pragma once

namespace odec::runtime {

#if defined(__x86_64__)
template <auto Loop, class... Arguments>
[[gnu::target("avx2,fma")]] auto with_avx2(Arguments... arguments) {
    return Loop(arguments...);
}
#endif

/// Calls an always-inline function as compiled for AVX2 and FMA if this CPU has them. The library itself may run on
/// any.
template <auto Loop, class... Arguments>
auto dispatch(Arguments... arguments) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return with_avx2<Loop>(arguments...);
#endif
    return Loop(arguments...);
}

}  // namespace odec::runtime
