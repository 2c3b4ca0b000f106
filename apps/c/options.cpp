#include "apps/c/handles.hpp"
#include "apps/named_options.hpp"

using odec::bindings::given;
using odec::bindings::guarded;

namespace {

odec::Function wrap(odec_function function, void* user) {
    return {.value = [function, user](std::span<const double> arguments) { return function(arguments.data(), user); }};
}

}  // namespace

odec_options* odec_options_new() { return new (std::nothrow) odec_options; }

void odec_options_free(odec_options* options) { delete options; }

odec_status odec_options_number(odec_options* options, const char* name, double value, odec_report* report) {
    return guarded(report, [&] {
        if (!odec::bindings::try_number(given(options)->sweep, given(name), value))
            odec::bindings::set_number(options->run, name, value);
    });
}

odec_status odec_options_text(odec_options* options, const char* name, const char* value, odec_report* report) {
    return guarded(report, [&] {
        odec::CompileOptions& compile = given(options)->compile;
        const std::string_view option = given(name);
        const std::string_view text = given(value);
        if (option == "name") {
            compile.name = text;
        } else if (option == "folder") {
            options->folder = text;
        } else if (option == "dialect") {
            compile.dialect = odec::bindings::dialect_named(text);
        } else if (option == "cache") {
            if (text != "on" && text != "off") throw odec::Error("cache must be on or off");
            compile.cache = text == "on";
        } else if (!odec::bindings::try_text(options->sweep, option, text)) {
            odec::bindings::set_text(options->run, option, text);
        }
    });
}

odec_status odec_options_at(odec_options* options, const double* times, size_t count) {
    return guarded(nullptr, [&] {
        const double* first = given(times);
        given(options)->run.rows = odec::Rows::at({first, first + count});
    });
}

odec_status odec_options_set(odec_options* options, const char* name, double value) {
    return guarded(nullptr, [&] { given(options)->run.set[given(name)] = value; });
}

odec_status odec_options_constant(odec_options* options, const char* name, double value) {
    return guarded(nullptr, [&] { given(options)->compile.constants[given(name)] = value; });
}

odec_status odec_options_progress(odec_options* options, odec_progress_callback progress, void* user) {
    return guarded(nullptr, [&] {
        given(options)->run.progress = nullptr;
        if (progress == nullptr) return;
        options->run.progress = [=](double time, double fraction) { return progress(time, fraction, user) == 0; };
    });
}

odec_status odec_options_function(odec_options* options, const char* name, int arity, odec_function value,
                                  const odec_function* derivatives, void* user) {
    if (arity < 1 || arity > odec::Function::max_arity) return ODEC_BAD_REQUEST;
    return guarded(nullptr, [&] {
        odec::Function function = wrap(given(value), user);
        function.name = given(name);
        function.arity = arity;
        for (int i = 0; derivatives != nullptr && i < arity; ++i) {
            function.derivatives.push_back(wrap(given(derivatives[i]), user));
        }
        given(options)->compile.functions.push_back(std::move(function));
    });
}
