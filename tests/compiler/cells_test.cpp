// Indexed statements that stay loops, against the same model written out, and against closed forms.
#include <numbers>

#include "api/access.hpp"
#include "api/program.hpp"
#include "compiler/front_end.hpp"
#include "odec/sweep.hpp"
#include "runtime/problem/problem.hpp"
#include "tests/compiler/grid_generator.hpp"
#include "tests/compiler/lazily.hpp"
#include "tests/support.hpp"

namespace {

using namespace odec;
using namespace testing;
using detail::Access;
using runtime::KernelKind;
using Numbers = std::vector<double>;

bool keeps_loops(const Model& model) { return Access::program(model).keeps_loops(); }

Model interpreted(const std::string& text, const CompileOptions& options = {}) {
    const Lazily lazily;
    return compile(text, options);
}

Model looped(const std::string& text, const CompileOptions& options = {}) {
    Model model = interpreted(text, options);
    REQUIRE(keeps_loops(model));
    return model;
}

Model flat(const std::string& text) {
    const Lazily lazily;
    return Access::compile(compiler::read_model(text, {}), false);
}

/// Relative above 1. It is infinite if the sizes differ, or only one side is finite.
double distance(std::span<const double> a, std::span<const double> b) {
    double worst = a.size() == b.size() ? 0 : INFINITY;
    for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
        const double gap = a[i] == b[i] ? 0 : std::abs(a[i] - b[i]) / std::max(1.0, std::abs(b[i]));
        worst = std::isnan(gap) ? INFINITY : std::max(worst, gap);
    }
    return worst;
}

/// The most that a value of the first lies from the nearest of the second.
double distance_from_set(const Numbers& values, Numbers set) {
    set.insert(set.end(), {-1e300, 1e300});
    std::ranges::sort(set);
    double worst = 0;
    for (const double value : values) {
        const auto above = std::ranges::lower_bound(set, value);
        worst = std::max(worst, std::min(*above - value, value - above[-1]) / std::max(1.0, std::abs(value)));
    }
    return worst;
}

/// All that the runtime can learn of a model at one point, with every mode at 1.
class Survey {
public:
    Survey(const Model& model, bool is_native) : problem_(Access::program(model)), x_(problem_.size) {
        if (is_native) problem_.use_native();
        const runtime::ModelInfo& info = problem_.info;
        std::ranges::fill(problem_.modes, 1.0);
        problem_.system.initial_state(problem_.setup, 0, x_.data());
        results["initial"] = x_;
        results["parameters"] = problem_.setup.parameters;
        for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += std::cos(static_cast<double>(i)) / 9;
        results["rates"] = call({.kind = KernelKind::Rates}, x_.size());
        results["written rates"] = call({.kind = KernelKind::Rates, .as_written = true}, x_.size());
        results["time derivative"] = call({.kind = KernelKind::TimeDerivative}, x_.size());
        results["outputs"] = call({.kind = KernelKind::Outputs}, info.columns.size() - 1 - x_.size());
        results["jacobian"] = jacobian_product();
        Numbers& magnitudes = results["magnitudes"] = x_;
        problem_.system.rate_magnitudes(problem_.setup, t, x_.data(), magnitudes.data());
        if (!info.is_always_resolved()) check_step();
    }

    std::map<std::string, Numbers> results;
    Numbers phases, distances;

private:
    static constexpr double t = 0.03;

    Numbers call(const runtime::KernelRequest& request, std::size_t size) {
        Numbers out(size);
        problem_.kernel(request)(t, x_.data(), out.data());
        return out;
    }

    /// The two forms may take different sums for borders, so those are eliminated.
    Numbers jacobian_product() {
        const runtime::Pattern& pattern = problem_.kernel(KernelKind::Jacobian).compiled().patterns[0];
        const Numbers entries = call({.kind = KernelKind::Jacobian}, pattern.columns.size());
        Numbers direction(pattern.size());
        bool is_ascending = true;
        const auto product = [&](std::size_t row) {
            double sum = 0;
            for (int k = pattern.row_starts[row]; k < pattern.row_starts[row + 1]; ++k) {
                sum += entries[k] * direction[pattern.columns[k]];
                is_ascending &= k == pattern.row_starts[row] || pattern.columns[k - 1] < pattern.columns[k];
            }
            return sum;
        };
        for (std::size_t i = 0; i < direction.size(); ++i)
            direction[i] = i < x_.size() ? std::sin(static_cast<double>(i * i)) : product(i);
        Numbers image(x_.size());
        for (std::size_t i = 0; i < image.size(); ++i) image[i] = product(i);
        CHECK(is_ascending);
        return image;
    }

