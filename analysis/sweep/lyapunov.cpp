#include "analysis/sweep/lyapunov.hpp"

#include <fmt/format.h>

#include "analysis/sweep/inputs.hpp"
#include "api/access.hpp"
#include "api/batch.hpp"

namespace odec {
namespace detail {

Model with_lyapunov_vectors(const Model& original, Options& options, std::size_t count) {
    const std::size_t size = original.states().size();
    if (count > size) throw Error(fmt::format("there are only {} exponents, one for each state, not {}", size, count));
    Model model =
        compile_variant(original, compiler::with_tangents(Access::unrolled(original), count == 0 ? size : count));
    options.rows = Rows::final();
    options.cd_order = repeat_cd_order(original, model.states(), options.cd_order);
    return model;
}

std::vector<std::string> exponent_names(std::size_t count) {
    std::vector<std::string> names;
    for (std::size_t k = 1; k <= count; ++k) names.push_back(fmt::format("lambda{}", k));
    return names;
}

}  // namespace detail

Spectrum lyapunov(const Model& model, const Options& options, double skip, std::size_t count) {
    Options own = options;
    own.rows = Rows::final();
    const detail::Window window = detail::window_after(model, own, skip);
    const Model with_vectors = detail::with_lyapunov_vectors(model, own, count);
    detail::Batch batch(with_vectors, own, {}, false);
    batch.report_exponents(skip > 0 ? std::optional(window.start) : std::nullopt);
    Spectrum spectrum;
    const auto keep = [&](std::size_t, std::span<const double> exponents) {
        spectrum.exponents.assign(exponents.begin(), exponents.end());
        return true;
    };
    batch.run({}, keep, {static_cast<Outcome*>(&spectrum), 1});
    return spectrum;
}

}  // namespace odec
