#include "runtime/problem/recorded_past.hpp"

namespace odec::runtime {
namespace {

// In lengths of a piece. Further outside it, its polynomial says nothing, and its tangent stands in.
constexpr double max_extrapolation = 2;
// Of the time. Sums of the same delays in another order differ by so much.
constexpr double kink_slack = 1e-13;
constexpr int max_order = 4;
constexpr double quick_growth = 1.5;

}  // namespace

void RecordedPast::start(double t, const double* x, int order) {
    std::ranges::move(pieces_, std::back_inserter(spare_));
    pieces_.clear();
    forgotten_pieces_ = forgotten_kinks_ = cursor_ = 0;
    kinks_.assign(1, {t, order, 0});
    cut(t, x);
}

void RecordedPast::copy(const Segment& segment, Piece& piece) const {
    const auto terms = static_cast<std::size_t>(segment.degree()) + 1;
    piece.start = segment.start;
    piece.step = segment.step;
    piece.degree = segment.degree();
    piece.numbers.assign(terms * (channels_.size() + 1), 0.0);
    for (int j = 0; j <= piece.degree; ++j) piece.numbers[j] = segment.node(j);
    for (std::size_t c = 0; c < channels_.size(); ++c) {
        double* const coefficients = &piece.numbers[terms * (c + 1)];
        const auto [is_parameter, index] = channels_[c].source;
        if (is_parameter) coefficients[0] = setup_.parameters[index];
        for (int j = 0; j <= piece.degree && !is_parameter; ++j) coefficients[j] = segment.coefficient(j)[index];
    }
}

void RecordedPast::record(const Segment& segment, bool is_free) {
    // After a restart the steps grow quickly, from a length that says nothing.
    const bool shows_detail = is_free && !is_fresh() && segment.step < quick_growth * pieces_.back().step;
    const std::int64_t details = (pieces_.empty() ? 0 : pieces_.back().details) + (shows_detail ? 1 : 0);
    if (spare_.empty()) spare_.emplace_back();
    pieces_.push_back(std::move(spare_.back()));
    spare_.pop_back();
    copy(segment, pieces_.back());
    pieces_.back().details = details;
    known_until_ = segment.start.plus(segment.step).high;
    has_guess_ = false;
}

void RecordedPast::cut(double t, const double* x) {
    known_until_ = t;
    has_guess_ = is_fresh();
    guess_.start = {t};
    guess_.step = 1;
    guess_.degree = 0;
    guess_.numbers.assign(1, 0.0);
    for (const auto& [source, start] : channels_)
        guess_.numbers.push_back(source.is_parameter ? setup_.parameters[source.index] : x[source.index]);
}

bool RecordedPast::add_kink(double t, int order) {
    Kink& last = kinks_.back();
    if (t - last.time > kink_slack * std::abs(t) || (order == 0 && !is_fresh() && t > last.time)) {
        kinks_.push_back({t, order, end_piece()});
        return true;
    }
    last.order = std::min(last.order, order);
    return false;
}

void RecordedPast::guess(const Segment& segment) {
    copy(segment, guess_);
    has_guess_ = true;
}

void RecordedPast::forget_before(double time) {
    for (; pieces_.size() > 2 && pieces_[1].start.high < time; ++forgotten_pieces_) {
        spare_.push_back(std::move(pieces_.front()));
        pieces_.pop_front();
    }
    for (; kinks_.size() > 1 && kinks_[1].first_piece < forgotten_pieces_; ++forgotten_kinks_) kinks_.pop_front();
}

std::size_t RecordedPast::bytes() const {
    return pieces_.empty() ? 0 : pieces_.size() * (sizeof(Piece) + pieces_.back().numbers.size() * sizeof(double));
}

double RecordedPast::stretch_at(double time) const {
    const auto after = std::ranges::upper_bound(kinks_, time, {}, &Kink::time);
    return static_cast<double>(forgotten_kinks_ + static_cast<std::size_t>(after - kinks_.begin()));
}

const RecordedPast::Kink* RecordedPast::kink(double stretch) const {
    const double place = stretch - 1 - static_cast<double>(forgotten_kinks_);
    return place >= 0 && place < static_cast<double>(kinks_.size()) ? &kinks_[static_cast<std::size_t>(place)]
                                                                    : nullptr;
}

/// Among those that are kept, of which there must be one: the last that starts by then, or else the first.
std::size_t RecordedPast::piece_at(double time) const {
    const auto holds = [&](std::size_t k) {
        return k < pieces_.size() && pieces_[k].start.high <= time &&
               (k + 1 == pieces_.size() || time < pieces_[k + 1].start.high);
    };
    if (holds(cursor_)) return cursor_;
    if (holds(cursor_ + 1)) return ++cursor_;
    const auto after = std::ranges::upper_bound(pieces_, time, {}, [](const Piece& piece) { return piece.start.high; });
    return cursor_ = static_cast<std::size_t>(std::max<std::ptrdiff_t>(after - pieces_.begin() - 1, 0));
}

double RecordedPast::evaluate(const Piece& piece, std::size_t channel, int order, double time) {
    const double* const nodes = piece.numbers.data();
    const double* const coefficients = nodes + (static_cast<std::size_t>(piece.degree) + 1) * (channel + 1);
    const double fraction = piece.start.until(time) / piece.step;
    const double s = std::clamp(fraction, -max_extrapolation, 1 + max_extrapolation);
    if (order == 0 && s == fraction) {
        double value = coefficients[piece.degree];
        for (int j = piece.degree - 1; j >= 0; --j) value = value * (s - nodes[j]) + coefficients[j];
        return value;
    }
    std::array<double, max_order + 1> slopes{coefficients[piece.degree]};
    for (int j = piece.degree - 1; j >= 0; --j) {
        for (int k = std::max(order, 1); k > 0; --k) slopes[k] = slopes[k] * (s - nodes[j]) + k * slopes[k - 1];
        slopes[0] = slopes[0] * (s - nodes[j]) + coefficients[j];
    }
    if (s != fraction && order != 1) return order == 0 ? slopes[0] + (fraction - s) * slopes[1] : 0;
    double slope = slopes[order];
    for (int k = 0; k < order; ++k) slope /= piece.step;
    return slope;
}

double RecordedPast::value(std::size_t channel, int order, double time, double stretch) const {
    if (!(stretch > 0)) return 0;
    const Kink* const next = kink(stretch + 1);
    if (next == nullptr && kink(stretch) != nullptr) return latest(channel, order, time);
    if (pieces_.empty()) return evaluate(guess_, channel, order, time);
    std::size_t piece = forgotten_pieces_ + piece_at(time);
    if (const Kink* const own = kink(stretch))
        piece = std::max(std::min(piece + 1, next->first_piece), own->first_piece + 1) - 1;
    return evaluate(pieces_[std::clamp(piece, forgotten_pieces_, end_piece() - 1) - forgotten_pieces_], channel, order,
                    time);
}

double RecordedPast::latest(std::size_t channel, int order, double time) const {
    is_outrun_ = is_outrun_ || time > known_until_;
    if (is_fresh() && !has_guess_ && !pieces_.empty()) return evaluate(pieces_.back(), channel, order, time);
    if (is_fresh() || (has_guess_ && time > known_until_)) return evaluate(guess_, channel, order, time);
    const std::size_t piece = std::max(forgotten_pieces_ + piece_at(time), kinks_.back().first_piece);
    return evaluate(pieces_[piece - forgotten_pieces_], channel, order, time);
}

double RecordedPast::distance(double time, int steps) const {
    if (pieces_.empty() || time < pieces_.front().start.high) return infinity;
    const auto after = std::ranges::upper_bound(pieces_, pieces_[piece_at(time)].details + steps, {}, &Piece::details);
    return after == pieces_.end() || after == pieces_.begin() ? infinity : std::abs(after->start.high - time);
}

}  // namespace odec::runtime
