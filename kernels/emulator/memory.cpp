// Device memory and pinned host memory. Both start poisoned.

#include <cstdlib>
#include <cstring>
#include <map>

#include "emulator.h"

namespace {
struct Allocation {
    char* bytes;
    size_t size;
};
using Allocations = std::map<uint64_t, Allocation>;

Allocations on_device, pinned;

// Not a canonical address, so that host code which follows one faults. None is given out twice.
uint64_t next_address = 0x5D00'0000'0000'0000;

char* zeroed(size_t size) { return static_cast<char*>(size > 0 ? calloc(size, 1) : nullptr); }

char* find(const Allocations& all, uint64_t address, size_t size) {
    auto after = all.upper_bound(address);
    if (after == all.begin()) return nullptr;
    auto [start, allocation] = *--after;
    return size <= allocation.size && address - start <= allocation.size - size ? allocation.bytes + (address - start) : nullptr;
}

bool release(Allocations& all, uint64_t address) {
    auto entry = all.extract(address);
    if (entry) free(entry.mapped().bytes);
    return !entry.empty();
}
}  // namespace

uint64_t allocate_on_device(size_t size) {
    char* bytes = zeroed(size);
    if (!bytes) return 0;
    uint64_t address = next_address;
    next_address += (size / 256 + 2) * 256;
    on_device[address] = {bytes, size};
    return address;
}

void* allocate_pinned(size_t size) {
    char* bytes = zeroed(size);
    if (!bytes) return nullptr;
    pinned[reinterpret_cast<uint64_t>(bytes)] = {bytes, size};
    return memset(bytes, POISON & 0xFF, size);
}

void copy_with_poison(char* to, const char* from, size_t size) {
    for (size_t at = 0; at < size; at++) to[at] = from[at] ^ char(POISON);
}

bool free_on_device(uint64_t address) { return release(on_device, address); }
bool free_pinned(void* pointer) { return release(pinned, reinterpret_cast<uint64_t>(pointer)); }
char* device_range(uint64_t address, size_t size) { return find(on_device, address, size); }
bool is_pinned(const void* pointer, size_t size) { return find(pinned, reinterpret_cast<uint64_t>(pointer), size); }