    /// The two forms number their arguments differently, so the verdicts go by the values.
    void check_step() {
        const runtime::ArgumentsLayout layout(x_.size(), problem_.info.phases, problem_.info.distances);
        const Numbers values = call({.kind = KernelKind::Arguments}, layout.size(runtime::Array::Result));
        phases.assign(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(layout.phases.size));
        distances.assign(values.data() + layout.distances.offset,
                         values.data() + layout.distances.offset + layout.distances.size);
        std::vector<std::uint8_t> verdicts;
        for (const Numbers* kind : {&phases, &distances}) {
            for (const double value : *kind) verdicts.push_back(std::sin(37 * value) < 0.8 ? 1 : 0);
        }
        Numbers high = x_;
        for (double& value : high) value += 0.01;
        Numbers& effects = results["effects"] = x_;
        const runtime::Box box{t, t + 0.001, x_.data(), high.data(), problem_.modes.data(), verdicts.data()};
        problem_.system.bound_effects(problem_.setup, box, effects.data());
    }

    runtime::Problem problem_;
    Numbers x_;
};

std::string warnings_of(const Model& model) {
    std::string all;
    for (const Diagnostic& warning : model.warnings()) all += to_string(warning);
    return all;
}

/// Says whether the model has stayed in loops.
bool compare_with_flat(const std::string& text, const std::string& method, bool with_native_code) {
    INFO(text);
    const Model model = interpreted(text);
    const Model twin = flat(text);
    CHECK(model.columns() == twin.columns());
    CHECK(model.states() == twin.states());
    CHECK(model.parameters() == twin.parameters());
    CHECK(model.constants() == twin.constants());
    CHECK(warnings_of(model) == warnings_of(twin));
    const runtime::ModelInfo& info = Access::program(model).info();
    const runtime::ModelInfo& wanted = Access::program(twin).info();
    CHECK(info.switches.size() == wanted.switches.size());
    CHECK(info.has_branch_points == wanted.has_branch_points);
    CHECK(info.has_unsampled_operations == wanted.has_unsampled_operations);

    Survey own(model, false);
    const Survey other(twin, false);
    for (const auto& entry : other.results) {
        INFO(entry.first);
        CHECK(distance(own.results[entry.first], entry.second) < 1e-11);
    }
    CHECK(distance_from_set(other.phases, own.phases) < 1e-11);
    CHECK(distance_from_set(own.phases, other.phases) < 1e-11);
    CHECK(distance_from_set(other.distances, own.distances) < 1e-11);
    CHECK(distance_from_set(own.distances, other.distances) < 1e-11);

    const Options options{.method = method, .set = {{"a", 0.6}}, .rows = Rows::final()};
    CHECK(distance(solved(model, options).values, solved(twin, options).values) < 1e-6);
    if (with_native_code) {
        const Survey native(model, true);
        CHECK((native.results == own.results && native.phases == own.phases && native.distances == own.distances));
    }
    return keeps_loops(model);
}

/// Some are written out: those with a kink in a few cells, for one, or a small cube with too many groups.
void compare_seeds(unsigned first, unsigned count) {
    unsigned in_loops = 0;
    for (unsigned seed = first; seed < first + count; ++seed) {
        INFO("seed ", seed);
        in_loops += compare_with_flat(generate_grid(seed), seed % 2 == 0 ? "dop853" : "bdf", seed % 5 == 0) ? 1 : 0;
    }
    CHECK(in_loops >= 0.8 * count);
}

TEST_CASE("a generated grid gives the same in loops as written out") { compare_seeds(0, 24); }

TEST_CASE("many more generated grids do" * doctest::skip()) { compare_seeds(24, 600); }

