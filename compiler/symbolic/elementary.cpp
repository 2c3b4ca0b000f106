#include "compiler/symbolic/elementary.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

// Each is within 1 unit in the last place (u10), or within 3.5 (u35) where that is much quicker.
// clang-format off
#define ODEC_EACH_FUNCTION(USE) \
    USE(Pow, pow, u10)     USE(Cbrt, cbrt, u10)   USE(Exp, exp, u10)     USE(Expm1, expm1, u10) USE(Log, log, u10) \
    USE(Log1p, log1p, u10) USE(Log2, log2, u10)   USE(Log10, log10, u10) USE(Sin, sin, u35)     USE(Cos, cos, u35) \
    USE(Tan, tan, u10)     USE(Asin, asin, u10)   USE(Acos, acos, u10)   USE(Atan, atan, u10)   USE(Atan2, atan2, u10) \
    USE(Sinh, sinh, u10)   USE(Cosh, cosh, u10)   USE(Tanh, tanh, u35)
// clang-format on

// sleef.h declares only the forms for the processor that a file is compiled for. Their addresses are all that is
// needed.
#define ODEC_DECLARE(op, name, error)               \
    void Sleef_cinz_##name##d1_##error##purec();    \
    void Sleef_finz_##name##d1_##error##purecfma(); \
    void Sleef_finz_##name##d4_##error##avx2();     \
    void Sleef_finz_##name##d8_##error##avx512f();
extern "C" {
ODEC_EACH_FUNCTION(ODEC_DECLARE)
}

namespace odec::compiler {
namespace {

using Code = void (*)();

/// The `finz` forms fuse their multiply-adds, and agree with each other. The `cinz` one serves a machine that cannot.
struct Forms {
    Code unfused = nullptr;
    Code one = nullptr;
    Code four = nullptr;
    Code eight = nullptr;
};

#if defined(__x86_64__)
#define ODEC_VECTORS(name, error) Sleef_finz_##name##d4_##error##avx2, Sleef_finz_##name##d8_##error##avx512f
#else
#define ODEC_VECTORS(name, error)
#endif
#define ODEC_CASE(op, name, error)                                                             \
    case Op::op:                                                                               \
        return {Sleef_cinz_##name##d1_##error##purec, Sleef_finz_##name##d1_##error##purecfma, \
                ODEC_VECTORS(name, error)};

Forms forms_of(Op op) {
    switch (op) {
        ODEC_EACH_FUNCTION(ODEC_CASE)
        default: return {};
    }
}

Forms usable_forms(Forms forms) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx512f")) forms.eight = nullptr;
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return {.one = forms.unfused};
#endif
    return forms;
}

#if defined(__x86_64__)
[[gnu::target("avx2")]] std::size_t apply_in_fours(Code code, const double* a, const double* b, double* out,
                                                   std::size_t count) {
    const auto unary = reinterpret_cast<__m256d (*)(__m256d)>(code);
    const auto binary = reinterpret_cast<__m256d (*)(__m256d, __m256d)>(code);
    std::size_t done = 0;
    for (; done + 4 <= count; done += 4) {
        const __m256d first = _mm256_loadu_pd(a + done);
        _mm256_storeu_pd(out + done, b == nullptr ? unary(first) : binary(first, _mm256_loadu_pd(b + done)));
    }
    return done;
}
#else
std::size_t apply_in_fours(Code, const double*, const double*, double*, std::size_t) { return 0; }
#endif

}  // namespace

std::size_t apply_in_vectors(Op op, const double* a, const double* b, double* out, std::size_t count) {
    const Code code = usable_forms(forms_of(op)).four;
    return code != nullptr ? apply_in_fours(code, a, b, out, count) : 0;
}

const void* elementary_code(Op op, std::size_t width) {
    const Forms forms = usable_forms(forms_of(op));
    return reinterpret_cast<const void*>(width == 1   ? forms.one
                                         : width == 4 ? forms.four
                                         : width == 8 ? forms.eight
                                                      : nullptr);
}

}  // namespace odec::compiler
