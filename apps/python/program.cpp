// What lets a wheel stand alone: the `odec` command, and the libSBML of the package python-libsbml.
#include "apps/cli/program.hpp"

#include <nanobind/stl/filesystem.h>

#include "api/facade/facade.hpp"
#include "apps/python/module.hpp"

namespace odec::python {
namespace {

/// Its extension module holds all of libSBML. It is only looked for, since importing it takes long.
void offer_python_libsbml() {
    const nb::object find = nb::module_::import_("importlib.machinery").attr("PathFinder").attr("find_spec");
    const nb::object package = find("libsbml");
    if (package.is_none()) return;
    const nb::object native = find("_libsbml", package.attr("submodule_search_locations"));
    if (!native.is_none()) facade::offer_libsbml(nb::cast<std::filesystem::path>(native.attr("origin")));
}

}  // namespace

void bind_program(nb::module_& module) {
    offer_python_libsbml();
    module.def("run_program", [](const std::vector<nb::bytes>& words) {
        std::vector<std::string> arguments;
        arguments.reserve(words.size());
        for (const nb::bytes& word : words) arguments.emplace_back(word.c_str(), word.size());
        return cli::run_program(std::move(arguments));
    });
}

}  // namespace odec::python
