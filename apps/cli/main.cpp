#include "apps/cli/program.hpp"

int main(int argc, char** argv) { return odec::cli::run_program({argv + 1, argv + argc}); }
