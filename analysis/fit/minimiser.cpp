#include "analysis/fit/minimiser.hpp"

#include <dlfcn.h>
#include <link.h>

#include <filesystem>
#include <string>

#include "odec/errors.hpp"

namespace odec::fit {
namespace {

namespace fs = std::filesystem;

/// Of the program or the library that holds this code.
fs::path own_folder() {
    Dl_info info{};
    link_map* map = nullptr;
    const bool is_found =
        dladdr1(reinterpret_cast<void*>(&load_minimiser), &info, reinterpret_cast<void**>(&map), RTLD_DL_LINKMAP) != 0;
    const bool is_library = is_found && map->l_name[0] != '\0';
    std::error_code ignored;
    return fs::canonical(is_library ? map->l_name : "/proc/self/exe", ignored).parent_path();
}

Minimiser load() {
    const fs::path home = own_folder();
    for (const char* folder : {".", ODEC_MODULE_FOLDERS}) {
        const fs::path path = home / folder / "libodec_ceres.so";
        std::error_code ignored;
        if (home.empty() || !fs::exists(path, ignored)) continue;
        void* handle = dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL);
        void* entry = handle != nullptr ? dlsym(handle, minimise_symbol) : nullptr;
        if (entry != nullptr) return reinterpret_cast<Minimiser>(entry);
        throw Error(std::string("the module that fits cannot be loaded: ") + dlerror());
    }
    throw Error("a fit needs odec's module libodec_ceres.so, which is missing from " + home.string());
}

}  // namespace

Minimiser load_minimiser() {
    static const Minimiser minimiser = load();
    return minimiser;
}

}  // namespace odec::fit
