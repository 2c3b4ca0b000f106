#include "analysis/fit/blocks.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace odec::fit {
namespace {

// Fewer cost little as one block, whose principal axes show best what the data cannot tell apart.
constexpr std::size_t least_blocks = 16;

std::set<std::size_t> unknowns_in(const Study& study, const Course& course) {
    std::set<std::size_t> unknowns;
    const auto add = [&](const Term& term) {
        if (term.unknown) unknowns.insert(*term.unknown);
    };
    for (const Binding& binding : course.condition.bindings) add(binding.term);
    if (course.preequilibration) {
        for (const Binding& binding : study.preequilibrations[*course.preequilibration].bindings) add(binding.term);
    }
    for (const Point& point : course.points) std::ranges::for_each(point.arguments, add);
    return unknowns;
}

}  // namespace

Blocks::Blocks(const Study& study)
    : columns(1),
      of_course(study.courses.size()),
      of_unknown(study.unknowns.size()),
      column_of(study.unknowns.size()),
      course_of(1) {
    std::vector<std::vector<std::size_t>> courses(study.unknowns.size());
    for (std::size_t course = 0; course < study.courses.size(); ++course) {
        for (const std::size_t j : unknowns_in(study, study.courses[course])) courses[j].push_back(course);
    }
    std::map<std::size_t, std::vector<std::size_t>> own;
    for (std::size_t j = 0; j < courses.size(); ++j)
        (courses[j].size() == 1 ? own[courses[j].front()] : columns.front()).push_back(j);
    // The first block is never empty.
    while (!own.empty() && (own.size() < least_blocks || shared() == 0)) {
        std::ranges::copy(own.begin()->second, std::back_inserter(columns.front()));
        own.erase(own.begin());
    }
    std::ranges::sort(columns.front());
    for (const auto& [course, unknowns] : own) {
        of_course[course] = columns.size();
        course_of.push_back(course);
        columns.push_back(columns.front());
        std::ranges::copy(unknowns, std::back_inserter(columns.back()));
    }
    for (std::size_t block = 0; block < columns.size(); ++block) {
        width = std::max(width, columns[block].size());
        for (std::size_t column = block == 0 ? 0 : shared(); column < columns[block].size(); ++column) {
            of_unknown[columns[block][column]] = block;
            column_of[columns[block][column]] = column;
        }
    }
}

}  // namespace odec::fit
