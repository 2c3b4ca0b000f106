// odec_frame_timer MODEL: a motor's control loop at 1 kHz, after prepare(). It prints the times of its frames as JSON.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "odec/odec.hpp"
#include "tests/hosts/allocations.hpp"

int main(int count, char** words) {
    constexpr int frames = 20'000;
    // The machine may interrupt any frame, so each counts at its best. Each loop compiles anew, and so hides nothing.
    constexpr int loops = 3;
    if (count != 2) return 2;
    std::vector<double> seconds(frames, INFINITY);
    std::int64_t allocations = 0;
    for (int loop = 0; loop < loops; ++loop) {
        odec::Integrator motor(odec::compile_file(words[1]));
        const auto [u, q, w] = std::array{motor.handle("u"), motor.handle("q"), motor.handle("w")};
        motor.prepare();
        hosts::begin_counting();
        for (int frame = 0; frame < frames; ++frame) {
            const auto began = std::chrono::steady_clock::now();
            motor.set(u, std::clamp(8 * (std::sin(motor.time()) - motor.get(q)) - motor.get(w) / 2, -12.0, 12.0));
            if (!motor.advance_to((frame + 1) * 1e-3)) return 1;
            const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
            seconds[frame] = std::min(seconds[frame], taken.count());
        }
        allocations += hosts::end_counting();
    }
    std::ranges::sort(seconds);
    fmt::print("{{\"median\": {}, \"slowest\": {}, \"allocations\": {}}}\n", seconds[frames / 2], seconds.back(),
               allocations);
}
