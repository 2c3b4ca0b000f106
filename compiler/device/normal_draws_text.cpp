// A run's noise on a device. It must be the noise that the same stream gives on the CPU, so this takes the same words
// of Philox as runtime/formulas/random.cpp does, through the tables of Boost's ziggurats (Marsaglia and Tsang, 2000).
#include <fmt/format.h>

#include <boost/random/normal_distribution.hpp>

#include "compiler/device/opencl_source.hpp"
#include "compiler/print/c_helpers.hpp"
#include "compiler/print/c_tables.hpp"
#include "runtime/formulas/philox.hpp"

namespace odec::compiler::device {
namespace {

constexpr const char* streams_text = R"(
typedef struct { uint2 key; uint block, word, left; } Stream;

/* The key is the bits of a double that holds a whole number. */
static Stream open_stream(global const real *key, global const real *place, int runs) {
    const ulong whole = (ulong)key[0] | (ulong)key[runs] << KEY_BITS | (ulong)key[2 * runs] << 2 * KEY_BITS;
    const ulong top = 63 - clz(whole);
    const ulong bits = whole == 0 ? 0 : (top + 1023) << 52 | (whole << (52 - top) & 0xfffffffffffffUL);
    const Stream stream = {(uint2)((uint)bits, (uint)(bits >> 32)), place[0], place[runs], place[2 * runs]};
    return stream;
}

static void close_stream(const Stream *stream, global real *place, int runs) {
    place[0] = stream->block, place[runs] = stream->word, place[2 * runs] = stream->left;
}

/* A batch has 64 words: the first halves of 32 counters, and then their second halves. */
static ulong next_word(Stream *stream) {
    const uint word = stream->word++;
    uint a = word / 64 * 32 + word % 32, b = stream->block - 1, c = 0, d = 0;
    uint2 key = stream->key;
#pragma unroll
    for (int k = 0; k < 10; ++k) {
        const ulong first = (ulong)FIRST_MULTIPLIER * a, second = (ulong)SECOND_MULTIPLIER * c;
        a = (uint)(second >> 32) ^ b ^ key.x, b = (uint)second;
        c = (uint)(first >> 32) ^ d ^ key.y, d = (uint)first;
        key += KEY_STEPS;
    }
    return word % 64 < 32 ? upsample(b, a) : upsample(d, c);
}

static real across_layer(ulong word) { return (real)(long)((word & ~0x800UL) >> 8) * 0x1p-56@; }

static real up_layer(Stream *stream, constant real *heights) {
    return heights[0] + (real)next_word(stream) * 0x1p-64@ * (heights[1] - heights[0]);
}

static real next_exponential(Stream *stream) {
    for (real shift = 0;;) {
        const ulong word = next_word(stream);
        const int layer = word & 255;
        const real x = across_layer(word) * exponential_x[layer];
        if (x < exponential_x[layer + 1]) return shift + x;
        if (layer == 0) shift += exponential_x[1];
        else if (up_layer(stream, exponential_y + layer) < exp(-x)) return shift + x;
    }
}

static real next_in_tail(Stream *stream) {
    for (;;) {
        const real x = next_exponential(stream) / normal_x[1];
        if (2 * next_exponential(stream) > x * x) return x + normal_x[1];
    }
}

static real next_normal(Stream *stream) {
    if (stream->left == 0) ++stream->block, stream->word = 0, stream->left = 240;
    --stream->left;
    for (;;) {
        const ulong word = next_word(stream);
        const int layer = word >> 1 & 127;
        const real sign = word & 1 ? 1 : -1, x = across_layer(word) * normal_x[layer];
        if (x < normal_x[layer + 1]) return sign * x;
        if (layer == 0) return sign * next_in_tail(stream);
        if (up_layer(stream, normal_y + layer) < exp(-(x * x / 2))) return sign * x;
    }
}
)";

std::string table_text(std::string_view name, std::span<const double> values, const NumberType& number) {
    std::vector<std::string> items;
    for (const double value : values) items.push_back(number_phrase(value, Language::C, number).text);
    return fmt::format("constant real {}[] = {{{}}};\n", name, c_list(items));
}

}  // namespace

std::string normal_draws_text(const NumberType& number) {
    using Normal = boost::random::detail::normal_table<double>;
    using Exponential = boost::random::detail::exponential_table<double>;
    using Philox = runtime::random::PhiloxConstants<std::uint32_t>;
    return fmt::format(
               "#define KEY_BITS {}\n#define FIRST_MULTIPLIER {}u\n#define SECOND_MULTIPLIER {}u\n"
               "#define KEY_STEPS (uint2)({}u, {}u)\n",
               key_bits, Philox::multipliers[0], Philox::multipliers[1], Philox::key_steps[0], Philox::key_steps[1]) +
           table_text("normal_x", Normal::table_x, number) + table_text("normal_y", Normal::table_y, number) +
           table_text("exponential_x", Exponential::table_x, number) +
           table_text("exponential_y", Exponential::table_y, number) + in_dialect(streams_text, {number});
}

}  // namespace odec::compiler::device
