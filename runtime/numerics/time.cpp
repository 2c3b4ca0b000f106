#include "runtime/numerics/time.hpp"

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

constexpr double max_exact_integer = 0x1p53;
constexpr double max_exact_power_of_ten = 1e22;

bool is_whole(double value) { return std::abs(value - std::nearbyint(value)) <= 2 * epsilon * std::abs(value); }

}  // namespace

Grid::Grid(double origin, double spacing) : origin_(origin), spacing_(spacing) {
    constexpr double max_digits = 1e9;
    double scale = 1;
    while (scale < max_exact_power_of_ten && !(is_whole(spacing * scale) && is_whole(origin * scale))) scale *= 10;
    whole_origin_ = std::nearbyint(origin * scale);
    whole_spacing_ = std::nearbyint(spacing * scale);
    const bool is_short = is_whole(spacing * scale) && std::abs(whole_spacing_) < max_digits;
    if (is_short && whole_origin_ / scale == origin && std::abs(whole_origin_) < max_exact_integer) scale_ = scale;
}

double Grid::at(std::int64_t k) const {
    const double whole = whole_origin_ + static_cast<double>(k) * whole_spacing_;
    if (scale_ != 0 && std::abs(whole) < max_exact_integer) return whole / scale_;
    return origin_ + static_cast<double>(k) * spacing_;
}

std::int64_t Grid::last_by(double time) const {
    const auto is_past = [&](std::int64_t k) { return spacing_ > 0 ? at(k) > time : at(k) < time; };
    auto k = static_cast<std::int64_t>(std::clamp((time - origin_) / spacing_, -1.0, max_exact_integer));
    if (!is_past(k + 1)) ++k;
    return is_past(k) ? k - 1 : k;
}

bool Grid::is_at(std::int64_t k, double time) const {
    const double slack = 1e-9 * std::abs(spacing_) + 4 * epsilon * std::abs(time);
    return std::abs(at(k) - time) <= std::min(slack, std::abs(spacing_) / 4);
}

}  // namespace odec::runtime
