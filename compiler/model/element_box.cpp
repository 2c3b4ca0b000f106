#include "compiler/model/element_box.hpp"

#include <algorithm>
#include <charconv>

namespace odec::compiler {
namespace {

// The frame of ghost cells around a grid has a box as large as the grid's.
constexpr double max_box_volume = 4.0 * max_elements;

/// Visits the points of a box, row after row.
template <class Visit>
void for_each_point(std::span<const Bounds> sides, Visit visit) {
    if (std::ranges::any_of(sides, [](Bounds side) { return side.size() == 0; })) return;
    std::array<double, max_indices> point{};
    for (std::size_t k = 0; k < sides.size(); ++k) point[k] = sides[k].first;
    for (;;) {
        visit(point);
        std::size_t k = sides.size();
        for (; k > 0 && point[k - 1] == sides[k - 1].last; --k) point[k - 1] = sides[k - 1].first;
        if (k == 0) return;
        ++point[k - 1];
    }
}

}  // namespace

std::optional<ElementBox> ElementBox::of(std::string name, const std::vector<std::vector<int>>& indices,
                                         std::size_t size) {
    ElementBox box;
    box.name_ = std::move(name);
    box.rank_ = indices.size();
    box.size_ = size;
    if (size == 0) return box;
    double volume = 1;
    for (std::size_t k = 0; k < box.rank_; ++k) {
        const auto [first, last] = std::ranges::minmax(indices[k]);
        box.sides_[k] = {first, last};
        volume *= static_cast<double>(box.sides_[k].size());
    }
    if (volume > max_box_volume) return std::nullopt;
    std::vector<int> ordinals(static_cast<std::size_t>(volume), missing);
    bool is_in_order = size == ordinals.size();
    for (std::size_t ordinal = 0; ordinal < size; ++ordinal) {
        std::size_t position = 0;
        for (std::size_t k = 0; k < box.rank_; ++k) {
            position =
                position * box.sides_[k].size() + static_cast<std::size_t>(indices[k][ordinal] - box.sides_[k].first);
        }
        if (ordinals[position] != missing) return std::nullopt;
        ordinals[position] = static_cast<int>(ordinal);
        is_in_order = is_in_order && position == ordinal;
    }
    if (!is_in_order) box.ordinals_ = std::move(ordinals);
    return box;
}

bool ElementBox::shares_elements_with(const ElementBox& other) const {
    std::array<Bounds, max_indices> overlap{};
    for (std::size_t k = 0; k < rank_; ++k)
        overlap[k] = {std::max(sides_[k].first, other.sides_[k].first), std::min(sides_[k].last, other.sides_[k].last)};
    bool shares = false;
    for_each_point(std::span(overlap).first(rank_), [&](const auto& point) {
        shares = shares || (ordinal_at(point) != missing && other.ordinal_at(point) != missing);
    });
    return shares;
}

void ElementBox::for_each_name(const std::function<void(std::size_t, const std::string&)>& visit) const {
    constexpr std::size_t longest_index = sizeof("[-1000000000]");
    std::string name = name_;
    std::array<char, longest_index * max_indices> text{};
    for_each_point(std::span(sides_).first(rank_), [&](const auto& point) {
        const int ordinal = ordinal_at(point);
        if (ordinal == missing) return;
        char* end = text.data();
        for (std::size_t k = 0; k < rank_; ++k) {
            *end++ = '[';
            end = std::to_chars(end, text.data() + text.size(), static_cast<int>(point[k])).ptr;
            *end++ = ']';
        }
        name.resize(name_.size());
        visit(static_cast<std::size_t>(ordinal), name.append(text.data(), static_cast<std::size_t>(end - text.data())));
    });
}

}  // namespace odec::compiler
