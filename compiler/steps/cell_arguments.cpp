#include "compiler/steps/cell_arguments.hpp"

#include <algorithm>
#include <limits>

#include "compiler/steps/cell_builder.hpp"

namespace odec::compiler {
namespace {

/// For each of all_groups(). A sum has the degree of its terms.
std::vector<Arguments> arguments_of_groups(Graph& graph, const CellSystem& rates) {
    std::vector<Arguments> found;
    std::vector<int> degrees(first_sum_variable, 1);
    for (const CellSum& sum : rates.sums) {
        int degree = 0;
        for (const CellGroup& group : sum.terms)
            degree = std::max(degree, found.emplace_back(find_arguments(graph, group.values, degrees)).degree);
        degrees.push_back(degree);
    }
    for (const CellGroup& group : rates.groups) found.push_back(find_arguments(graph, group.values, degrees));
    return found;
}

}  // namespace

CellArguments::CellArguments(Graph& graph, std::shared_ptr<const CellModel> model, CellSystem rates)
    : model_(std::move(model)), rates_(std::move(rates)) {
    const std::vector<CellGroup*> groups = rates_.all_groups();
    const std::vector<Arguments> found = arguments_of_groups(graph, rates_);
    std::array<Stencils, 2> stencils;  // Of the phases, and of the distances.
    for (std::size_t g = 0; g < groups.size(); ++g) {
        for (std::size_t k = 0; k < found[g].values.size(); ++k)
            stencils[k < found[g].phases ? 0 : 1].add(graph, *model_, *groups[g], found[g].values[k]);
    }
    for (Stencils& of_a_kind : stencils) of_a_kind.finish();

    const auto add = [&](Source& source, NodeId value, bool is_distance, std::uint32_t stream) {
        std::size_t& count = is_distance ? distances : phases;
        source.group.values.push_back(value);
        source.places.push_back({address_in(Space::Result, stream, count), is_distance});
        count += source.group.cells();
        return source.places.back();
    };
    std::map<const Stencils::Table*, Place> tables;
    for (std::size_t g = 0; g < groups.size(); ++g) {
        const CellGroup& group = *groups[g];
        Source own{{group.places, group.states, group.inputs}};
        Source common{{first_cell_of(*group.places), group.states, group.inputs}};
        Check check{Enclosure(graph, group.values, found[g])};
        for (std::size_t k = 0; k < found[g].values.size(); ++k) {
            const NodeId value = found[g].values[k];
            const bool is_distance = k >= found[g].phases;
            const Stencils& shared = stencils[is_distance ? 1 : 0];
            // An entry that no cell reads could keep every step from being resolved.
            if (const auto use = shared.find(group, value); use && shared.tables()[use->table].is_all_read) {
                const Stencils::Table& table = shared.tables()[use->table];
                if (!tables.contains(&table)) {
                    sources_.push_back({{table.group.places, table.group.states, table.group.inputs}});
                    tables[&table] = add(sources_.back(), table.group.values[0], is_distance, cell_stream);
                }
                const Address address{Space::Result, use->stream, tables[&table].address.offset - table.first};
                check.arguments.push_back({address, is_distance});
            } else {
                check.arguments.push_back(model_->differs_among_cells(graph, group, value)
                                              ? add(own, value, is_distance, cell_stream)
                                              : add(common, value, is_distance, Address::no_stream));
            }
        }
        sources_.push_back(std::move(own));
        sources_.push_back(std::move(common));
        checks_.push_back(std::move(check));
        are_complete = are_complete && found[g].are_complete;
    }
}

Blueprint CellArguments::kernel(Graph& graph) const {
    const runtime::ArgumentsLayout layout(model_->states, phases, distances);
    Nodes values;
    for (const Source& source : sources_) std::ranges::copy(source.group.values, std::back_inserter(values));
    CellBuilder builder(graph, model_);
    builder.add_sums(rates_.sums, values);
    for (const auto& [group, places] : sources_) {
        std::vector<CellStore> stores;
        for (auto [address, is_distance] : places) {
            address.offset += static_cast<std::int32_t>((is_distance ? layout.distances : layout.phases).offset);
            stores.push_back({address, group.values[stores.size()]});
        }
        builder.add_loop(group, stores);
    }
    return {.cells = std::move(builder).finish()};
}

class CellArguments::CellLeaves final : public Enclosure::Leaves {
public:
    CellLeaves(const CellArguments& owner, const double* parameters, const runtime::Box& box)
        : owner_(owner), parameters_(parameters), box_(box) {}

    /// Calls visit(enclosure) for each cell of the next group, once it has been enclosed.
    template <class Visit>
    void enclose(const CellGroup& group, std::vector<double>& scratch, Visit visit) {
        group_ = &group;
        check_ = &owner_.checks_[next_check_++];
        for (std::size_t number = 0; number < group.places->runs(); ++number) {
            run_ = group.places->run(number);
            for (cell_ = 0; cell_ < static_cast<std::int32_t>(run_.cells); ++cell_) {
                check_->enclosure.enclose(*this, scratch);
                visit(check_->enclosure);
            }
        }
    }

    [[nodiscard]] std::size_t place_of(const Address& address) const {
        const std::int32_t place = address.at(run_.first) + cell_ * address.stride_in(run_);
        return static_cast<std::size_t>(place);
    }

    [[nodiscard]] Enclosure::Range range_of(const Node& variable) const override {
        if (is_sum_variable(variable)) return sums[variable.index - first_sum_variable];
        const Address address = owner_.model_->address_of(*group_, variable);
        const std::size_t place = place_of(address);
        if (address.space == Space::State) return {box_.low[place], box_.high[place]};
        if (address.space == Space::Clock) return {box_.earliest, box_.latest};
        const double* const values = address.space == Space::Mode    ? box_.modes
                                     : address.space == Space::Extra ? owner_.model_->constants.data()
                                                                     : parameters_;
        return {values[place], values[place]};
    }

    [[nodiscard]] bool is_resolved(std::size_t argument) const override {
        const auto& [address, is_distance] = check_->arguments[argument];
        return box_.is_resolved[(is_distance ? owner_.phases : 0) + place_of(address)] != 0;
    }

    std::array<Enclosure::Range, max_shared_sums> sums{};

private:
    const CellArguments& owner_;
    const double* parameters_;
    const runtime::Box& box_;
    const CellGroup* group_ = nullptr;
    const Check* check_ = nullptr;
    std::size_t next_check_ = 0;
    Places::Run run_{};
    std::int32_t cell_ = 0;
};

void CellArguments::bound_effects(const double* parameters, const runtime::Box& box, double* out,
                                  std::vector<double>& scratch) const {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    CellLeaves leaves(*this, parameters, box);
    for (std::size_t s = 0; s < rates_.sums.size(); ++s) {
        Enclosure::Range& sum = leaves.sums[s];
        for (const CellGroup& group : rates_.sums[s].terms) {
            leaves.enclose(group, scratch, [&](const Enclosure& enclosure) {
                const Enclosure::Range term = enclosure.result(0, scratch);
                sum = {sum.low + term.low, sum.high + term.high, sum.effect + term.effect};
            });
        }
        if (!(sum.low <= sum.high)) sum = {-infinity, infinity, infinity};
    }
    for (const CellGroup& group : rates_.groups) {
        leaves.enclose(group, scratch, [&](const Enclosure& enclosure) {
            double* const own = out + leaves.place_of({Space::Result, target_stream});
            for (std::size_t k = 0; k < group.values.size(); ++k) own[k] = enclosure.result(k, scratch).effect;
        });
    }
}

}  // namespace odec::compiler
