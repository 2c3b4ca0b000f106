#include "apps/cli/field_map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "analysis/lab/plot/trace.hpp"

namespace odec::cli {
namespace {

// Past this, the colours of the curves repeat.
constexpr std::size_t most_members_for_curves = 10;
// For each member. Indices that leave more cells blank do not describe a grid.
constexpr double max_cells = 8;

/// `x[2][5]'` is the indices 2 and 5 between the texts `x[`, `][` and `]'`.
struct IndexedName {
    std::vector<std::string> texts{1};
    std::vector<long> indices;
};

IndexedName parse(const std::string& name) {
    IndexedName parsed;
    for (const char *at = name.data(), *end = at + name.size(); at != end;) {
        parsed.texts.back() += *at;
        if (*at++ != '[') continue;
        int index = 0;
        const auto [after, error] = std::from_chars(at, end, index);
        if (error != std::errc() || after == end || *after != ']') continue;
        parsed.indices.push_back(index);
        parsed.texts.emplace_back();
        at = after;
    }
    return parsed;
}

}  // namespace

struct FieldMap::Family {
    struct Member {
        std::size_t column;
        std::vector<long> indices;
    };

    /// Of the indices that vary.
    [[nodiscard]] std::vector<Extent> extents() const {
        std::vector<Extent> found;
        for (std::size_t k = 0; k + 1 < texts.size(); ++k) {
            const auto [low, high] = std::ranges::minmax(members, {}, [k](const Member& m) { return m.indices[k]; });
            const long first = low.indices[k];
            long stride = 0;
            for (const Member& member : members) stride = std::gcd(stride, member.indices[k] - first);
            if (stride > 0)
                found.push_back({k, first, stride, static_cast<std::size_t>((high.indices[k] - first) / stride + 1)});
        }
        return found;
    }

    /// Keeps the members nearest the middle of that index.
    void slice(const Extent& extent) {
        const auto index_of = [&](const Member& member) { return member.indices[extent.position]; };
        const long middle = extent.at((extent.count - 1) / 2);
        const long kept = index_of(
            *std::ranges::min_element(members, {}, [&](const Member& m) { return std::abs(index_of(m) - middle); }));
        std::erase_if(members, [&](const Member& member) { return index_of(member) != kept; });
    }

    /// With i and j for the indices that vary.
    [[nodiscard]] std::string name(const std::vector<Extent>& varying) const {
        std::string text = texts[0];
        for (std::size_t k = 0; k + 1 < texts.size(); ++k) {
            const bool is_fixed = std::ranges::find(varying, k, &Extent::position) == varying.end();
            text += is_fixed ? std::to_string(members[0].indices[k]) : k == varying[0].position ? "i" : "j";
            text += texts[k + 1];
        }
        return text;
    }

    std::vector<std::string> texts;
    std::vector<Member> members;
};

std::vector<FieldMap> FieldMap::take_from(std::vector<std::size_t>& shown, const std::vector<std::string>& columns,
                                          const std::vector<std::string>& chosen, const PlotFlags& plot) {
    const std::set<std::string> named(chosen.begin(), chosen.end());
    std::vector<Family> families;
    std::map<std::vector<std::string>, std::size_t> numbers;
    std::vector<bool> is_mapped(columns.size());
    for (const std::size_t column : shown) {
        IndexedName name = parse(columns[column]);
        if (name.indices.empty() || named.contains(columns[column])) continue;
        const auto [entry, is_new] = numbers.try_emplace(name.texts, families.size());
        if (is_new) families.push_back({std::move(name.texts)});
        families[entry->second].members.push_back({column, std::move(name.indices)});
    }

    std::vector<FieldMap> maps;
    for (const Family& whole : families) {
        if (whole.members.size() <= most_members_for_curves) continue;
        Family family = whole;
        std::vector<Extent> extents = family.extents();
        for (; extents.size() > 2; extents = family.extents()) family.slice(extents[0]);
        double cells = 1;
        for (const Extent& extent : extents) cells *= static_cast<double>(extent.count);
        if (extents.empty() || cells > max_cells * static_cast<double>(family.members.size())) continue;
        maps.push_back({family, std::move(extents), plot, columns[0]});
        for (const Family::Member& member : whole.members) is_mapped[member.column] = true;
    }
    std::erase_if(shown, [&](std::size_t column) { return is_mapped[column]; });
    return maps;
}

FieldMap::FieldMap(const Family& family, std::vector<Extent> extents, const PlotFlags& plot, const std::string& time)
    : time_name_(time), extents_(std::move(extents)) {
    for (const Family::Member& member : family.members) {
        std::size_t place = 0;
        for (const Extent& extent : extents_) {
            const long offset = (member.indices[extent.position] - extent.first) / extent.stride;
            place = place * extent.count + static_cast<std::size_t>(offset);
        }
        cells_.push_back({member.column, place});
    }
    figure_.z = {family.name(extents_), plot.log_y || plot.log_z};
    if (extents_.size() == 2) {
        values_.assign(extents_[0].count * extents_[1].count, lab::gap.x);
        figure_.x.label = "i";
        figure_.y.label = "j";
        figure_.equal_scales = extents_[0].count == extents_[1].count && extents_[0].stride == extents_[1].stride;
        return;
    }
    values_.assign(extents_[0].count, lab::gap.x);
    figure_.x = {time, plot.log_x};
    figure_.y.label = "i";
    strip_.emplace(figure_, extents_[0].range(), extents_[0].count);
}

void FieldMap::add(std::span<const double> row) {
    if (!strip_) hidden_ = 0;
    for (const Cell& cell : cells_) {
        values_[cell.place] = row[cell.column];
        if (time_ && !lab::shows(figure_.z, row[cell.column])) ++hidden_;
    }
    time_ = row[0];
    if (strip_) strip_->add(row[0], values_);
}

std::optional<lab::Figure> FieldMap::finish() const {
    if (!time_) return std::nullopt;
    lab::Figure figure = figure_;
    if (strip_) {
        figure.heat_map = strip_->finish();
    } else {
        const Extent& across = extents_[0];
        const Extent& up = extents_[1];
        lab::HeatMap map(across.range(), across.count, up.range(), up.count);
        for (const Cell& cell : cells_) map.set(cell.place / up.count, cell.place % up.count, values_[cell.place]);
        figure.heat_map = map.grid();
        figure.title = fmt::format("{} at {} = {:.6g}", std::exchange(figure.z.label, {}), time_name_, *time_);
    }
    const auto is_shown = [&](double value) { return lab::shows(figure.z, value); };
    return std::ranges::any_of(figure.heat_map->values, is_shown) ? std::optional(std::move(figure)) : std::nullopt;
}

}  // namespace odec::cli
