#include "compiler/device/multistep.hpp"

#include "compiler/device/attempt.hpp"
#include "compiler/steps/controlled_loop.hpp"
#include "compiler/symbolic/regroup.hpp"
#include "runtime/formulas/esimm_step.hpp"
#include "runtime/formulas/third_derivative_step.hpp"

namespace odec::compiler::device {

using Status = runtime::LoopStatus<Traced>;

Multistep::Multistep(Variables& v) : v_(v), status_(v.temporaries(sizeof(Status) / sizeof(Traced))) {
    runtime::KernelRequest request = v.task.loop->request;
    request.stands_alone = true;
    const Dynamics d(v.graph, share_reciprocals(v.graph, all_rates(v)), v.task.info.directions);
    std::optional<Blueprint> loop = controlled_loop(d, {{}, v.task.info.has_branch_points, {}, {}}, request);
    if (!loop) refuse_size(v.task);
    routine_ = std::move(loop->routine);
    // The loop would first be left at a step that fails. Its last block asks what only a driver would want to know.
    const std::span blocks(routine_.blocks);
    const auto tested = std::ranges::find(blocks, true, &Block::is_required);
    attempting_ = {blocks.begin(), tested};
    accepting_ = {tested, blocks.end() - 1};
}

Traced& Multistep::variable(Space space, std::size_t index) const {
    return (space == Space::Clock ? v_.memory : space == Space::State ? v_.rows : status_).at(index);
}

TracedVector Multistep::read(const Nodes& values) const {
    const runtime::LoopBoundsLayout bounds(v_.task.info.states, 0);
    const TracedVector atol = v_.followed_atol();
    return v_.traced(v_.graph.substitute(values, [&](Space space, std::size_t index) {
        const Traced value = space == Space::Parameter     ? v_.parameters[index]
                             : space == Space::Mode        ? v_.modes[index]
                             : space != Space::Extra       ? variable(space, index)
                             : index == bounds.rtol.offset ? v_.task.rtol
                                                           : atol.at(index - bounds.atol.offset);
        return value.in(v_.graph).id;
    }));
}

void Multistep::add(const Block& block, const Traced& condition) {
    v_.when(condition && read({block.condition})[0], [&] {
        Nodes values;
        for (const Store& store : block.stores) values.push_back(store.value);
        const TracedVector results = read(values);
        for (std::size_t k = 0; k < results.size(); ++k)
            variable(block.stores[k].space, block.stores[k].index) = results[k];
    });
}

void Multistep::attempt(const std::function<Traced()>& length) {
    v_.always([&] {
        auto& status = *reinterpret_cast<Status*>(status_.data());
        status.run.step = length();
        status.run.time = v_.run.place;
        status.is_retry = std::exchange(v_.run.has_tried, 1);
    });
    for (const Block& block : attempting_) add(block, 1);
}

void Multistep::accept(const Traced& condition) {
    for (const Block& block : accepting_) add(block, condition);
    v_.when(condition, [&] { v_.run.has_tried = 0; });
}

std::vector<TracedVector> Multistep::samples() const {
    Nodes values;
    for (const Store& store : routine_.stores) values.push_back(store.value);
    const TracedVector all = read(values);
    std::vector<TracedVector> points;
    for (const Traced* first = all.data(); first < all.data() + all.size(); first += v_.task.info.states)
        points.emplace_back(first, first + v_.task.info.states);
    return points;
}

int Multistep::evaluations() const {
    const runtime::KernelRequest& request = v_.task.loop->request;
    if (request.kind == runtime::KernelKind::EsimmLoop) return runtime::esimm_step::stages_of(request.order);
    return request.kind == runtime::KernelKind::LinearLoop ? 2 : runtime::third_derivative_step::loop_evaluations;
}

}  // namespace odec::compiler::device
