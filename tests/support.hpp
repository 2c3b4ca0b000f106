// What the suites share for solving models through the public API.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "odec/odec.hpp"

namespace testing {

/// Within a share of the expected value alone, however small that is.
inline doctest::Approx near(double expected, double share) { return doctest::Approx(expected).epsilon(share).scale(0); }

inline odec::Model example(const std::string& path, const odec::CompileOptions& options = {}) {
    return odec::compile_file(ODEC_SOURCE_DIR "/" + path + ".ode", options);
}

inline odec::Solution solved(const odec::Model& model, const odec::Options& options = {}) {
    odec::Solution solution = model.solve(options);
    REQUIRE_MESSAGE(solution.ok(), solution.message);
    return solution;
}

inline double last(const odec::Solution& solution, const std::string& column) {
    const auto found = std::ranges::find(solution.columns, column);
    REQUIRE(found != solution.columns.end());
    return solution.row(solution.size() - 1)[static_cast<std::size_t>(found - solution.columns.begin())];
}

inline double last(const std::string& text, const std::string& column, const odec::Options& options = {}) {
    return last(solved(odec::compile(text), options), column);
}

/// What compiling or solving the text says against it; empty if it runs.
inline std::string complaint(const std::string& text, const odec::Options& options = {}) {
    try {
        return odec::compile(text).solve(options).message;
    } catch (const odec::Error& error) {
        return error.what();
    }
}

/// Nonlinear in each state's own equation, and dependent on t. The solution is (2 + sin 2t, cos 3t).
inline const odec::Model& manufactured() {
    static const odec::Model model = odec::compile(R"(
        let X = 2 + sin(2*t), Y = cos(3*t)
        init x = X, y = Y
        x' = 2*cos(2*t) + (y - Y)*x/2 - (x^2 - X^2)/8
        y' = -3*sin(3*t) - sin(x - X) - (y^3 - Y^3)/4
        time 0 .. 2)");
    return model;
}

inline double manufactured_error(const odec::Solution& solution) {
    double error = 0;
    for (std::size_t i = 0; i < solution.size(); ++i) {
        const auto row = solution.row(i);
        error += std::isfinite(row[1] + row[2]) ? 0 : 1;
        error = std::max({error, std::abs(row[1] - 2 - std::sin(2 * row[0])), std::abs(row[2] - std::cos(3 * row[0]))});
    }
    return error;
}

/// One of each engine and scheme.
inline const std::vector<std::string> engines{"auto",    "taylor", "dop853", "adams", "bdf", "lil4",
                                              "esimm5",  "tdhlm2", "tdmm2",  "ab4",   "am5", "bdf4",
                                              "rodas5p", "lil",    "esimm",  "tdmm"};

}  // namespace testing
