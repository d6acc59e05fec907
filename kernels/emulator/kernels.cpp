// The kernels, compiled for the host, and their launch with checked arguments.

#include <map>
#include <tuple>

#include "device.h"

#include "../all.cu"

namespace {
template <class T> bool translate(T&) { return true; }

template <class T> bool translate(Span<T>& span) {
    uint64_t address = reinterpret_cast<uint64_t>(span.items);
    span.items = reinterpret_cast<T*>(device_range(address, span.length * sizeof(T)));
    return span.items && address % alignof(T) == 0;
}

template <class T> T take(void**& next) { return *static_cast<T*>(*next++); }

template <class... Parameters> Work bind(void (*kernel)(Parameters...), uint32_t blocks, uint32_t threads, void** next) {
    // Braces evaluate in order.
    std::tuple<Parameters...> arguments{take<Parameters>(next)...};
    return [=]() mutable {
        if (threads > THREADS) return INVALID_VALUE;
        if (!std::apply([](auto&... each) { return (translate(each) && ...); }, arguments)) return ILLEGAL_ADDRESS;
        return run_grid(blocks, threads, [&] { std::apply(kernel, arguments); });
    };
}
}  // namespace

#define ENTRY(name) {#name, [](uint32_t blocks, uint32_t threads, void** arguments) { return bind(name, blocks, threads, arguments); }}

Kernel find_kernel(const std::string& name) {
    static const std::map<std::string, Kernel> kernels = {
        ENTRY(voxel_bounds),   ENTRY(count_survivors), ENTRY(compact_survivors), ENTRY(scan_tiles),
        ENTRY(scan_tile_sums), ENTRY(add_tile_sums),   ENTRY(facet_bounds),      ENTRY(decide_nearest),
    };
    return kernels.count(name) ? kernels.at(name) : nullptr;
}
