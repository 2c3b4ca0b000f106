// The interpreter gives the bits of native code, and a run moves to that only when it pays.
#include "api/access.hpp"
#include "api/program.hpp"
#include "tests/compiler/lazily.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;

bool is_native(const odec::Model& model, odec::runtime::KernelKind kind) {
    return odec::detail::Access::program(model).kernel({.kind = kind})->quickest().is_native;
}

void check_same_bits(const std::function<odec::Model()>& make, const std::vector<odec::Options>& runs) {
    const Lazily lazily;
    const odec::Model interpreted = make();
    const odec::Model native = make();
    native.expect_many_runs();
    for (const odec::Options& options : runs) {
        INFO(options.method.value_or("auto"), " at ", options.step.value_or(0));
        const odec::Solution first = solved(interpreted, options);
        const odec::Solution second = solved(native, options);
        CHECK(first.stats.rhs_evals == second.stats.rhs_evals);
        CHECK(first.values == second.values);
    }
    CHECK(is_native(native, odec::runtime::KernelKind::Rates));
}

const char* const every_function = R"(
    const N = 1
    param p = 1.3
    init u[i] = 0.3 + i/(2*N), v[i] = 0.2*cos(i) for i in 1..N
    u[i]' = (exp(-u[i]) + exp(v[i]) + u[i]^p + (1 + u[i])^-1.5 + u[i]^2.5 + cbrt(u[i]) + log(2 + v[i]) + atan2(v[i], u[i])
             + hypot(u[i], v[i]))/10 - u[i] + min(u[i], v[i])/9 + heav(sin(9*t))/7 for i in 1..N
    v[i]' = sin(3*t + u[i])*cos(u[i]) + tanh(v[i])/(3 + u[i]) - erf(v[i]) - abs(v[i])*v[i] + mod(t, 0.7)/5 for i in 1..N
    output size = sqrt(u[1]) + sign(v[1]) + floor(9*v[1])
    time 0 .. 1)";

TEST_CASE("the interpreter gives the bits of native code") {
    std::vector<odec::Options> runs;
    for (const char* method : {"auto", "dop853", "lil4", "esimm5", "tdhlm2", "rodas5p"}) {
        runs.push_back({.method = method, .rtol = 1e-6, .to = 1});
        runs.push_back({.method = method, .step = 0.02, .to = 1});
    }
    check_same_bits([] { return example("models/rossler"); }, runs);
    check_same_bits([] { return odec::compile(every_function); }, runs);
    for (const double size : {3, 60}) {
        check_same_bits([&] { return odec::compile(every_function, {.constants = {{"N", size}}}); },
                        {{.method = "dop853", .to = 0.2}, {.method = "bdf", .to = 0.2}});
    }
}

TEST_CASE("a short run compiles nothing, and a long one does") {
    const Lazily lazily;
    const odec::Model model = example("models/rossler");
    const odec::Solution brief = solved(model, {.method = "dop853", .to = 10});
    CHECK_FALSE(is_native(model, odec::runtime::KernelKind::Rates));
    const odec::Options lengthy{.method = "dop853", .to = 3000};
    const odec::Solution moved = solved(model, lengthy);
    CHECK(is_native(model, odec::runtime::KernelKind::Rates));
    CHECK(solved(model, lengthy).values == moved.values);
    CHECK(solved(model, {.method = "dop853", .to = 10}).values == brief.values);
}

TEST_CASE("many short runs add up to compiling") {
    const Lazily lazily;
    const odec::Model model = example("models/rossler");
    for (int run = 0; run < 100; ++run) solved(model, {.method = "dop853", .to = 50, .rows = odec::Rows::final()});
    CHECK(is_native(model, odec::runtime::KernelKind::Rates));
}

}  // namespace
