#include "compiler/sbml/composition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler::sbml {
namespace {

constexpr std::size_t max_submodel_depth = 50;
constexpr std::size_t max_flat_bytes = 16 * max_file_bytes;

using Words = std::set<std::string_view>;

/// Where an element of the package may stand, if not anywhere, and the attributes that are its own.
struct Form {
    Words parents, attributes;
};

const std::map<std::string_view, Form>& forms() {
    static const std::map<std::string_view, Form> all{
        {"listOfSubmodels", {{"model", "modelDefinition"}}},
        {"listOfPorts", {{"model", "modelDefinition"}}},
        {"listOfDeletions", {{"submodel"}}},
        {"listOfReplacedElements", {}},
        {"submodel", {{"listOfSubmodels"}, {"modelRef", "timeConversionFactor", "extentConversionFactor"}}},
        {"port", {{"listOfPorts"}, {"idRef", "metaIdRef", "unitRef"}}},
        {"deletion", {{"listOfDeletions"}, {"idRef", "metaIdRef", "unitRef", "portRef"}}},
        {"replacedElement",
         {{"listOfReplacedElements"},
          {"idRef", "metaIdRef", "unitRef", "portRef", "submodelRef", "deletion", "conversionFactor"}}},
        {"replacedBy", {{}, {"idRef", "metaIdRef", "unitRef", "portRef", "submodelRef"}}},
        {"sBaseRef",
         {{"port", "deletion", "replacedElement", "replacedBy", "sBaseRef"},
          {"idRef", "metaIdRef", "unitRef", "portRef"}}}};
    return all;
}

std::span<const Element> descendants_of(const Element& element) { return {&element + 1, element.descendants}; }

std::vector<const Element*> children_of(const Element& element) {
    std::vector<const Element*> children;
    const auto inner = descendants_of(element);
    for (std::size_t i = 0; i < inner.size(); i += 1 + inner[i].descendants) children.push_back(&inner[i]);
    return children;
}

const Element* child_of(const Element& element, std::string_view name) {
    const std::vector<const Element*> children = children_of(element);
    const auto found = std::ranges::find(children, name, &Element::name);
    return found == children.end() ? nullptr : *found;
}

bool is_sbml_id(std::string_view id) {
    const auto is_start = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; };
    return !id.empty() && is_start(id[0]) &&
           std::ranges::all_of(id, [&](char c) { return is_start(c) || (c >= '0' && c <= '9'); });
}

void enter(std::map<std::string, const Element*>& names, const std::string& name, const Element& element) {
    if (!name.empty() && !names.emplace(name, &element).second) names[name] = nullptr;
}

}  // namespace

Composition::Composition(const Bundle& bundle, Source& source) : bundle_(bundle), source_(source) {
    const Element* model = child_of(bundle.main().markup.outline.front(), "model");
    if (model == nullptr) source.refuse(whole_file, "the SBML file has no model");
    instantiate({&bundle.main(), model});
    // A model may delete the links of its submodels, so the outer ones come first.
    for (const Instance& instance : instances_) {
        poll_interrupt();
        for (const Node link : links_of(instance, "deletion")) remove(target_of(link));
    }
    // What replaces an element also replaces those that it had replaced, so here the inner ones do.
    for (std::size_t i = instances_.size(); i-- > 0;) {
        poll_interrupt();
        for (const Node link : links_of(instances_[i], "replacedElement")) replace_target(link);
        for (const Node link : links_of(instances_[i], "replacedBy")) replace_owner(link);
    }
}

void Composition::refuse(const File& file, const Element& element, const std::string& cause) const {
    const std::string where =
        file.name.empty() ? "" : fmt::format("on line {} of {}, ", element.line, in_quotes(file.name.string()));
    source_.refuse(bundle_.place_of(file, element.line), where + cause);
}

void Composition::refuse(Node node, const std::string& cause) const {
    refuse(*node.instance->file, *node.element, cause);
}

void Composition::check_form(const File& file, const Element& element) const {
    static const Words common{"id", "name", "metaid", "sboTerm"};
    const std::string& parent = file.markup.outline[element.parent].name;
    const auto form = forms().find(element.name);
    const bool is_in_place = form == forms().end()
                                 ? !forms().contains(parent)
                                 : form->second.parents.empty() || form->second.parents.contains(parent);
    if (!is_in_place) refuse(file, element, fmt::format("a <{}> cannot stand in a <{}>", element.name, parent));
    if (form == forms().end()) return;
    for (const auto& [name, value] : element.attributes) {
        if (name.starts_with("xmlns") || common.contains(name) || form->second.attributes.contains(name)) continue;
        source_.warn(bundle_.place_of(file, element.line),
                     fmt::format("a <{}> has no attribute {}, so it is ignored", element.name, in_quotes(name)));
    }
}

