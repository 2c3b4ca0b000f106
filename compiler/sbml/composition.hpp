// SBML's package `comp`: the tree of a model's submodels, and what its links delete and replace.
//
// libSBML can flatten such a model, but it crashes on many faulty links and on some sound ones, in its validation too.
// So it is given only one plain model at a time.
#pragma once

#include <set>

#include "compiler/sbml/bundle.hpp"

namespace odec::compiler::sbml {

/// The main model, or one use of another as a submodel.
struct Instance {
    const File* file = nullptr;
    const Element* model = nullptr;
    const Instance* parent = nullptr;
    const Element* submodel = nullptr;  ///< In the parent.
    std::string prefix;                 ///< Of its ids, once the model is flat.
    std::size_t depth = 0;
    std::map<const Element*, const Instance*> children;  ///< By their submodel elements.
};

/// A conversion factor, by its id in the instance that names it.
struct Factor {
    const Instance* instance = nullptr;
    std::string id;
    bool is_inverted = false;
};

/// What an id of an instance stands for.
struct Meaning {
    std::string id;                ///< In the flat model.
    std::vector<Factor> factors;   ///< The flat model's value is the instance's times these.
    bool is_own_reaction = false;  ///< The instance's factors of time and extent then apply as well.
};

/// All of it throws ModelError.
class Composition {
public:
    Composition(const Bundle& bundle, Source& source);

    /// Those that are neither deleted nor replaced. Each is followed by its own submodels.
    [[nodiscard]] std::vector<const Instance*> remaining() const;
    /// An SBML file with what remains of its own elements. Its first line is that of the model's tag.
    [[nodiscard]] std::string xml_of(const Instance& instance) const;
    /// A kinetic law gives the id of its reaction, whose local parameters it sees first.
    [[nodiscard]] Meaning meaning_of(const Instance& instance, const std::string& id,
                                     const std::string& reaction = "") const;

private:
    /// An element of one instance.
    struct Node {
        const Instance* instance = nullptr;
        const Element* element = nullptr;

        auto operator<=>(const Node&) const = default;
        [[nodiscard]] Node parent() const { return {instance, &instance->file->markup.outline[element->parent]}; }
    };
    struct Replacement {
        Node by;
        std::vector<Factor> factors;
    };
    /// A name that several elements have leads to null.
    using Names = std::map<std::string, const Element*>;
    /// The name spaces of a model.
    struct Index {
        Names ids, metaids, ports, units;
        std::map<std::string, Names> locals;  // By reaction.
    };

    [[noreturn]] void refuse(const File& file, const Element& element, const std::string& cause) const;
    [[noreturn]] void refuse(Node node, const std::string& cause) const;
    void check_form(const File& file, const Element& element) const;
    void add_index(const File& file, const Element& model);
    const Names& models_of(const File& file);
    void find_model(Instance& instance);
    [[nodiscard]] std::string prefix_of(const Instance& parent, const Element& submodel) const;
    const Instance& instantiate(Instance description);

    [[nodiscard]] Node find(const Instance& within, const Names& names, Node link, const char* attribute) const;
    [[nodiscard]] Node follow(const Instance& within, Node link) const;
    [[nodiscard]] Node target_of(Node link) const;
    [[nodiscard]] std::vector<Node> links_of(const Instance& instance, std::string_view name) const;
    [[nodiscard]] Replacement survivor_of(Node node) const;
    [[nodiscard]] bool is_gone(Node node) const;
    [[nodiscard]] bool is_left_out(Node node) const;
    void remove(Node node);
    void check_kinds(Node link, Node replaced, Node replacement) const;
    void replace_target(Node link);
    void replace_owner(Node link);

    const Bundle& bundle_;
    Source& source_;
    std::deque<Instance> instances_;
    std::map<const Element*, Index> indices_;  // By model.
    std::map<const File*, Names> models_;
    std::size_t elements_ = 0;
    std::size_t bytes_ = 0;
    std::set<Node> deleted_;
    std::map<Node, Replacement> replaced_;
    std::map<Node, Node> namesakes_;  // An element takes the id of the outermost that it replaces.
};

}  // namespace odec::compiler::sbml
