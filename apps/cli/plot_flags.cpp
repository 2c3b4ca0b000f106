#include "apps/cli/plot_flags.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

lab::Size parse_size(const std::string& text) {
    constexpr std::int64_t least = 200;
    constexpr std::int64_t most = 10'000;
    const std::vector<std::string> sides = split(text, 'x');
    if (sides.size() != 2) throw Error("expected WIDTHxHEIGHT in pixels, such as 800x600, not '" + text + "'");
    const auto pixels = [&](const std::string& side) {
        const std::int64_t count = parse_count(side);
        if (count < least || count > most) throw Error(fmt::format("a side has {} to {} pixels", least, most));
        return static_cast<int>(count);
    };
    return {pixels(sides[0]), pixels(sides[1])};
}

}  // namespace

void PlotFlags::declare(Flags& flags) {
    flags.group("Picture");
    flags.option("--plot", "FILE", "Draw a picture: .svg, .png or .pdf", [this](const std::string& word) {
        lab::format_of(word);
        path = word;
    });
    flags.text("--title", "TEXT", "The picture's title", own_title);
    flags.text("--xlabel", "TEXT", "The label of its x axis", label_x);
    flags.text("--ylabel", "TEXT", "The label of its y axis", label_y);
    flags.text("--zlabel", "TEXT", "The label of its z axis or scale of colour", label_z);
    flags.option("--size", "WxH", "Its size in pixels, such as 800x600",
                 [this](const std::string& text) { size = parse_size(text); });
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
        if (own_title || label_x || label_y || label_z || size)
            throw Error("a title, a label or a size needs --plot FILE");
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
    std::vector<lab::Figure> labelled(figures.begin(), figures.end());
    for (lab::Figure& figure : labelled) {
        figure.x.label = label_x.value_or(figure.x.label);
        figure.y.label = label_y.value_or(figure.y.label);
        figure.z.label = label_z.value_or(figure.z.label);
    }
    try {
        write_text(lab::render(labelled, {lab::format_of(*path), arrangement, size, own_title}), path);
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
