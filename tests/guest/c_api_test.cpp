#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <memory>
#include <string>
#include <vector>

#include "odec/odec.h"

namespace {

constexpr const char* spring = "param k = 1\nconst A = 1\ninit x = A, v = 0\nx' = v\nv' = -k*x\ntime 0 .. 2\n";

using Pair = std::array<double, 2>;
using Rows = std::vector<std::vector<double>>;

template <class Handle>
using Owned = std::unique_ptr<Handle, void (*)(Handle*)>;

int keep_row(const double* row, size_t size, void* rows) {
    static_cast<Rows*>(rows)->emplace_back(row, row + size);
    return 0;
}

struct Host {
    Owned<odec_report> owned_report{odec_report_new(), odec_report_free};
    Owned<odec_options> owned_options{odec_options_new(), odec_options_free};
    odec_report* report = owned_report.get();
    odec_options* options = owned_options.get();

    [[nodiscard]] Owned<odec_model> compile(const char* text) const {
        odec_model* model = nullptr;
        REQUIRE(odec_compile(text, options, &model, report) == ODEC_OK);
        return {model, odec_model_free};
    }

    [[nodiscard]] bool says(const char* part) const {
        return std::string(odec_report_message(report)).find(part) != std::string::npos;
    }
};

TEST_CASE("a C host prepares, feeds by a handle, saves and restores") {
    const Host host;
    odec_integrator* run = nullptr;
    REQUIRE(odec_integrator_new(host.compile(spring).get(), nullptr, &run, host.report) == ODEC_OK);
    const Owned<odec_integrator> owned(run, odec_integrator_free);
    std::size_t k = 0;
    std::size_t x = 0;
    REQUIRE(odec_integrator_handle(run, "k", &k, nullptr) == ODEC_OK);
    REQUIRE(odec_integrator_handle(run, "x", &x, nullptr) == ODEC_OK);
    REQUIRE(odec_integrator_prepare(run, nullptr) == ODEC_OK);
    odec_checkpoint* saved = nullptr;
    CHECK(odec_integrator_restore(run, saved, nullptr) < 0);
    REQUIRE(odec_integrator_save(run, &saved, nullptr) == ODEC_OK);
    const Owned<odec_checkpoint> kept(saved, odec_checkpoint_free);
    for (const double frequency : {2.0, 3.0}) {
        REQUIRE(odec_integrator_restore(run, saved, nullptr) == ODEC_OK);
        CHECK(odec_integrator_feed(run, "k", 0, nullptr) == ODEC_OK);
        CHECK(odec_integrator_feed_at(run, k, frequency * frequency, nullptr) == ODEC_OK);
        CHECK(odec_integrator_set_at(run, x, 2, nullptr) == ODEC_OK);
        CHECK(odec_integrator_advance_to(run, 1, nullptr) == ODEC_OK);
        double value = 0;
        CHECK(odec_integrator_get_at(run, x, &value, nullptr) == ODEC_OK);
        CHECK(value == doctest::Approx(2 * std::cos(frequency)).epsilon(1e-6));
    }
    CHECK(odec_integrator_starting_steps(run) == 0);
    CHECK(odec_integrator_set_at(run, 2, 1, nullptr) < 0);
}

}  // namespace

TEST_CASE_FIXTURE(Host, "C: threads and compiling at once change no row") {
    const auto model = compile(spring);
    Rows before;
    Rows after;
    CHECK(odec_solve(model.get(), options, keep_row, &before, report) == ODEC_OK);
    CHECK(odec_model_expect_many_runs(model.get()) == ODEC_OK);
    odec_set_threads(0);
    CHECK(odec_solve(model.get(), options, keep_row, &after, report) == ODEC_OK);
    odec_set_threads(1);
    CHECK(after == before);
    CHECK(odec_model_expect_many_runs(nullptr) == ODEC_BAD_REQUEST);
}

TEST_CASE_FIXTURE(Host, "C: the longest step is an option") {
    const auto model = compile(spring);
    Rows rows;
    CHECK(odec_options_number(options, "max_step", -1, report) == ODEC_OK);
    CHECK(odec_solve(model.get(), options, keep_row, &rows, report) == ODEC_BAD_REQUEST);
    CHECK(says("max_step"));
}

