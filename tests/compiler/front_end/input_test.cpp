// Files as people save them, and the limits on what a file may hold.

#include <pthread.h>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"
#include "probe.hpp"

using namespace odec;
using namespace odec::test;

namespace {

std::string replaced(std::string text, const std::string& from, const std::string& to) {
    for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
        text.replace(at, from.size(), to);
    return text;
}

// Each character as a unit of `width` bytes.
std::string encoded(const std::string& utf8, int width, bool big_endian = false) {
    std::string bytes;
    for (const char32_t character : compiler::from_utf8(utf8)) {
        for (int i = 0; i < width; ++i) bytes += static_cast<char>(character >> (8 * (big_endian ? width - 1 - i : i)));
    }
    return bytes;
}

}  // namespace

TEST_CASE("every way of saving a file reads alike") {
    const std::string mark = "\uFEFF";
    for (const std::string clean : {"param é = 2\n# Rössler\ninit x = 3\nx' = -é*x - 1e-1*10\ntime 0 .. 5\n",
                                    "@ total=5\npar é=2\n# Rössler\nx(0)=3\nx'=-é*x - 1e-1*10\ndone\n"}) {
        const std::string windows = replaced(clean, "\n", "\r\n");
        const std::vector<std::string> files{clean,
                                             mark + clean,
                                             windows,
                                             replaced(clean, "\n", "\r"),
                                             clean.substr(0, clean.size() - 1),
                                             clean + "\x1A",
                                             encoded(mark + windows, 2),
                                             encoded(mark + clean, 2, true),
                                             encoded(clean, 2),
                                             encoded(clean, 2, true),
                                             encoded(mark + clean, 4),
                                             encoded(clean, 4, true),
                                             encoded(clean, 1),
                                             replaced(replaced(encoded(clean, 1), "'", "\x92"), "-", "\x96"),
                                             replaced(clean, " ", "\t"),
                                             replaced(clean, " ", "\u00A0"),
                                             replaced(clean, " ", "\u202F"),
                                             replaced(clean, "-", "−"),
                                             replaced(clean, "*", "×"),
                                             replaced(clean, "*", "·"),
                                             replaced(clean, "'", "′"),
                                             replaced(clean, "'", "’"),
                                             replaced(clean, "-é", "-e\u0301"),
                                             replaced(clean, "*x", "*\u200Bx")};
        for (const std::string& file : files) {
            INFO(file);
            Probe probe(file);
            CHECK(probe.rates() == Numbers{-7});
            CHECK(probe.model.parameters.at(0).name == "é");
            CHECK(probe.value(probe.model.end) == 5);
            CHECK(probe.warnings().empty());
        }
    }
    CHECK(Probe("x″ = 1").columns() == Names{"x", "x'"});
    CHECK(Probe(encoded(mark, 2) + std::string("\x35\xD8\x65\xDC") + encoded("' = 1", 2)).columns() == Names{"𝑥"});
}

TEST_CASE("a diagnostic shows the line as it was typed, without control characters") {
    CHECK(to_string(errors_of("x′ = −oops # \x1B[2J").at(0)).ends_with("\n  x′ = −oops # ?[2J\n        ^"));
    check_refused({{std::string("\x7F"
                                "ELF\x02\x01\x01\0",
                                8),
                    "1:1", "is this a text file?"}});
}

