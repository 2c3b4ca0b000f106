#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdlib>

int main(int argc, char** argv) {
    setenv("ODEC_VERIFY_IR", "1", 1);
    // Most tests are too short to repay compiling, and would otherwise try only the interpreter.
    setenv("ODEC_COMPILE", "at-once", 0);
    return doctest::Context(argc, argv).run();
}