TEST_CASE_FIXTURE(Host, "C: an equilibrium, and the fold of its branch") {
    const auto model = compile("param b = 4\ninit x = 1\nx' = b - x^2\n");
    const auto keep_marked = [](const double* row, size_t size, const char* point, void* rows) {
        return size == 4 || std::string(point) == "fold" ? keep_row(row, size, rows) : 0;
    };
    Rows rows;
    CHECK(odec_steady(model.get(), options, keep_marked, &rows, report) == ODEC_OK);
    CHECK(odec_steady_branch(model.get(), "b", -1, 5, 0, 0, options, keep_marked, &rows, report) == ODEC_OK);
    REQUIRE(rows.size() == 2);
    CHECK(rows[0] == std::vector<double>{2, 1, -4, 0});
    CHECK(std::hypot(rows[1][0], rows[1][1]) < 1e-12);
    CHECK(odec_steady_branch(model.get(), "b", -1, 5, 1, 0, options, keep_marked, &rows, report) == ODEC_BAD_REQUEST);
    CHECK(odec_options_set(options, "b", -1) == ODEC_OK);
    CHECK(odec_steady(model.get(), options, keep_marked, &rows, report) == ODEC_FAILED);
    CHECK(says("no equilibrium"));
}

TEST_CASE_FIXTURE(Host, "C: a sweep reports each run in order") {
    const auto model = compile(spring);
    CHECK(odec_options_text(options, "result", "crossings", report) == ODEC_OK);
    CHECK(odec_options_text(options, "variable", "x", report) == ODEC_OK);
    CHECK(odec_options_text(options, "direction", "down", report) == ODEC_OK);
    CHECK(odec_options_number(options, "level", 0.5, report) == ODEC_OK);
    CHECK(odec_options_number(options, "threads", 0.5, report) == ODEC_BAD_REQUEST);
    odec_sweep* made = nullptr;
    CHECK(odec_sweep_new(model.get(), std::array{"q"}.data(), 1, options, &made, report) == ODEC_BAD_REQUEST);
    REQUIRE(odec_sweep_new(model.get(), std::array{"k"}.data(), 1, options, &made, report) == ODEC_OK);
    const Owned<odec_sweep> sweep(made, odec_sweep_free);
    CHECK(std::string(odec_sweep_column(made, 0)) == "t");
    CHECK(odec_sweep_column(made, 3) == nullptr);

    const std::array stiffness{1.0, 4.0, std::nan("")};
    std::vector<double> times;
    const odec_run_callback keep = [](const odec_run* run, void* list) {
        const bool has_one = run->status == ODEC_OK && run->row_count == 1 && run->column_count == 3;
        static_cast<std::vector<double>*>(list)->push_back(has_one ? run->rows[0] : static_cast<double>(run->status));
        return 0;
    };
    CHECK(odec_sweep_run(made, stiffness.data(), 3, keep, &times, report) == ODEC_OK);
    REQUIRE(times.size() == 3);
    CHECK(times[0] == doctest::Approx(std::acos(0.5)));
    CHECK(times[1] == doctest::Approx(std::acos(0.5) / 2));
    CHECK(times[2] == -1);
    const odec_run_callback cancel = [](const odec_run*, void*) { return 1; };
    CHECK(odec_sweep_run(made, stiffness.data(), 3, cancel, nullptr, report) == ODEC_CANCELLED);
    CHECK(odec_sweep_run(made, nullptr, 3, keep, &times, report) == ODEC_BAD_REQUEST);
}

TEST_CASE_FIXTURE(Host, "C: sensitivities") {
    odec_sensitivities* made = nullptr;
    REQUIRE(odec_sensitivities_new(compile(spring).get(), std::array{"k"}.data(), 1, &made, report) == ODEC_OK);
    const Owned<odec_sensitivities> sensitivities(made, odec_sensitivities_free);
    CHECK(std::string(odec_sensitivities_column(made, 3)) == "dx/dk");
    Rows rows;
    CHECK(odec_sensitivities_solve(made, nullptr, keep_row, &rows, report) == ODEC_OK);
    // x = cos(t √k).
    CHECK(rows.back()[3] == doctest::Approx(-std::sin(2)));
}

TEST_CASE_FIXTURE(Host, "C: verify a run") {
    odec_options_text(options, "method", "ab1", report);
    odec_options_number(options, "step", 0.01, report);
    const auto model = compile("init x = 1\nx' = -x\ntime 0 .. 1");
    CHECK(odec_verify(model.get(), options, report) == ODEC_OK);
    CHECK(odec_report_number(report, "error_estimate") / (std::exp(-1) - std::pow(0.99, 100)) == doctest::Approx(1));
    CHECK(odec_report_number(report, "trusted_until") == 1);
    CHECK(says("2 digits hold"));
    CHECK(odec_verify(nullptr, options, report) == ODEC_BAD_REQUEST);
    CHECK(std::isnan(odec_report_number(report, "digits")));
}

