// Shares the work of one large model among threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>

namespace odec {

/// As many as set_threads() allows and the machine has.
std::size_t threads();
void share_among_threads(std::size_t pieces, const std::function<void(std::size_t piece)>& work);

/// In nanoseconds. With less, a thread takes longer to wake and to fetch its data than to do its share.
inline constexpr double least_share_of_work = 15'000;

inline bool is_worth_sharing(double nanoseconds) { return nanoseconds >= 2 * least_share_of_work && threads() > 1; }

/// Calls work(first, end) on ranges that cover 0 to `count`. The items must be independent, since how they are cut up
/// depends on the number of threads. `nanoseconds` is a guess at the time for all of them.
template <class Work>
void share_work(std::size_t count, double nanoseconds, Work work) {
    const auto most = static_cast<std::size_t>(nanoseconds / least_share_of_work);
    const std::size_t pieces = most < 2 ? 1 : std::min({most, count, threads()});
    if (pieces < 2) return work(std::size_t{0}, count);
    const auto piece_of_work = [&](std::size_t piece) { work(count * piece / pieces, count * (piece + 1) / pieces); };
    share_among_threads(pieces, std::cref(piece_of_work));
}

}  // namespace odec