void Composition::add_index(const File& file, const Element& model) {
    const auto [entry, is_new] = indices_.try_emplace(&model);
    if (!is_new) return;
    Index& index = entry->second;
    std::string reaction;
    for (const Element& element : descendants_of(model)) {
        check_form(file, element);
        if (element.name == "reaction") reaction = element["id"];
        Names& names = element.name == "port"             ? index.ports
                       : element.name == "unitDefinition" ? index.units
                       : element.name == "localParameter" ? index.locals[reaction]
                                                          : index.ids;
        enter(names, element["id"], element);
        enter(index.metaids, element["metaid"], element);
    }
}

/// The main one is also under the empty id.
const Composition::Names& Composition::models_of(const File& file) {
    const auto [entry, is_new] = models_.try_emplace(&file);
    Names& models = entry->second;
    if (!is_new) return models;
    for (const Element& element : file.markup.outline) {
        if (element.name == "model") models.emplace("", &element);
        if (element.name == "model" || element.name == "modelDefinition" || file.sources.contains(&element))
            enter(models, element["id"], element);
    }
    return models;
}

/// From the submodel's reference, through any external definitions.
void Composition::find_model(Instance& instance) {
    instance.file = instance.parent->file;
    const File* referring = instance.file;
    const Element* reference = instance.submodel;
    if ((*reference)["modelRef"].empty()) refuse(*referring, *reference, "a submodel needs a 'modelRef'");
    for (std::size_t depth = instance.depth;; ++depth) {
        const std::string& id = (*reference)["modelRef"];
        if (depth > max_submodel_depth) {
            refuse(*referring, *reference,
                   fmt::format("the model {} contains itself, or submodels nest deeper than the limit of {}",
                               in_quotes(id), max_submodel_depth));
        }
        const Names& models = models_of(*instance.file);
        const auto found = models.find(id);
        if (found == models.end())
            refuse(*referring, *reference, "there is no model " + in_quotes(id) + " to make a submodel of");
        if (found->second == nullptr) refuse(*referring, *reference, "two models have the id " + in_quotes(id));
        instance.model = reference = found->second;
        if (!instance.file->sources.contains(reference)) return;
        referring = std::exchange(instance.file, instance.file->sources.at(reference));
    }
}

/// As in libSBML, a number keeps it apart from the ids that the parent has already.
std::string Composition::prefix_of(const Instance& parent, const Element& submodel) const {
    const Index& index = indices_.at(parent.model);
    const std::string& id = submodel["id"];
    if (!is_sbml_id(id)) refuse({&parent, &submodel}, "a submodel needs an id of letters, digits and underscores");
    if (index.ids.at(id) == nullptr) refuse({&parent, &submodel}, "the id " + in_quotes(id) + " is used twice");
    std::string prefix = id + "__";
    const auto is_taken = [&](const Names* names) {
        const auto next = names->lower_bound(prefix);
        return next != names->end() && next->first.starts_with(prefix);
    };
    for (int number = 1;
         std::ranges::any_of(std::array{&index.ids, &index.metaids, &index.ports, &index.units}, is_taken); ++number)
        prefix = fmt::format("{}{}__", id, number);
    return parent.prefix + prefix;
}

const Instance& Composition::instantiate(Instance description) {
    poll_interrupt();
    Instance& instance = instances_.emplace_back(std::move(description));
    if (instance.model == nullptr) find_model(instance);
    const Element& model = *instance.model;
    const Element& root = instance.file->markup.outline.front();
    elements_ += 1 + model.descendants;
    bytes_ += root.content - root.begin + model.end - model.begin + instance.prefix.size() * (1 + model.descendants);
    if (elements_ > max_composed_elements || bytes_ > max_flat_bytes) {
        refuse({&instance, &model},
               fmt::format("with its submodels, the model has more than the limit of {} XML elements or {} MiB",
                           max_composed_elements, max_flat_bytes >> 20));
    }
    add_index(*instance.file, model);
    for (const Element& element : descendants_of(model)) {
        if (element.name != "submodel") continue;
        instance.children[&element] = &instantiate({.parent = &instance,
                                                    .submodel = &element,
                                                    .prefix = prefix_of(instance, element),
                                                    .depth = instance.depth + 1});
    }
    return instance;
}

