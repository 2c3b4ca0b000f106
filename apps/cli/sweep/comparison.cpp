#include "apps/cli/sweep/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace odec::cli {
namespace {

// A saved row may lie so many times as far from the new one as the disturbed runs do.
constexpr double leeway = 10;
// Rows that lie closer than this show that the model is the same.
constexpr double telling_distance = 1e-3;
// No two numbers lie further apart, and neither does a row from one that is missing.
constexpr double farthest = 2;
// A result that is below this share of the largest, or of 1, is known only to the absolute tolerance.
constexpr double least_size = 1e-2;
constexpr double rounding_of_times = 1e-12;

const TableRow* row_at(const RunRows& rows, std::size_t k) { return k < rows.size() ? &rows[k] : nullptr; }

const TableRow* last_of(const RunRows& rows) { return rows.empty() ? nullptr : &rows.back(); }

/// Whether a run fails can depend on the release and on the clock, and so tells nothing of the model.
bool shows_failure(const RunRows& rows, std::size_t k) {
    return !rows.empty() && (rows[0].mark == Mark::Partial || (rows[0].mark == Mark::Failed && k + 1 >= rows.size()));
}

bool has_nothing(const RunRows& rows) { return !rows.empty() && rows[0].mark == Mark::None; }

bool is_same_time(double a, double b) { return std::abs(a - b) <= rounding_of_times * std::abs(a); }

}  // namespace

RowComparison::RowComparison(const Layout& layout, RowKind kind, double rtol, RunRows saved, Extent extent,
                             RunRows fresh)
    : first_result_(layout.first_result()),
      time_(layout.place_of_time()),
      kind_(kind),
      rtol_(rtol),
      saved_(std::move(saved)),
      fresh_(std::move(fresh)),
      extent_(layout.numbered && !has_ended() ? extent : Extent::Whole),
      sizes_(first_result_ + layout.chosen.size()) {
    if (has_nothing(saved_)) saved_.clear();
    if (has_nothing(fresh_)) fresh_.clear();
    spreads_.resize(fresh_.size() + 1);
    choose_sizes();
}

/// The file's own numbers are used only if there are no others, since a spike among them would hide the spread.
void RowComparison::choose_sizes() {
    double largest = 0;
    for (const TableRow& row : fresh_.empty() ? saved_ : fresh_) {
        for (std::size_t c = first_result_; c < sizes_.size(); ++c) {
            if (std::isfinite(row.numbers[c])) sizes_[c] = std::max(sizes_[c], std::abs(row.numbers[c]));
            if (c != time_) largest = std::max(largest, sizes_[c]);
        }
    }
    // An exponent near 0 is known no better than the others.
    const double least = kind_ == RowKind::Exponents ? largest : least_size * std::min(1.0, largest);
    for (double& size : sizes_) size = std::max(size, least);
}

/// A run with nothing to report has one row, and one that failed ends with a row of NaN.
bool RowComparison::has_ended() const {
    const std::vector<double>& last = saved_.back().numbers;
    const auto is_undefined = [](double value) { return std::isnan(value); };
    return has_nothing(saved_) || (saved_[0].mark == Mark::Failed && std::ranges::any_of(last, is_undefined));
}

double RowComparison::distance(const TableRow* a, const TableRow* b) const {
    if (a == nullptr || b == nullptr) return a == b ? 0 : farthest;
    double largest = 0;
    for (std::size_t c = first_result_; c < sizes_.size(); ++c) {
        const double x = a->numbers[c];
        const double y = b->numbers[c];
        if (x == y || (std::isnan(x) && std::isnan(y))) continue;
        if (!std::isfinite(x - y)) return farthest;
        largest = std::max(largest, std::abs(x - y) / std::max({std::abs(x), std::abs(y), sizes_[c]}));
    }
    return largest;
}

void RowComparison::allow_for(const RunRows& disturbed) {
    const RunRows none;
    const RunRows& rows = has_nothing(disturbed) ? none : disturbed;
    // Runs that have parted may pass close by each other again, but only by chance.
    double spread = 0;
    for (std::size_t k = 0; k < spreads_.size(); ++k) {
        spread = std::max(spread, distance(row_at(fresh_, k), row_at(rows, k)));
        spreads_[k] = std::max(spreads_[k], spread);
    }
    last_spread_ = std::max(last_spread_, distance(last_of(fresh_), last_of(rows)));
}

