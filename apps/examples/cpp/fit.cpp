// Fits logistic growth to the measurements in yeast.csv. Run it in the folder of example models.
#include <cstdio>
#include <odec/fit.hpp>

int main() try {
    const odec::Model model = odec::compile_file("logistic.ode");
    const odec::Fit fit(model, odec::read_data(model, "yeast.csv"), {{"r"}, {"K", 1, 1e3}, {"x"}});
    const odec::FitResult result = fit.solve({.starts = 10});
    if (!result.converged) throw odec::Error(result.message);
    for (std::size_t j = 0; j < result.values.size(); ++j)
        std::printf("%s = %.7g\n", fit.names()[j].c_str(), result.values[j]);
} catch (const odec::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