TEST_CASE("cells may be numbered in any way") {
    for (const std::string statements :
         {// A triangle.
          "u[i][j]' = if(j > 1, u[i][j-1], a) - u[i][j]*u[j][1] for i in 1..40, j in 1..i\n"
          "init u[i][j] = j/i for i in 1..40, j in 1..i\n"
          "output y = sum(sum(u[i][j] for j in 1..i if j != 3) for i in 1..40)",
          // Backwards, through 0, and longer than the rows that are replayed.
          "u[-i]' = exp(-u[min(1 - i, 1200)]) - a*exp(-u[-i]) for i in -1200..1200\n"
          "init u[i] = cos(i) for i in -1200..1200\noutput y[i] = u[3*i] for i in -9..9",
          // Two statements that take turns, and one with no cells.
          "u[2*i]' = u[2*i - 1]/(2 + u[2*i]^2) for i in 1..300\nu[2*i - 1]''' = -a*u[2*i] for i in 1..300\n"
          "u[i]' = 1 for i in 9..1\ninit u[i] = i/600 for i in 1..600\ninit u[7]' = a\noutput y = u[0.1*30]''",
          // Transposed, in four dimensions.
          "u[l][k][j][i]' = sin(u[l][k][j][i] - u[l][k][j][1]*a) for i in 1..25, j in 1..2, k in 0..2, l in 1..4\n"
          "init u[i][j][k][l] = i + j/k - l/9 for i in 1..4, j in 0..2, k in 1..2, l in 1..25\noutput y = t",
          // Neighbours from a table of constants, whose size follows from a sum.
          "const n = sum(2 for j in 1..300), next[i] = mod(i*i, n) + 1 for i in 1..n\n"
          "param k[i] = a + i/n for i in 1..n\nu[i]' = k[next[i]]*u[next[i]]^2 - k[1]*u[i] for i in 1..n\n"
          "init u[i] = k[i] + t for i in 1..n\noutput y = sum(k[j] for j in 1..n)",
          // A chain of springs between walls at rest.
          "let u[0] = 0, u[301] = a\nu[i]'' = u[i-1]' - 2*u[i]' + u[i+1]' + u[i+1] - u[i] for i in 1..300\n"
          "init u[i] = sin(i), u[i]' = 0 for i in 1..300\noutput y = sum(u[j]'^2 for j in 1..300)"})
        CHECK(compare_with_flat("param a = 0.5\ntime 0.01 .. -0.1\n" + statements, "rodas5p", true));
}

TEST_CASE("a bad index in a few cells of a grid is reported at its place") {
    for (unsigned seed = 0; seed < 24; ++seed) {
        const std::string text = generate_grid(seed, true);
        INFO(text);
        try {
            compile(text);
            FAIL("it compiles");
        } catch (const ModelError& error) {
            CHECK(std::string(error.what()).find(":1:") != std::string::npos);
            CHECK_THROWS_WITH(compiler::read_model(text, {}), error.what());
        }
    }
}

TEST_CASE("a large model keeps each of its errors") {
    const std::string head = "const N = 600\ninit x[i] = 1 for i in 1..N\nx[i]' = -x[i] for i in 1..N\n";
    REQUIRE(keeps_loops(compile(head)));
    for (const auto& [line, message] : std::vector<std::pair<std::string, std::string>>{
             {"let y[i] = x[i + 1] for i in 1..N", "'x[601]' is not defined"},
             {"let y[i] = y[N + 1 - i] for i in 1..N", "form a cycle"},
             {"param p = q, q = 2*p", "form a cycle"},
             {"param p[i] = x[i] for i in 1..N", "depends on a state"},
             {"const c[i] = sqrt(300 - i) for i in 1..N", "'c[301]' is not a number"},
             {"x[i]' = 0 for i in N..N + 9", "already has an equation"},
             {"y[floor(i/2)]' = 0 for i in 1..N", "more than once"},
             {"init x[i] = 2 for i in 7..8", "already has an initial value"},
             {"y[i]' = 0 for i in 1..N\ninit y[i] = log(N - i) for i in 1..N", "'y[600]' is infinite"},
             {"output x[i] = 1 for i in 1..N", "already a column"},
             {"y[i]' = x[i]'' for i in 1..N", "only of order 1"},
             {"param p = 3\ny[i]' = 0 for i in 1..p", "must be a 'const'"},
             {"time 0 .. x[1]", "the span cannot depend"}})
        CHECK_THROWS_WITH(compile(head + line), doctest::Contains(message.c_str()));
}

