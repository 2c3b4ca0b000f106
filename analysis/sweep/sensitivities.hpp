// A compiled model with forward sensitivities.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "odec/odec.hpp"

namespace odec::detail {

class SensitiveModel {
public:
    SensitiveModel(const Model& original, const std::vector<std::string>& names);

    [[nodiscard]] const Model& model() const { return model_; }
    /// What a run of model() needs for `options`, which are meant for the original. `varied` will be set later.
    [[nodiscard]] Options adapt(Options options, const std::vector<std::string>& varied = {}) const;

private:
    std::multimap<std::string, std::string> zeroed_with_;
    Model original_;
    Model model_;
};

/// For one use: the model to solve, with `options` adapted to it. With no names, that is `original` itself.
Model with_sensitivities(const Model& original, const std::vector<std::string>& names, Options& options,
                         const std::vector<std::string>& varied = {});

}  // namespace odec::detail
