// Tables, against their areas and against SciPy's monotone cubic.
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

class Folder {
public:
    Folder() { std::filesystem::create_directories(path); }
    Folder(const Folder&) = delete;
    Folder& operator=(const Folder&) = delete;
    ~Folder() { std::filesystem::remove_all(path); }

    void write(const std::string& name, const std::string& text) const { std::ofstream(path / name) << text; }
    /// Under the table of that file's text, from 0 to 10.
    [[nodiscard]] double area(const std::string& csv) const {
        write("u.csv", csv);
        return last(solved(odec::compile_in(path, model)), "a");
    }

    const std::filesystem::path path =
        std::filesystem::temp_directory_path() / ("odec-tables-" + std::to_string(getpid()));
    const std::string model = "table u = linear(\"u.csv\", \"day\", \"rain #1\")\ninit a = 0\na' = u(t)";
};

TEST_CASE("every engine lands on a table's samples") {
    const odec::Model model = odec::compile(R"(
        table held = hold(1: 2, 2: -1, 2.001: 1000, 2.002: 0), ramp = linear(1: 2, 3: 0, 3.001: 1000, 3.002: 0)
        init a = 0, b = 0
        a' = held(t)
        b' = ramp(t - 1)
        time 0 .. 100)");
    for (const std::string& method : engines) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method});
        CHECK(last(solution, "a") == near(4.999, 1e-7));
        CHECK(last(solution, "b") == near(7, 1e-7));
    }
    CHECK(last(solved(model, {.step = 0.7}), "b") == near(7, 1e-7));
    CHECK(last(solved(model, {.from = 100, .to = 0}), "b") == near(-7, 1e-7));
}

TEST_CASE("a cubic table is SciPy's PchipInterpolator") {
    for (const char* third : {"4", "p"}) {
        const odec::Model model =
            odec::compile(std::string("param p = 4\ntable u = cubic(0: 0, 1: 1, 2.5: ") + third +
                          ", 3: 3.5, 5: 3.5, 6: 0)\ninit a = 0\na' = u(t)\noutput v = u(t)\ntime 0 .. 6");
        const odec::Solution solution = solved(model, {.rows = odec::Rows::at({0.4, 1.7, 2.8, 4, 5.5, 6})});
        const std::vector<double> expected{0.3131826086956522, 2.6099323671497587, 3.6760000000000006, 3.5,
                                           2.3333333333333335};
        for (std::size_t i = 0; i < expected.size(); ++i) CHECK(solution.row(i)[2] == near(expected[i], 1e-11));
        CHECK(last(solution, "a") == near(15.44975845410628, 1e-9));
    }
}

TEST_CASE("a table may be a function of a state") {
    // x = eᵗ up to 2, and then it grows at the rate 2.
    const odec::Model model = odec::compile("table g = linear(0: 0, 2: 2)\ninit x = 1\nx' = g(x)\ntime 0 .. 3");
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "x") == near(2 + 2 * (3 - std::log(2)), 1e-6));
    }
    // It comes to rest on a step.
    CHECK(last("table g = hold(0: 1, 2: -1)\ninit x = 0\nx' = g(x)", "x") == near(2, 1e-7));
    CHECK(last("table u = linear(0: 0, 10: 20)\ninit x = 0\nx' = 0\nwhen u(t) > 5: x = t", "x") == near(2.5, 1e-12));
}

TEST_CASE("tables take a for, and fold where their argument is constant") {
    CHECK(last(R"(
        table u[i] = linear(k: i*k^2 for k in 0..10) for i in 1..2
        init x[i] = u[i](1.5) for i in 1..2
        x[i]' = u[i](t) for i in 1..2
        time 0 .. 2)",
               "x[2]") == near(2 * (2.5 + 3), 1e-12));
}

TEST_CASE("a root of a table that falls to zero stays defined") {
    CHECK(last("table u = linear(0: 0.7, 0.3: 0.1, 1.1: 0)\ninit a = 0\na' = sqrt(u(t))\ntime 0.3 .. 2", "a") ==
          near(0.8 * std::sqrt(0.1) * 2 / 3, 1e-6));
}

