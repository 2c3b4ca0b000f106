// Compiles the Rössler system once, and solves it for two values of a parameter.
#include <cstdio>
#include <odec/odec.hpp>

int main() try {
    const odec::Model model = odec::compile(R"(
        param a = 0.2, b = 0.2, c = 5.7
        init x = 1, y = 1, z = 1
        x' = -y - z
        y' = x + a*y
        z' = b + z*(x - c)
    )");
    odec::Options options;
    options.method = "lil4";
    options.to = 10;
    for (const double c : {5.7, 4.0}) {
        options.set["c"] = c;
        const odec::Solution solution = model.solve(options);
        if (!solution.ok()) throw odec::Error(solution.message);
        const auto last = solution.row(solution.size() - 1);
        std::printf("c = %g: x(%g) = %.6f\n", c, last[0], last[*model.column_index("x")]);
    }
} catch (const odec::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
