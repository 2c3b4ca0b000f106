// The flags that ask for a picture, and writing it.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "cli/flags.hpp"
#include "lab/plot/figure.hpp"

namespace odec::cli {

struct PlotFlags {
    std::optional<std::string> path;
    bool log_x = false;
    bool log_y = false;
    bool log_z = false;

    /// `--plot FILE`.
    void declare(Flags& flags);
    /// `--log x,y,z`.
    void declare_scales(Flags& flags);

    /// Call it before the work. Throws odec::Error if the picture would replace the model or the CSV file.
    void check(const std::string& model, const std::optional<std::string>& csv) const;
    /// An empty figure with the chosen scales.
    [[nodiscard]] lab::Figure figure(std::string title, std::string x, std::string y, std::string z = {}) const;

    /// Call it once the numbers are written. Prints what went wrong, if anything, and returns the exit code.
    [[nodiscard]] int draw(std::span<const lab::Figure> figures) const;
    [[nodiscard]] int draw(const lab::Figure& figure) const { return draw({&figure, 1}); }
};

/// The model's file name without its folder.
std::string plot_title(const std::string& model_path);

}  // namespace odec::cli
