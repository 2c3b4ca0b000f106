// odec stability METHOD…: regions of stability, as CSV and as a picture.
#include <fmt/format.h>

#include <cmath>

#include "analysis/lab/analysis/outline.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/formula_flags.hpp"
#include "apps/cli/plot_flags.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* stability_examples = R"(Examples:
  odec stability bdf2 bdf3 bdf4 --plot bdf.png
  odec stability lil4:pece lil4:pec ab4 --plot lil.svg -o lil.csv
  odec stability esimm3 esimm4 --asymmetry 0 --plot esimm.pdf
)";

Flags::Reader range_reader(std::optional<lab::Range>& target) {
    return [&target](const std::string& text) {
        const auto ends = split(text, ':');
        if (ends.size() != 2) throw Error("expected LOW:HIGH, not '" + text + "'");
        target = {parse_number(ends[0]), parse_number(ends[1])};
        if (target->low >= target->high) throw Error("LOW must be less than HIGH");
        if (std::max(-target->low, target->high) > 1e9) throw Error("the ends may be at most 1e9 in size");
    };
}

std::string label_of(const lab::Scheme& scheme) {
    if (scheme.corrector == Corrector::Pece) return scheme.name + ":pece";
    return scheme.corrector == Corrector::Pec ? scheme.name + ":pec" : scheme.name;
}

void write_boundary(CsvWriter& csv, const lab::Series& boundary, const lab::Window& window) {
    double piece = 0;
    bool in_piece = false;
    for (const lab::Point& z : boundary.points) {
        const bool continued = std::exchange(in_piece, window.holds(z));
        if (!in_piece) continue;
        if (!continued) ++piece;
        csv.text(boundary.label);
        csv.row(std::array{piece, z.x, z.y});
    }
}

}  // namespace

int stability_command(Flags& flags) {
    SchemeFlags chosen;
    PlotFlags plot;
    bool relative = false;
    std::optional<lab::Range> real;
    std::optional<lab::Range> imaginary;
    std::optional<std::string> path;
    chosen.declare(flags, "Methods with a fixed formula; lil4:pece gives one a corrector of its own");
    flags.group("Region");
    flags.toggle("--relative", "Relative stability instead of absolute", relative);
    flags.option("--real", "LOW:HIGH", "The part of the real axis to show", range_reader(real));
    flags.option("--imaginary", "LOW:HIGH", "The part of the imaginary axis to show", range_reader(imaginary));
    flags.group("Output");
    declare_output(flags, path);
    plot.declare(flags);
    flags.footer(stability_examples);
    flags.parse();
    plot.check(path);

    const std::vector<lab::Scheme> schemes = chosen.schemes();
    const auto kind = relative ? lab::RegionKind::Relative : lab::RegionKind::Absolute;
    lab::Window window = real && imaginary ? lab::Window{} : lab::window_for(schemes, kind);
    if (real) window = {*real, {(real->low - real->high) / 2, (real->high - real->low) / 2}};
    if (imaginary) window.imaginary = *imaginary;

    const std::string title = relative ? "Relatively stable where shaded" : "Absolutely stable where shaded";
    lab::Figure figure = plot.figure(title, "Re hλ", "Im hλ");
    figure.x.range = window.real;
    figure.y.range = window.imaginary;
    const double aspect = (window.real.high - window.real.low) / (window.imaginary.high - window.imaginary.low);
    figure.equal_scales = aspect > 0.25 && aspect < 4;
    for (const lab::Scheme& scheme : schemes) {
        lab::Outline outline = lab::outline_of(scheme, kind, window);
        figure.series.push_back({label_of(scheme), lab::Style::Line, std::move(outline.boundary)});
        figure.shades.push_back(std::move(outline.inside));
        if (scheme.split) figure.title = fmt::format("{} (asymmetry k = {})", title, scheme.split->asymmetry);
    }

    PipeGuard write(plot.path.has_value());
    write([&] {
        Output output(path);
        CsvWriter csv(output);
        csv.row(std::array<std::string, 4>{"method", "piece", "re", "im"});
        for (const lab::Series& boundary : figure.series) write_boundary(csv, boundary, window);
        output.close();
    });
    return plot.draw(figure);
}

}  // namespace odec::cli
