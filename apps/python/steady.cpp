// Equilibria and their branches.
#include "odec/steady.hpp"

#include "apps/python/module.hpp"

namespace odec::python {

void bind_steady(nb::module_& module) {
    module.def("steady", [](const Model& model, const std::string& vary, double from, double to, bool logarithmic,
                            std::size_t count, double skip, const nb::dict& settings) {
        Request request(settings);
        Equilibria found =
            request.run([&] { return steady(model, {vary, from, to, logarithmic, count, skip}, request.options()); });
        return nb::make_tuple(to_dict(found), found.columns, to_array(std::move(found.values)), found.points);
    });
}

}  // namespace odec::python