TEST_CASE_FIXTURE(Host, "C: solve with options by name") {
    const Pair times{1, 2};
    CHECK(odec_options_constant(options, "A", 3) == ODEC_OK);
    CHECK(odec_options_set(options, "k", 4) == ODEC_OK);
    CHECK(odec_options_text(options, "method", "lil4", report) == ODEC_OK);
    CHECK(odec_options_number(options, "step", 1e-3, report) == ODEC_OK);
    CHECK(odec_options_at(options, times.data(), times.size()) == ODEC_OK);
    const auto model = compile(spring);
    CHECK(odec_model_count(model.get(), ODEC_COLUMNS) == 3);
    CHECK(std::string(odec_model_name(model.get(), ODEC_PARAMETERS, 0)) == "k");
    CHECK(odec_model_name(model.get(), ODEC_STATES, 2) == nullptr);
    CHECK(odec_model_index(model.get(), ODEC_COLUMNS, "v") == 2);
    CHECK(odec_model_index(model.get(), ODEC_STATES, "k") == -1);

    Rows rows;
    CHECK(odec_solve(model.get(), options, keep_row, &rows, report) == ODEC_OK);
    REQUIRE(rows.size() == 2);
    CHECK(rows[1][1] == doctest::Approx(3 * std::cos(4)).epsilon(1e-8));
    CHECK(odec_report_number(report, "steps") == 2000);
    CHECK(odec_report_number(report, "time") == 2);
    CHECK(std::isnan(odec_report_number(report, "nope")));
}

TEST_CASE_FIXTURE(Host, "C: errors come as a status and a report") {
    auto* model = reinterpret_cast<odec_model*>(this);
    CHECK(odec_compile("init x = 1\nx' = y\n", nullptr, &model, report) == ODEC_BAD_MODEL);
    CHECK(model == nullptr);
    const odec_diagnostic* first = odec_report_diagnostic(report, 0);
    REQUIRE(first != nullptr);
    CHECK(std::array{first->is_error, first->line, first->column} == std::array{1, 2, 6});
    CHECK(odec_report_diagnostic(report, 1) == nullptr);
    CHECK(odec_compile_file("missing.ode", nullptr, &model, report) < 0);
    CHECK(says("missing.ode"));

    CHECK(odec_compile(nullptr, nullptr, &model, nullptr) == ODEC_BAD_REQUEST);
    CHECK(odec_solve(nullptr, nullptr, nullptr, nullptr, report) == ODEC_BAD_REQUEST);
    CHECK(odec_options_number(options, "tol", 1, report) == ODEC_BAD_REQUEST);
    CHECK(says("'tol'"));
    CHECK(odec_options_text(options, "corrector", "twice", report) == ODEC_BAD_REQUEST);
    CHECK(odec_options_text(options, "method", "nope", report) == ODEC_OK);
    CHECK(std::string(odec_report_message(report)).empty());
    CHECK(odec_solve(compile(spring).get(), options, nullptr, nullptr, report) == ODEC_BAD_REQUEST);

    const auto warned = compile("x' = 1");
    CHECK(odec_report_diagnostic(report, 0)->is_error == 0);
}

TEST_CASE_FIXTURE(Host, "C: every way for a run to end") {
    const auto run = [&](const char* text, odec_row_callback on_row = nullptr) {
        return odec_solve(compile(text).get(), options, on_row, nullptr, report);
    };
    CHECK(run("init x = 0\nx' = 1\nwhen x > 2: stop") == ODEC_STOPPED);
    CHECK(run("init x = 1\nx' = x^2") == ODEC_FAILED);
    CHECK(odec_report_number(report, "time") == doctest::Approx(1));
    CHECK(run(spring, [](const double*, size_t, void*) { return 1; }) == ODEC_CANCELLED);
    CHECK(run(spring, [](const double*, size_t, void*) -> int { throw 1; }) == ODEC_FAILED);
    odec_options_number(options, "to", 1e12, nullptr);
    odec_options_progress(options, [](double, double, void*) { return 1; }, nullptr);
    CHECK(run(spring) == ODEC_CANCELLED);
}

TEST_CASE_FIXTURE(Host, "C: an integrator outlives its model") {
    odec_integrator* run = nullptr;
    REQUIRE(odec_integrator_new(compile(spring).get(), nullptr, &run, report) == ODEC_OK);
    CHECK(odec_integrator_advance_to(run, 1, report) == ODEC_OK);
    CHECK(odec_integrator_state(run)[0] == doctest::Approx(std::cos(1)));
    CHECK(odec_integrator_set(run, "k", 0, report) == ODEC_OK);
    CHECK(odec_integrator_set(run, "q", 0, report) == ODEC_BAD_REQUEST);
    odec_status status = ODEC_OK;
    while (status == ODEC_OK) status = odec_integrator_step(run, nullptr);
    CHECK(status == ODEC_ENDED);
    CHECK(odec_integrator_time(run) == 2);
    double x = 0;
    CHECK(odec_integrator_get(run, "x", &x, report) == ODEC_OK);
    CHECK(x == doctest::Approx(std::cos(1) - std::sin(1)));
    odec_integrator_free(run);
}