std::string heat_cube(int size) {
    return "const N = " + std::to_string(size) + R"(
        func at(i, j, k) = if(i < 1 or i > N or k < 1 or k > N, 0, u[i][mod(j - 1, N) + 1][k])
        init u[i][j][k] = sin(pi*i/(N + 1))*cos(2*pi*j/N)*sin(2*pi*k/(N + 1)) for i in 1..N, j in 1..N, k in 1..N
        u[i][j][k]' = at(i-1,j,k) + at(i+1,j,k) + at(i,j-1,k) + at(i,j+1,k) + at(i,j,k-1) + at(i,j,k+1) - 6*u[i][j][k] for i in 1..N, j in 1..N, k in 1..N
        time 0 .. 1)";
}

TEST_CASE("every engine gives the decay of a mode of the heat equation in loops") {
    constexpr double pi = std::numbers::pi;
    const Model model = looped(heat_cube(8));
    const double rate = 6 - 2 * (std::cos(pi / 9) + std::cos(2 * pi / 8) + std::cos(2 * pi / 9));
    const double start = std::sin(pi * 3 / 9) * std::cos(2 * pi / 8) * std::sin(2 * pi * 8 / 9);
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "u[3][1][8]") == near(start * std::exp(-rate), 1e-6));
    }
    for (const std::string method : {"rk4", "lil4", "esimm4"}) {
        INFO(method);
        const Solution solution = solved(model, {.method = method, .step = 0.01});
        CHECK(last(solution, "u[3][1][8]") == near(start * std::exp(-rate), 1e-6));
    }
}

TEST_CASE("a grid takes the same nodes and the same code at any size") {
    const Model small = looped(heat_cube(12));
    const Model large = looped(heat_cube(40));
    CHECK(Access::program(large).outline().graph.size() == Access::program(small).outline().graph.size());
    CHECK(Access::program(large).llvm_ir({}).size() < 1.1 * Access::program(small).llvm_ir({}).size());
}

TEST_CASE("loops over cells give the same bits on any number of threads") {
    const Model model = looped(R"(
        const N = 150
        func at(i, j) = tanh(u[mod(i - 1, N) + 1][mod(j - 1, N) + 1])
        let m = sum(sum(sin(u[i][j]) for j in 1..N) for i in 1..N)/N^2
        init u[i][j] = 2 + cos(i*j) for i in 1..N, j in 1..N
        u[i][j]' = at(i-1, j) + at(i+1, j) + at(i, j-1) + at(i, j+1) - m*u[i][j] for i in 1..N, j in 1..N
        time 0 .. 0.2)");
    model.expect_many_runs();
    const Solution alone = solved(model, {.rows = Rows::final()});
    set_threads(2);
    const Solution shared = solved(model, {.rows = Rows::final()});
    set_threads(1);
    CHECK((shared.values == alone.values));
}

TEST_CASE("a switch in t that all cells share is landed on, and masked while it is idle") {
    const Model model = looped(R"(
        param on = 1
        init x[i] = 0 for i in 1..600
        x[i]' = on*i*(mod(t, 1) < 0.25) for i in 1..600
        time 0 .. 20)");
    const Solution driven = solved(model, {.rows = Rows::final()});
    const Solution idle = solved(model, {.set = {{"on", 0}}, .rows = Rows::final()});
    CHECK(last(driven, "x[30]") == near(150, 1e-12));
    CHECK(last(idle, "x[30]") == 0);
    CHECK(idle.stats.steps < driven.stats.steps);
}

TEST_CASE("a switch that chooses between constants of each cell is never masked") {
    const Model model = looped(R"(
        init x[i] = 0 for i in 1..600
        x[i]' = if(sin(pi*t) > 0.5, i, 2*i) for i in 1..600
        time 0 .. 20)");
    CHECK(last(solved(model, {.rows = Rows::final()}), "x[30]") == near(1000, 1e-9));
}