TEST_CASE("long sums, long chains and many states are ordinary input") {
    CHECK(Probe("init x = 1\nx' = x" + repeated(" + x", 49'999)).rates() == Numbers{50'000});
    const std::string xppaut = "init x=1\nx'=x" + repeated("+x", 49'999) + "\ndone";
    CHECK(Probe(compiler::convert_model(xppaut, {}).text).rates() == Numbers{50'000});
    CHECK(Probe("init x = 1\nx' = " + repeated("-", 50'000) + "x" + repeated("^x", 50'000)).rates() == Numbers{1});
    CHECK(Probe("x' = a[0]\nlet a[i] = a[i+1] + 1 for i in 0..49999\nlet a[50000] = x").rates() == Numbers{50'000});
    CHECK(Probe("u[i]' = i for i in 1..100000").rates().back() == 100'000);

    CHECK(
        Probe("init u[i] = 1 for i in 1..3e4\nu[i]' = sum(u[j] for j in 1..3e4) + i for i in 1..3e4").rates().back() ==
        60'000);
    CHECK(Probe("u[i]' = if(i == 1, sum(i for j in 1..3e4), 0) for i in 1..3e4").rates().front() == 30'000);

    std::string doubling = "init x = 1\nfunc f0(v) = v\nx' = f60(x)\n";
    for (int i = 0; i < 60; ++i)
        doubling +=
            replaced(replaced("func fB(v) = fA(v) + fA(v)\n", "A", std::to_string(i)), "B", std::to_string(i + 1));
    CHECK(Probe(doubling).rates() == Numbers{0x1p60});
}

TEST_CASE("brackets nest up to their limit in both dialects") {
    for (const Dialect dialect : {Dialect::Odec, Dialect::Xppaut}) {
        const auto nested = [](std::size_t depth) {
            return "x'=" + repeated("abs(1+", depth) + "x" + repeated(")", depth);
        };
        CHECK(Probe(nested(compiler::max_nesting), {.dialect = dialect}).rates() == Numbers{1000});
        check_refused({{nested(compiler::max_nesting + 1), "1:6007", "limit of 1000"}}, {.dialect = dialect});
    }
}

TEST_CASE("a thread with a small stack gets an error, not an overflow") {
    std::vector<Diagnostic> errors;
    const auto read = [](void* result) -> void* {
        *static_cast<std::vector<Diagnostic>*>(result) =
            errors_of("x' = " + repeated("abs(", 900) + "x" + repeated(")", 900));
        return nullptr;
    };
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 << 10);
    pthread_t thread{};
    REQUIRE(pthread_create(&thread, &attributes, read, &errors) == 0);
    pthread_join(thread, nullptr);
    pthread_attr_destroy(&attributes);
    REQUIRE(errors.size() == 1);
    CHECK(holds(errors[0].message, "stack"));
}

TEST_CASE("what passes a limit is refused") {
    check_refused({
        {std::string(compiler::max_file_bytes + 1, ' '), "0:0", "16 MiB"},
        {"u[i]' = 1 for i in 1..1e9", "1:23", "limit"},
        {"u[i]' = 1 for i in 1..1e99", "1:23", "limit"},
        {"u[i][j]' = 1 for i in 1..1e5, j in 1..1e5", "1:39", "limit"},
        {"x' = sum(x*j for j in 1..1e9)", "1:6", "limit"},
        {"x' = sum(x*i*j for i in 1..1e5, j in 1..1e5)", "1:6", "limit"},
        {"u[i]' = sum(u[i]*u[j] for j in 1..1e5) for i in 1..1e5", "1:9", "limit"},
        {"func f(v) = if(v < 1, 1, f(v - 1))\nx' = f(x)", "1:26", "nest deeper"},
        {"func f(n, a) = if(n < 1, a, f(n - 1, 2*a) + f(n - 1, 2*a + 1))\nx' = f(60, 1)", "2:6", "limit"},
        {"u[1][1][1][1][1]' = 1", "1:1", "limit"},
        {"x" + repeated("'", 300) + " = 1", "1:1", "limit"},
        {repeated("x", 1001) + "' = 1", "1:1", "limit"},
    });
    const auto errors = errors_of(repeated("?\n", 1000));
    CHECK(errors.size() == compiler::max_errors + 1);
    CHECK(holds(errors.back().message, "too many errors"));
}

TEST_CASE("inputs that the fuzzer found") {
    // Each new name could move the spellings of the others, and one of those was in use.
    for (std::size_t count = 1; count <= 20; ++count) {
        const std::string text = "x'=1\n" + repeated("global 0 x {x=x+1}\n", count);
        CHECK(Probe(text).state == Numbers{1});
    }
}