TEST_CASE("a file is read as a spreadsheet saves it") {
    const Folder folder;
    CHECK(folder.area("day,rain #1\n0,0\n2,3.5\n") == near(31.5, 1e-12));
    CHECK(folder.area("\xEF\xBB\xBFRain at the mill\r\n\r\nrain #1;note;day\r\n0;\"a;b\";0\r\n3,5;;2\r\n;;\r\n") ==
          near(31.5, 1e-12));
    CHECK(folder.area("# day\train #1\n0\t0\n# dry\n2\t3.5e0") == near(31.5, 1e-12));
    std::string many = "day,rain #1\n";
    for (int i = 0; i <= 20000; ++i) many += std::to_string(i) + "e-3," + std::to_string(i % 2) + "\n";
    CHECK(folder.area(many) == near(5, 1e-9));
}

TEST_CASE("a fault in a file is reported with its line") {
    const Folder folder;
    CHECK_THROWS_WITH(std::ignore = folder.area("day,rain #1\n0,0\n2,1\n1,1\n"),
                      Contains("u.csv:4: the sample at 1 follows one at 2"));
    CHECK_THROWS_WITH(std::ignore = folder.area("day,rain #1\n0,0\n0,1\n"),
                      Contains("u.csv:3: there are two samples at 0"));
    CHECK_THROWS_WITH(std::ignore = folder.area("day,rain #1\n0,0\n1,\n"), Contains("u.csv:3: there is no value"));
    CHECK_THROWS_WITH(std::ignore = folder.area("day,rain #1\n0,NA\n"), Contains("u.csv:2: 'NA'"));
    CHECK_THROWS_WITH(std::ignore = folder.area("day,rain #1\n0,1,5\n"), Contains("u.csv:2: '5' has no name above it"));
    CHECK_THROWS_WITH(std::ignore = folder.area("days,rain #1\n0,1\n"), Contains("did you mean 'days'"));
    CHECK_THROWS_WITH(std::ignore = folder.area("day,rain #1\n"), Contains("no rows"));
    CHECK_THROWS_WITH(std::ignore = folder.area(""), Contains("empty"));
}

TEST_CASE("text reads only the files that its host allows") {
    const Folder folder;
    std::filesystem::create_directory(folder.path / "inner");
    folder.write("u.csv", "day,mm\n0,2\n");
    const std::string text = "table u = hold(\"../u.csv\", \"day\", \"mm\")\ninit a = 0\na' = u(t)";
    folder.write("inner/model.ode", text);
    CHECK(last(solved(odec::compile_file(folder.path / "inner/model.ode")), "a") == near(20, 1e-12));
    CHECK_THROWS_WITH(odec::compile(text), Contains("reads no file"));
    CHECK_THROWS_WITH(odec::compile_in(folder.path / "inner", text), Contains("outside the folder"));
    CHECK_THROWS_WITH(odec::compile_in(folder.path, "table u = hold(\"inner\", \"a\", \"b\")\nx' = 1"),
                      Contains("not a regular file"));
}

TEST_CASE("a bad table is refused with its cause") {
    const std::string rest = "\nparam p = 1\ninit x = 0\nx' = u(t)";
    CHECK(complaint("table u = linear(1: 0, 0: 1)" + rest).c_str() == Contains("1:24: error: the sample at 0 follows"));
    CHECK(complaint("table u = linear(p: 0)" + rest).c_str() == Contains("fixed at compile time"));
    CHECK(complaint("table u = linear(0: x)" + rest).c_str() == Contains("cannot depend on a state"));
    CHECK(complaint("table u = spline(0: 1)" + rest).c_str() == Contains("hold or cubic"));
    CHECK(complaint("table u = hold(0: u(1))" + rest).c_str() == Contains("tables above it"));
    CHECK(complaint("table u = hold(0: 1)" + rest + " + u").c_str() == Contains("is a table"));
}

}  // namespace