Composition::Node Composition::find(const Instance& within, const Names& names, Node link,
                                    const char* attribute) const {
    const std::string& name = (*link.element)[attribute];
    const auto found = names.find(name);
    if (found != names.end() && found->second != nullptr) return {&within, found->second};
    refuse(link, fmt::format("the {} {} of this <{}> names {} in the model {}", attribute, in_quotes(name),
                             link.element->name, found == names.end() ? "nothing" : "several elements",
                             in_quotes((*within.model)["id"])));
}

/// The element to which a link leads from that instance.
Composition::Node Composition::follow(const Instance& within, Node link) const {
    const Index& index = indices_.at(within.model);
    const bool is_port = link.element->name == "port";
    std::vector<Node> named;
    for (const auto& [attribute, names] : {std::pair("idRef", &index.ids),
                                           {"metaIdRef", &index.metaids},
                                           {"unitRef", &index.units},
                                           {"portRef", &index.ports}}) {
        if (!(*link.element)[attribute].empty()) named.push_back(find(within, *names, link, attribute));
    }
    if (named.size() != 1) refuse(link, fmt::format("a <{}> must refer to exactly one element", link.element->name));
    Node node = named.front();
    if (node.element->name == "port") {
        if (is_port) refuse(link, "a port cannot refer to another port of its own model");
        node = follow(within, node);
    }
    const Element* further = child_of(*link.element, "sBaseRef");
    if (further == nullptr) return node;
    const auto inner = node.instance->children.find(node.element);
    if (inner == node.instance->children.end())
        refuse(link, fmt::format("an <sBaseRef> can lead into a submodel, but not into a <{}>", node.element->name));
    return follow(*inner->second, {link.instance, further});
}

/// Of a deletion or a replacement.
Composition::Node Composition::target_of(Node link) const {
    const Instance& own = *link.instance;
    const Node submodel = link.element->name == "deletion" ? link.parent().parent()
                                                           : find(own, indices_.at(own.model).ids, link, "submodelRef");
    const auto inner = own.children.find(submodel.element);
    if (inner == own.children.end()) refuse(link, in_quotes((*submodel.element)["id"]) + " is no submodel");
    return follow(*inner->second, link);
}

/// Those of that kind that are not deleted, by themselves or with their list.
std::vector<Composition::Node> Composition::links_of(const Instance& instance, std::string_view name) const {
    std::vector<Node> links;
    for (const Element& element : descendants_of(*instance.model)) {
        const Node link{&instance, &element};
        if (element.name == name && !deleted_.contains(link) && !deleted_.contains(link.parent()))
            links.push_back(link);
    }
    return links;
}

/// An element and the one that replaces it are one thing, so a deletion takes both.
void Composition::remove(Node node) {
    if (!deleted_.insert(node).second) return;
    const Node link{node.instance, child_of(*node.element, "replacedBy")};
    if (link.element != nullptr && !deleted_.contains(link)) remove(target_of(link));
}

Composition::Replacement Composition::survivor_of(Node node) const {
    Replacement last{node};
    for (auto next = replaced_.find(node); next != replaced_.end(); next = replaced_.find(last.by)) {
        last.by = next->second.by;
        last.factors.insert(last.factors.end(), next->second.factors.begin(), next->second.factors.end());
        if (last.factors.size() > max_depth)
            refuse(node, fmt::format("this is converted by more than the limit of {} factors", max_depth));
    }
    return last;
}

void Composition::check_kinds(Node link, Node replaced, Node replacement) const {
    static const Words valued{"parameter", "localParameter", "species", "compartment", "speciesReference", "reaction"};
    const std::string& old = replaced.element->name;
    const std::string& name = replacement.element->name;
    if (old != name && !((old == "parameter" || old == "localParameter") && valued.contains(name)))
        refuse(link, fmt::format("a <{}> cannot replace a <{}>", name, old));
    if (!(*replaced.element)["id"].empty() && (*replacement.element)["id"].empty())
        refuse(link, "what replaces " + in_quotes((*replaced.element)["id"]) + " needs an id too");
}

void Composition::replace_target(Node link) {
    // One that names a deletion only records what stands in for the deleted element.
    if (!(*link.element)["deletion"].empty()) return;
    const Node owner = link.parent().parent();
    const Node target = target_of(link);
    check_kinds(link, target, owner);
    auto [survivor, factors] = survivor_of(target);
    if (survivor.instance == link.instance) refuse(link, "another link of this model replaces the same element");
    for (Factor& factor : factors) factor.is_inverted = !factor.is_inverted;
    if (const std::string& id = (*link.element)["conversionFactor"]; !id.empty())
        factors.push_back({link.instance, id});
    replaced_[survivor] = {owner, std::move(factors)};
}