TEST_CASE("a narrow feature of one cell is not stepped over") {
    const Model model = looped(R"(
        const N = 400
        init x[i] = 0, y[i] = 0 for i in 1..N
        x[i]' = 1 for i in 1..N
        y[i]' = exp(-((x[i] - 30 - 100*abs(i - 77))/0.01)^2) for i in 1..N
        time 0 .. 40)");
    const Solution solution = solved(model, {.rtol = 1e-6, .atol = 1e-8, .rows = Rows::final()});
    CHECK(last(solution, "y[77]") == near(0.01 * std::sqrt(std::numbers::pi), 1e-4));
    CHECK(last(solution, "y[78]") == 0);
}

TEST_CASE("a 0/0 in one cell gets its limit") {
    const std::string head =
        "const N = 600\nparam K[i] = 1 for i in 1..N\ninit x[i] = 0, y[i] = 0 for i in 1..N\n"
        "x[i]' = 0 for i in 1..N\ntime 0 .. 1\ny[i]' = ";
    const auto y = [&](const std::string& rate, const std::map<std::string, double>& set = {}) {
        return last(head + rate + " for i in 1..N", "y[7]", {.set = set, .rows = Rows::final()});
    };
    CHECK(y("sin(i - 7)/(i - 7)") == near(1, 1e-12));
    CHECK(y("(exp(i*1e-13) - 1)/(i*1e-13)") == near(1, 1e-12));
    CHECK(y("sin(x[i] + i - 7)/(x[i] + i - 7)") == near(1, 1e-12));
    CHECK(y("sin(x[i])/(x[i] + (K[i] - (i == 7)))") == near(1, 1e-12));
    CHECK(y("(exp(K[i]*t) - exp(t))/(K[i] - i/7)") == near(1, 1e-7));
    CHECK(y("sin(K[i]*x[i] - x[N + 1 - i])/(x[i] - x[N + 1 - i])") == near(1, 1e-12));
    CHECK(y("sin(x[i])/(x[i] + K[i])", {{"K[7]", 0}}) == near(1, 1e-12));
}

TEST_CASE("what loops do not serve is written out") {
    const std::string head = "const N = 600\ninit x[i] = 1 for i in 1..N\ntime 0 .. 1\n";
    for (const auto& [text, wanted] : std::vector<std::pair<std::string, double>>{
             {"x[i]' = -sqrt(x[i]) for i in 1..N", 0.25},
             {"x[i]' = if(x[i] > 0.5, -1, 0) for i in 1..N", 0.5},
             {"x[i]' = t > i/N for i in 1..N", 1.5},
             {"x[i]' = sum(x[j] - x[i] + 1 for j in 1..N)/N for i in 1..N", 2},
             {"let s[0] = 0\nlet s[i] = s[i-1] + 1 for i in 1..N\nx[i]' = s[i] for i in 1..N", 301},
             {"x[i]' = 0 for i in 1..N\nwhen t > 0.5: x[300] = 4", 4}}) {
        INFO(text);
        const Model model = interpreted(head + text);
        CHECK(!keeps_loops(model));
        CHECK(last(solved(model, {.rows = Rows::final()}), "x[300]") == near(wanted, 1e-7));
    }
}

TEST_CASE("a model in loops has its own Jacobian, its sensitivities and its constants set") {
    const Model model = looped(R"(
        const N = 2
        param k = 2
        init x[i] = i for i in 1..N
        x[i]' = -k*x[i] + sum(x[j] for j in 1..N)*t for i in 1..N
        time 0 .. 1e-4)",
                               {.constants = {{"N", 500}}});
    Equations equations(model);
    Numbers entries(equations.pattern().columns.size());
    equations.sparse_jacobian(3, equations.initial_state(), entries);
    CHECK(entries.size() == 500 * 500);
    CHECK(entries[0] == 1);
    CHECK(entries[1] == 3);
    const Model plain = looped("param k = 2\ninit x[i] = i for i in 1..500\nx[i]' = -k*x[i] for i in 1..500");
    CHECK(last(Sensitivities(plain, {"k"}).solve({.to = 1}), "dx[5]/dk") == near(-5 * std::exp(-2), 1e-6));
}

}  // namespace