/// Not even chaos moves a row that has a set time, unless the run ends early.
bool RowComparison::keeps_timetable() const {
    if (kind_ != RowKind::Timetable || saved_.empty() || fresh_.empty()) return true;
    if (saved_[0].mark != Mark::Ok || fresh_[0].mark != Mark::Ok) return true;
    if (saved_.size() > fresh_.size() || (saved_.size() < fresh_.size() && extent_ == Extent::Whole)) return false;
    for (std::size_t k = 0; time_ && k < saved_.size(); ++k) {
        if (!is_same_time(saved_[k].numbers[*time_], fresh_[k].numbers[*time_])) return false;
    }
    return true;
}

RowComparison::Finding RowComparison::judge() const {
    if (!keeps_timetable()) return {Verdict::Differs};
    Finding found;
    std::size_t& next = found.matched;
    for (std::size_t k = 0; k < saved_.size() || (next < fresh_.size() && extent_ == Extent::Whole); ++k) {
        const double apart = distance(row_at(saved_, k), row_at(fresh_, next));
        const double allowed = kind_ == RowKind::Steps ? 0 : leeway * (spreads_[next] + rtol_);
        if (apart <= allowed) {
            if (apart > telling_distance) found.verdict = Verdict::Unclear;
            next = std::min(next + 1, fresh_.size());
        } else if (kind_ == RowKind::Steps) {
            return judge_last_row();
        } else if (shows_failure(saved_, k)) {
            found.verdict = found.strays.empty() ? std::max(found.verdict, Verdict::Unjudged) : Verdict::Unclear;
            break;
        } else if (kind_ == RowKind::Peaks && k < saved_.size()) {
            found.strays.push_back(saved_[k]);
        } else {
            return {Verdict::Differs};
        }
    }
    return found;
}

/// Runs that took other steps have no other row in common.
RowComparison::Finding RowComparison::judge_last_row() const {
    const double apart = distance(last_of(saved_), last_of(fresh_));
    if (apart <= std::min(leeway * (last_spread_ + rtol_), telling_distance)) return {.matched = fresh_.size()};
    if (extent_ == Extent::Unknown || shows_failure(saved_, saved_.size())) return {Verdict::Unjudged};
    return {apart <= leeway * (last_spread_ + rtol_) ? Verdict::Unclear : Verdict::Differs};
}

bool RowComparison::are_alike(const RunRows& some, const RunRows& others) const {
    return std::ranges::equal(some, others, [&](const TableRow& a, const TableRow& b) {
        return distance(&a, &b) <= std::max(telling_distance, leeway * rtol_);
    });
}

std::span<const TableRow> RowComparison::rest() const {
    if (extent_ == Extent::Whole) return {};
    const Finding found = judge();
    std::size_t first = std::min(saved_.size(), fresh_.size());
    if (found.verdict == Verdict::Agrees) {
        first = found.matched;
    } else if (time_) {
        first = first_row_later(*time_);
    }
    return std::span(fresh_).subspan(first);
}

/// For runs that have parted, so that only the times can show how far the file has come.
std::size_t RowComparison::first_row_later(std::size_t time) const {
    const double reached = saved_.back().numbers[time];
    const std::size_t count = fresh_.size();
    if (kind_ == RowKind::Timetable) {
        // A row at any other time is that of a stop.
        const bool goes_on = saved_.size() < count && is_same_time(reached, fresh_[saved_.size() - 1].numbers[time]);
        return goes_on ? saved_.size() : count;
    }
    if (count < 2) return count;
    const auto lead = [&](std::size_t k) {
        const bool is_backward = fresh_.back().numbers[time] < fresh_[0].numbers[time];
        return (is_backward ? -1 : 1) * (fresh_[k].numbers[time] - reached);
    };
    double margin = 0;
    if (kind_ != RowKind::Steps) {
        double shortest = std::numeric_limits<double>::infinity();
        double longest = 0;
        for (std::size_t k = 1; k < count; ++k) {
            shortest = std::min(shortest, lead(k) - lead(k - 1));
            longest = std::max(longest, lead(k) - lead(k - 1));
        }
        // The file's run may well have had no later turn, and one turn must not be counted twice.
        if (lead(count - 1) < longest) return count;
        margin = shortest / 2;
    }
    std::size_t first = 0;
    while (first < count && lead(first) <= margin) ++first;
    return first;
}

}  // namespace odec::cli