void Composition::replace_owner(Node link) {
    const Node owner = link.parent();
    const Node target = target_of(link);
    check_kinds(link, owner, target);
    Replacement replacement = survivor_of(target);
    if (replaced_.contains(owner)) refuse(link, "an element can be replaced by only one other");
    if (is_gone(replacement.by) && !is_gone(owner)) refuse(link, "what is to replace this element is deleted");
    if (replacement.by == owner) refuse(link, "these two elements replace each other");
    const bool has_global_id = !(*owner.element)["id"].empty() && owner.element->name != "localParameter";
    if (has_global_id && replacement.factors.empty()) {
        Node& namesake = namesakes_.try_emplace(replacement.by, replacement.by).first->second;
        if (namesake.instance->depth > owner.instance->depth) namesake = owner;
    }
    replaced_[owner] = std::move(replacement);
}

/// By itself or with an element around it.
bool Composition::is_gone(Node node) const {
    for (; node.element != node.instance->model; node = node.parent()) {
        if (deleted_.contains(node) || replaced_.contains(node)) return true;
    }
    return node.instance->parent != nullptr && is_gone({node.instance->parent, node.instance->submodel});
}

std::vector<const Instance*> Composition::remaining() const {
    std::vector<const Instance*> kept;
    for (const Instance& instance : instances_) {
        if (!is_gone({&instance, instance.model})) kept.push_back(&instance);
    }
    return kept;
}

/// So is a list that would be empty, which Version 1 forbids.
bool Composition::is_left_out(Node node) const {
    const Element& element = *node.element;
    if (forms().contains(element.name) || deleted_.contains(node) || replaced_.contains(node)) return true;
    return element.name.starts_with("listOf") && std::ranges::all_of(children_of(element), [&](const Element* item) {
               return is_left_out({node.instance, item});
           });
}

std::string Composition::xml_of(const Instance& instance) const {
    const std::string_view xml = instance.file->markup.xml;
    const Element& root = instance.file->markup.outline.front();
    const Element& model = *instance.model;
    const std::string_view root_tag = xml.substr(root.begin, root.content - root.begin);
    // The prefix of SBML's own elements, if they have one.
    const std::string_view space = root_tag.substr(1, root_tag.find_first_of(" \t\n/>") - 1 - root.name.size());
    std::string text = std::string(xml_declaration) + std::string(root_tag) + fmt::format("<{}model", space);
    for (const auto& [name, value] : model.attributes) {
        if (name.starts_with("xmlns:")) text += fmt::format(" {}=\"{}\"", name, value);
    }
    std::ranges::replace(text += '>', '\n', ' ');
    std::size_t copied = model.begin;
    const auto omit = [&](std::size_t from, std::size_t to) {
        text += xml.substr(copied, from - copied);
        text.append(std::ranges::count(xml.substr(from, to - from), '\n'), '\n');
        copied = to;
    };
    omit(model.begin, model.content);
    for (const Element& element : descendants_of(model)) {
        if (element.begin >= copied && is_left_out({&instance, &element})) omit(element.begin, element.end);
    }
    omit(model.content_end, model.end);
    return text + fmt::format("</{0}model></{0}sbml>", space);
}

Meaning Composition::meaning_of(const Instance& instance, const std::string& id, const std::string& reaction) const {
    const Index& index = indices_.at(instance.model);
    Node node{&instance};
    if (const auto locals = index.locals.find(reaction); locals != index.locals.end() && locals->second.contains(id)) {
        node.element = locals->second.at(id);
        if (node.element == nullptr || !is_gone(node)) return {id};
    }
    if (!replaced_.contains(node)) {
        const auto global = index.ids.find(id);
        if (global == index.ids.end()) return {id};
        if (global->second == nullptr) return {instance.prefix + id};
        node.element = global->second;
    }
    auto [survivor, factors] = survivor_of(node);
    // No formula outside its own reaction can read a local parameter, and this id keeps any from doing so.
    if (survivor.element->name == "localParameter") return {(*survivor.element)["id"] + " of another reaction"};
    const auto namesake = namesakes_.find(survivor);
    const Node named = namesake == namesakes_.end() ? survivor : namesake->second;
    return {named.instance->prefix + (*named.element)["id"], std::move(factors),
            node.element->name == "reaction" && survivor.instance->depth >= instance.depth};
}

}  // namespace odec::compiler::sbml
