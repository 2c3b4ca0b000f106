// peer MODEL SIZE SOLVER TOLERANCE TIME...: solves a large model, and prints its state at these times as CSV.
#include <array>
#include <charconv>
#include <cstdio>
#include <map>
#include <string>

#include "solvers.hpp"

namespace bench {
namespace {

std::unique_ptr<Model> make_model(const std::string& name, int size) {
    const std::map<std::string, std::unique_ptr<Model> (*)(int)> makers = {{"bodies", bodies},
                                                                           {"brusselator_2d", brusselator_2d},
                                                                           {"first_answer", first_answer},
                                                                           {"heat_3d", heat_3d},
                                                                           {"hubs", hubs},
                                                                           {"kuramoto", kuramoto},
                                                                           {"mean_field_smooth", mean_field_smooth},
                                                                           {"mean_field_stiff", mean_field_stiff},
                                                                           {"spiking", spiking}};
    return makers.at(name)(size);
}

void solve(const std::string& solver, Model& model, const Request& request) {
    if (solver == "klu") return cvode_klu(model, request);
    if (solver.rfind("gmres", 0) == 0) return cvode_gmres(model, request, std::stoi(solver.substr(5)), false);
    if (solver == "jacobi") return cvode_gmres(model, request, 5, true);
    if (solver == "dopri5") return odeint_dopri5(model, request);
    if (solver == "rkf78") return odeint_rkf78(model, request);
    throw std::invalid_argument("no solver is called " + solver);
}

void print_row(const Model& model, double t, const Vector& y) {
    const auto print = [](double value, char separator) {
        std::array<char, 32> text{};
        char* end = std::to_chars(text.data(), &text.back(), value).ptr;
        *end++ = separator;
        std::fwrite(text.data(), 1, end - text.data(), stdout);
    };
    print(t, ',');
    const int size = static_cast<int>(y.size());
    for (int column = 0; column < size; ++column) print(y[model.state_in(column)], column + 1 < size ? ',' : '\n');
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    using namespace bench;
    try {
        if (argc < 6) throw std::invalid_argument("usage: peer MODEL SIZE SOLVER TOLERANCE TIME...");
        const auto model = make_model(argv[1], std::stoi(argv[2]));
        Request request{std::stod(argv[4]), {}, [&](double t, const Vector& y) { print_row(*model, t, y); }};
        for (int i = 5; i < argc; ++i) request.times.push_back(std::stod(argv[i]));
        solve(argv[3], *model, request);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
