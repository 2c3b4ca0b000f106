#include "runtime/components/recorded_past.hpp"

namespace odec::runtime {
namespace {

// It is measured in lengths of a piece. Further outside it, its polynomial says nothing, and its tangent stands in.
constexpr double max_extrapolation = 2;
// This is a fraction of the time. Sums of the same delays in another order differ by so much.
constexpr double kink_slack = 1e-13;
constexpr int max_order = 4;
constexpr double quick_growth = 1.5;

}  // namespace

void RecordedPast::start(double t, const double* x, int order) {
    std::ranges::move(state_.pieces, std::back_inserter(spare_));
    state_.pieces.clear();
    state_.forgotten_pieces = state_.forgotten_kinks = 0;
    state_.kinks.assign(1, {t, order, 0});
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
    const bool is_first = std::exchange(state_.is_cut, false) || is_fresh();
    const bool shows_detail = is_free && !is_first && segment.step < quick_growth * state_.pieces.back().step;
    const std::int64_t details = (state_.pieces.empty() ? 0 : state_.pieces.back().details) + (shows_detail ? 1 : 0);
    if (spare_.empty()) spare_.emplace_back();
    state_.pieces.push_back(std::move(spare_.back()));
    spare_.pop_back();
    copy(segment, state_.pieces.back());
    state_.pieces.back().details = details;
    state_.known_until = segment.start.plus(segment.step).high;
    state_.has_guess = false;
}

void RecordedPast::cut(double t, const double* x) {
    state_.known_until = t;
    state_.is_cut = true;
    state_.has_guess = is_fresh();
    state_.guess.start = {t};
    state_.guess.step = 1;
    state_.guess.degree = 0;
    state_.guess.numbers.assign(1, 0.0);
    for (const auto& [source, start] : channels_)
        state_.guess.numbers.push_back(source.is_parameter ? setup_.parameters[source.index] : x[source.index]);
}

bool RecordedPast::add_kink(double t, int order) {
    Kink& last = state_.kinks.back();
    if (t - last.time > kink_slack * std::abs(t) || (order == 0 && !is_fresh() && t > last.time)) {
        state_.kinks.push_back({t, order, end_piece()});
        return true;
    }
    last.order = std::min(last.order, order);
    return false;
}

void RecordedPast::guess(const Segment& segment) {
    copy(segment, state_.guess);
    state_.has_guess = true;
}

void RecordedPast::forget_before(double time) {
    for (; state_.pieces.size() > 2 && state_.pieces[1].start.high < time; ++state_.forgotten_pieces) {
        spare_.push_back(std::move(state_.pieces.front()));
        state_.pieces.pop_front();
    }
    for (; state_.kinks.size() > 1 && state_.kinks[1].first_piece < state_.forgotten_pieces; ++state_.forgotten_kinks)
        state_.kinks.pop_front();
}

std::size_t RecordedPast::bytes() const {
    return state_.pieces.empty()
               ? 0
               : state_.pieces.size() * (sizeof(Piece) + state_.pieces.back().numbers.size() * sizeof(double));
}

double RecordedPast::stretch_at(double time) const {
    const auto after = std::ranges::upper_bound(state_.kinks, time, {}, &Kink::time);
    return static_cast<double>(state_.forgotten_kinks + static_cast<std::size_t>(after - state_.kinks.begin()));
}

const RecordedPast::Kink* RecordedPast::kink(double stretch) const {
    const double place = stretch - 1 - static_cast<double>(state_.forgotten_kinks);
    return place >= 0 && place < static_cast<double>(state_.kinks.size())
               ? &state_.kinks[static_cast<std::size_t>(place)]
               : nullptr;
}

double RecordedPast::start_of(double stretch) const {
    if (const Kink* opening = kink(stretch)) return opening->time;
    return stretch > stretch_at(infinity) ? infinity : -infinity;
}

/// Among those that are kept, of which there must be one: the last that starts by then, or else the first.
std::size_t RecordedPast::piece_at(double time, std::size_t& cursor) const {
    const std::size_t count = state_.pieces.size();
    const auto starts_later = [&](std::size_t k) { return time < state_.pieces[k].start.high; };
    // The bracket widens from the cursor, so a search costs the logarithm of the way from there.
    std::size_t low = std::clamp(cursor, state_.forgotten_pieces, end_piece() - 1) - state_.forgotten_pieces;
    std::size_t high = low + 1;
    for (std::size_t reach = 1; low > 0 && starts_later(low); reach *= 2)
        high = std::exchange(low, low - std::min(low, reach));
    for (std::size_t reach = 1; high < count && !starts_later(high); reach *= 2)
        low = std::exchange(high, std::min(high + reach, count));
    while (high - low > 1) {
        const std::size_t middle = (low + high) / 2;
        (starts_later(middle) ? high : low) = middle;
    }
    cursor = state_.forgotten_pieces + low;
    return low;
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
    if (state_.pieces.empty()) return evaluate(state_.guess, channel, order, time);
    std::size_t piece = state_.forgotten_pieces + piece_at(time, cursors_[channel]);
    if (const Kink* const own = kink(stretch))
        piece = std::max(std::min(piece + 1, next->first_piece), own->first_piece + 1) - 1;
    return evaluate(
        state_.pieces[std::clamp(piece, state_.forgotten_pieces, end_piece() - 1) - state_.forgotten_pieces], channel,
        order, time);
}

double RecordedPast::latest(std::size_t channel, int order, double time) const {
    is_outrun_ = is_outrun_ || time > state_.known_until;
    if (is_fresh() && !state_.has_guess && !state_.pieces.empty())
        return evaluate(state_.pieces.back(), channel, order, time);
    if (is_fresh() || (state_.has_guess && time > state_.known_until))
        return evaluate(state_.guess, channel, order, time);
    const std::size_t piece =
        std::max(state_.forgotten_pieces + piece_at(time, cursors_[channel]), state_.kinks.back().first_piece);
    return evaluate(state_.pieces[piece - state_.forgotten_pieces], channel, order, time);
}

double RecordedPast::distance(double time, int steps, std::size_t& cursor) const {
    if (state_.pieces.empty() || time < state_.pieces.front().start.high) return infinity;
    const auto after = std::ranges::upper_bound(state_.pieces, state_.pieces[piece_at(time, cursor)].details + steps,
                                                {}, &Piece::details);
    return after == state_.pieces.end() || after == state_.pieces.begin() ? infinity
                                                                          : std::abs(after->start.high - time);
}

}  // namespace odec::runtime
