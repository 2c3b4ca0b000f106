// Times a PEtab problem's likelihood with its gradient, and prints them as JSON.
//
//     odec_likelihood_timer PROBLEM.yaml RTOL SECONDS [VALUE...]
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "bench/native/timing.hpp"
#include "odec/fit.hpp"

namespace {

void time_likelihood(const std::vector<std::string>& words) {
    const odec::Fit fit = odec::Fit::from_petab(words.at(0), {.rtol = std::stod(words.at(1))});
    std::vector<double> values = fit.values();
    for (std::size_t i = 3; i < words.size(); ++i) values.at(i - 3) = std::stod(words[i]);
    // The first call compiles.
    const odec::Likelihood found = fit.evaluate(values, true);
    if (!found.failure.empty()) throw odec::Error(found.failure);
    const double best = bench::best_seconds([&] { return fit.evaluate(values, true); }, std::stod(words.at(2)));
    fmt::print(R"({{"seconds": {}, "log_likelihood": {}, "gradient": [{}]}})", best, found.log_likelihood,
               fmt::join(found.gradient, ", "));
}

}  // namespace

int main(int count, char** words) {
    try {
        time_likelihood({words + 1, words + count});
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