TEST_CASE_FIXTURE(Host, "C: equations with a native function") {
    double scale = 5;
    const odec_function square = [](const double* x, void* c) { return *static_cast<double*>(c) * x[0] * x[0]; };
    const odec_function slope = [](const double* x, void* c) { return *static_cast<double*>(c) * 2 * x[0]; };
    CHECK(odec_options_function(options, "g", 4, square, nullptr, nullptr) == ODEC_BAD_REQUEST);
    CHECK(odec_options_function(options, "g", 1, square, &slope, &scale) == ODEC_OK);
    odec_equations* equations = nullptr;
    const auto model = compile("param k = 1\ninit x = k, v = 3\nx' = v\nv' = g(x)");
    REQUIRE(odec_equations_new(model.get(), &equations, report) == ODEC_OK);
    CHECK(odec_equations_set(equations, "k", 2, report) == ODEC_OK);

    Pair x{};
    Pair out{};
    Pair second{};
    odec_equations_initial_state(equations, x.data());
    odec_equations_f(equations, 0, x.data(), out.data());
    CHECK(out == Pair{3, 20});
    odec_equations_derivatives(equations, 0, x.data(), out.data(), second.data());
    CHECK(out == Pair{20, 60});
    CHECK(second[1] == doctest::Approx(490));
    std::array<double, 4> dense{};
    odec_equations_jacobian(equations, 0, x.data(), dense.data());
    CHECK(dense == std::array<double, 4>{0, 1, 20, 0});
    const int* starts = nullptr;
    const int* columns = nullptr;
    REQUIRE(odec_equations_pattern(equations, &starts, &columns) == ODEC_OK);
    CHECK(std::array{starts[0], starts[1], starts[2], columns[0], columns[1]} == std::array{0, 1, 2, 1, 0});
    odec_equations_sparse_jacobian(equations, 0, x.data(), out.data());
    CHECK(out == Pair{1, 20});
    odec_equations_free(equations);
}

TEST_CASE_FIXTURE(Host, "an ensemble has the single runs of its streams") {
    const auto model = compile("init x = uniform(0, 1)\nx' = 0\n");
    odec_options_text(options, "rows", "final", nullptr);
    Rows alone;
    REQUIRE(odec_solve(model.get(), options, keep_row, &alone, report) == ODEC_OK);
    REQUIRE(odec_options_number(options, "seed", 4, report) == ODEC_OK);

    odec_sweep* sweep = nullptr;
    REQUIRE(odec_sweep_new(model.get(), nullptr, 0, options, &sweep, report) == ODEC_OK);
    const Owned<odec_sweep> owned(sweep, odec_sweep_free);
    Rows together;
    const auto keep_run = [](const odec_run* run, void* rows) { return keep_row(run->rows, run->column_count, rows); };
    REQUIRE(odec_sweep_run(sweep, nullptr, 3, keep_run, &together, report) == ODEC_OK);
    REQUIRE(odec_options_number(options, "stream", 2, report) == ODEC_OK);
    REQUIRE(odec_solve(model.get(), options, keep_row, &alone, report) == ODEC_OK);
    CHECK(together.at(0) != alone.at(0));
    CHECK(together.at(1) != alone.at(1));
    CHECK(together.at(2) == alone.at(1));
}

TEST_CASE_FIXTURE(Host, "text reads files only in the folder that is named") {
    std::string folder = (std::filesystem::temp_directory_path() / "odec-XXXXXX").string();
    REQUIRE(mkdtemp(folder.data()) != nullptr);
    std::ofstream(folder + "/data.csv") << "t,u\n0,0\n2,3\n";
    const char* text = "table u = linear(\"data.csv\", \"t\", \"u\")\ninit x = 0\nx' = u(t)\ntime 0 .. 2\n";
    odec_model* refused = nullptr;
    CHECK(odec_compile(text, options, &refused, report) == ODEC_BAD_MODEL);
    CHECK(says("names a folder"));
    REQUIRE(odec_options_text(options, "folder", folder.c_str(), report) == ODEC_OK);
    const auto model = compile(text);
    std::filesystem::remove_all(folder);
    Rows rows;
    REQUIRE(odec_solve(model.get(), options, keep_row, &rows, report) == ODEC_OK);
    CHECK(rows.back()[1] == doctest::Approx(3));
}
