// The library in a host's process. scripts/check-guest runs these under ThreadSanitizer, and with 2,000 models.
#include <doctest/doctest.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <locale>
#include <thread>

#include "odec/odec.hpp"

namespace {

/// A different model for each number, in both dialects by turns.
std::string model_text(int number) {
    const std::string rates = "x'=y\ny'=mu*(1-x^2)*y-x+sin(t*" + std::to_string(number + 1) + "/1000)\ninit x=2, y=0\n";
    return rates + (number % 2 == 0 ? "param mu = 1.5\ntime 0 .. 2.5" : "par mu=1.5\n@ total=2.5\ndone");
}

odec::Options options_for(int number) {
    constexpr std::array methods{"auto", "lil4", "bdf", "esimm4", "dop853", "tdmm1", "adams"};
    return {.method = methods.at(number % methods.size()), .set = {{"mu", 1 + number % 3}}};
}

/// Job i runs on thread i % 4, and must give what it gives alone.
void check_against_serial(const std::function<std::vector<double>(int)>& job) {
    constexpr int jobs = 28;
    constexpr int thread_count = 4;
    std::vector<std::vector<double>> results(jobs);
    std::vector<std::thread> threads;
    threads.reserve(thread_count);
    for (int first = 0; first < thread_count; ++first) {
        threads.emplace_back([&, first] {
            for (int i = first; i < jobs; i += thread_count) results[i] = job(i);
        });
    }
    for (std::thread& thread : threads) thread.join();
    for (int i = 0; i < jobs; ++i) {
        CHECK(results[i].size() > 100);
        CHECK(results[i] == job(i));
    }
}

long resident_kilobytes() {
    long pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages * ::sysconf(_SC_PAGESIZE) / 1024;
}

std::vector<void (*)(int)> signal_handlers() {
    std::vector<void (*)(int)> handlers;
    for (int signal = 1; signal < NSIG; ++signal) {
        struct sigaction action{};
        ::sigaction(signal, nullptr, &action);
        handlers.push_back(action.sa_handler);
    }
    return handlers;
}

/// What a good model, a warned one that fails, and a bad one say.
std::string messages_and_numbers() {
    const odec::Solution good = odec::compile(model_text(1)).solve();
    std::string text(reinterpret_cast<const char*>(good.values.data()), good.values.size() * sizeof(double));
    text += odec::compile("x' = 1.5 + x^2").solve().message;
    try {
        odec::compile(std::string(1200, '\n') + "x' = 1.5 +* (");
    } catch (const odec::ModelError& error) {
        text += error.what();
    }
    return text;
}

struct DecimalComma : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
    [[nodiscard]] char do_thousands_sep() const override { return '.'; }
    [[nodiscard]] std::string do_grouping() const override { return "\3"; }
};

}  // namespace

// First, so that the threads also race for whatever is set up once.
TEST_CASE("threads compile at once") {
    check_against_serial([](int i) { return odec::compile(model_text(i)).solve(options_for(i)).values; });
}

TEST_CASE("threads share one model") {
    const odec::Model model = odec::compile(model_text(0));
    check_against_serial([&](int i) { return model.solve(options_for(i)).values; });
}

TEST_CASE("nothing is printed, and no signal handler is installed") {
    const auto handlers = signal_handlers();
    std::fflush(nullptr);
    std::FILE* capture = std::tmpfile();
    const std::array saved{::dup(STDOUT_FILENO), ::dup(STDERR_FILENO)};
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) ::dup2(::fileno(capture), stream);
    const std::string said = messages_and_numbers();
    std::fflush(nullptr);
    ::dup2(saved[0], STDOUT_FILENO);
    ::dup2(saved[1], STDERR_FILENO);
    CHECK(::lseek(::fileno(capture), 0, SEEK_END) == 0);
    std::fclose(capture);
    CHECK(said.find(":1201:") != std::string::npos);
    CHECK(signal_handlers() == handlers);
}

TEST_CASE("a decimal comma in the C++ locale changes nothing") {
    const std::locale before = std::locale::global({std::locale::classic(), new DecimalComma});
    const std::string with_comma = messages_and_numbers();
    std::locale::global(before);
    CHECK((with_comma == messages_and_numbers()));
}

TEST_CASE("memory stays level as models come and go") {
    const char* wanted = std::getenv("ODEC_TEST_MODELS");
    const int count = wanted != nullptr ? std::stoi(wanted) : 200;
    constexpr int warm_up = 42;
    long start = 0;
    for (int i = -warm_up; i < count; ++i) {
        if (i == 0) start = resident_kilobytes();
        REQUIRE(odec::compile(model_text(warm_up + i)).solve(options_for(warm_up + i)).ok());
    }
    const long growth = resident_kilobytes() - start;
    INFO("kilobytes gained over ", count, " models");
    // A model that kept only its code would cost two pages or more.
    CHECK(growth < 1000);
}
