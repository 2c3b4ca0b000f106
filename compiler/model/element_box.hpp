// The elements that one indexed statement defines, with no record for each.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "compiler/symbolic/sums.hpp"
#include "compiler/text/limits.hpp"

namespace odec::compiler {

using Indices = std::array<int, max_indices>;

/// An element's *ordinal* is its place in the order in which the statement makes them.
class ElementBox {
public:
    static constexpr int missing = -1;

    /// `indices` holds each index of all the elements. Nothing if one comes twice, or they lie too far apart.
    static std::optional<ElementBox> of(std::string name, const std::vector<std::vector<int>>& indices,
                                        std::size_t size);

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::size_t rank() const { return rank_; }
    [[nodiscard]] int ordinal_at(const std::array<double, max_indices>& indices) const {
        std::size_t position = 0;
        for (std::size_t k = 0; k < rank_; ++k) {
            const bool is_inside = indices[k] >= sides_[k].first && indices[k] <= sides_[k].last;
            if (!is_inside) return missing;
            const auto whole = static_cast<int>(indices[k]);
            if (whole != indices[k]) return missing;
            position = position * sides_[k].size() + static_cast<std::size_t>(whole - sides_[k].first);
        }
        return size_ == 0 ? missing : ordinals_.empty() ? static_cast<int>(position) : ordinals_[position];
    }
    [[nodiscard]] bool shares_elements_with(const ElementBox& other) const;
    /// In no particular order.
    void for_each_name(const std::function<void(std::size_t ordinal, const std::string& name)>& visit) const;

private:
    std::string name_;
    std::size_t rank_ = 0;
    std::size_t size_ = 0;
    std::array<Bounds, max_indices> sides_{};
    std::vector<int> ordinals_;  // Row after row. It is empty if the elements fill the box in that order.
};

}  // namespace odec::compiler
