// The flags that ask for a picture, and writing it.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/lab/plot/figure.hpp"
#include "apps/cli/flags.hpp"
#include "apps/cli/output.hpp"

namespace odec::cli {

struct PlotFlags {
    std::optional<std::string> path;
    bool log_x = false;
    bool log_y = false;
    bool log_z = false;
    std::optional<std::string> own_title, label_x, label_y, label_z;
    std::optional<lab::Size> size;

    /// `--plot FILE`, and the flags for its title, labels and size.
    void declare(Flags& flags);
    /// `--log x,y,z`.
    void declare_scales(Flags& flags);

    /// Call it once the inputs are read. Throws odec::Error if the picture would replace one, or the CSV file.
    void check(const std::optional<std::string>& csv) const;
    /// An empty figure with the chosen scales.
    [[nodiscard]] lab::Figure figure(std::string title, std::string x, std::string y, std::string z = {}) const;

    /// Call it once the numbers are written. Prints what went wrong, if anything, and returns the exit code.
    /// `hidden` points had no place on the axes.
    [[nodiscard]] int draw(std::span<const lab::Figure> figures,
                           lab::Arrangement arrangement = lab::Arrangement::SideBySide, std::size_t hidden = 0) const;
    [[nodiscard]] int draw(const lab::Figure& figure) const { return draw({&figure, 1}); }
};

/// Carries out writes. A picture is still wanted when the reader of the numbers goes away, as `head` does.
class PipeGuard {
public:
    explicit PipeGuard(bool picture_is_wanted) : outlives_reader_(picture_is_wanted) {}

    template <class Write>
    void operator()(const Write& write) {
        try {
            if (!reader_left_) write();
        } catch (const ClosedPipe&) {
            if (!outlives_reader_) throw;
            reader_left_ = true;
        }
    }

private:
    bool outlives_reader_;
    bool reader_left_ = false;
};

/// At most so many places below `count`, with both ends. If that is not all of `what`, a warning ends with `hint`.
std::vector<std::size_t> spread_evenly(std::size_t count, std::size_t most, std::string_view what,
                                       std::string_view hint);

/// The model's file name without its folder.
std::string plot_title(const std::string& model_path);

}  // namespace odec::cli
