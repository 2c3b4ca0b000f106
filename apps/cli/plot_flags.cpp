#include "apps/cli/plot_flags.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {

void PlotFlags::declare(Flags& flags) {
    flags.group("Picture");
    flags.option("--plot", "FILE", "Draw a picture: .svg, .png or .pdf", [this](const std::string& word) {
        lab::format_of(word);
        path = word;
    });
}

void PlotFlags::declare_scales(Flags& flags) {
    flags.option("--log", "x,y,z", "Give these axes a log scale", [this](const std::string& words) {
        for (const std::string& word : split(words)) {
            const std::size_t axis = choose(word, {"x", "y", "z"});
            (axis == 0 ? log_x : axis == 1 ? log_y : log_z) = true;
        }
    });
}

void PlotFlags::check(const std::optional<std::string>& csv) const {
    if (!path) {
        if (log_x || log_y || log_z) throw Error("--log needs --plot FILE");
        return;
    }
    refuse_to_overwrite(*path);
    if (!csv) return;
    std::error_code unreadable;
    const auto place = [&](const std::string& file) {
        return std::filesystem::weakly_canonical(std::filesystem::absolute(file, unreadable), unreadable);
    };
    if (place(*csv) == place(*path) && !unreadable) throw Error("--plot and -o name the same file");
}

lab::Figure PlotFlags::figure(std::string title, std::string x, std::string y, std::string z) const {
    return {std::move(title), {std::move(x), log_x}, {std::move(y), log_y}, {std::move(z), log_z}};
}

int PlotFlags::draw(std::span<const lab::Figure> figures, lab::Arrangement arrangement, std::size_t hidden) const {
    if (!path) return exit_done;
    try {
        write_text(lab::render(figures, lab::format_of(*path), arrangement), path);
        if (hidden > 0) {
            tell(fmt::format("warning: the picture leaves out {} points that are not {}", hidden,
                             log_x || log_y || log_z ? "positive and finite, as a log scale needs" : "finite"));
        }
        return exit_done;
    } catch (const lab::PlotError& error) {
        tell("error: cannot draw '" + *path + "': " + error.what());
    } catch (const WriteError& error) {
        tell(std::string("error: ") + error.what());
    }
    return exit_failed;
}

std::vector<std::size_t> spread_evenly(std::size_t count, std::size_t most, std::string_view what,
                                       std::string_view hint) {
    std::vector<std::size_t> places(std::min(count, most));
    for (std::size_t k = 1; k < places.size(); ++k) places[k] = k * (count - 1) / (places.size() - 1);
    if (count > most)
        tell(fmt::format("warning: the picture shows {} of {} {}, evenly spread; {}", most, count, what, hint));
    return places;
}

std::string plot_title(const std::string& model_path) {
    return model_path == "-" ? "" : model_path.substr(model_path.rfind('/') + 1);
}

}  // namespace odec::cli
