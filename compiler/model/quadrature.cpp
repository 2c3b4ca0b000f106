#include "compiler/model/quadrature.hpp"

#include "compiler/model/renumber.hpp"

namespace odec::compiler {

std::size_t add_quadrature(CheckedModel& model, std::string name, NodeId integrand) {
    const std::size_t place = model.first_unknown();
    model.states.insert(model.states.begin() + static_cast<std::ptrdiff_t>(place), {std::move(name), integrand});
    if (model.unknowns == 0) return place;
    renumber(model, [place](Space space, std::size_t index) {
        return Home{space, space == Space::State && index >= place ? index + 1 : index};
    });
    return place;
}

}  // namespace odec::compiler
